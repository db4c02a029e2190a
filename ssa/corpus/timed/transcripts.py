"""Reading the transcript files of a corpus."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.corpus import timed
from ssa.corpus.layouts.paths import as_id, folded
from ssa.corpus.timed.speakers import Read, with_speakers_of_lone_tiers
from ssa.corpus.timed.turn_files import TurnFiles
from ssa.corpus.timed.untranscribed import gaps, is_divided, marked_stretches
from ssa.corpus.timed.utterances import is_one_text, utterances_of
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.transcript import formats
from ssa.transcript.annotation import Annotation
from ssa.transcript.drafts import is_status
from ssa.transcript.speaker_names import by_speaker, names_in
from ssa.transcript.speech_tiers import named, speaker_of, spoken
from ssa.transcript.tiers import Tier
from ssa.transcript.timeline import Timeline
from ssa.transcript.transcript import Original

log = logging.getLogger(__name__)


def _said_in(tiers: Sequence[Tier]) -> list[Tier]:
    """Of a format in which every tier of intervals is speech."""
    return [tier for tier in map(spoken, tiers) if tier.intervals and not tier.points and not tier.parent]


def _is_tiered(path: Path) -> bool:
    return formats.suffix_of(path) in formats.TIERED


class _Source(NamedTuple):
    path: Path
    said: list[Tier]
    annotation: Annotation | None = None  # of Praat or ELAN


class TranscriptReader:
    """Reads the transcript files of one corpus, and keeps count of their tiers for `report`.

    Args:
        wanted: The value of `tiers=`.
        partners: Files and folders of other recognisers' output. Timed text there is no transcript.
        untranscribed: Also give the segments and gaps of recordings that are partly transcribed.
    """

    def __init__(
        self, wanted: str | None, encoding: str | None, partners: Collection[Path] = (), *, untranscribed: bool = False
    ) -> None:
        self._wanted, self._encoding = wanted, encoding
        self._untranscribed, self._turn_files = untranscribed, TurnFiles(encoding)
        self._partners = [path.resolve() for path in partners]
        self._listings: dict[Path, dict[str, list[Tier]]] = {}
        self._seen: dict[str, Tier] = {}
        self._left_out: dict[str, None] = {}
        self._passed_over: dict[tuple[str, str], None] = {}

    def _in_order(self, files: Sequence[Path]) -> list[Path]:
        def is_partner(path: Path) -> bool:
            return formats.has_own_format(path) and any(map(path.resolve().is_relative_to, self._partners))

        usable = [path for path in files if not (self._partners and is_partner(path))]
        return usable if self._wanted is None else sorted(usable, key=lambda path: not _is_tiered(path))

    def _note_choice(self, taken: Path, others: Sequence[Path]) -> None:
        self._passed_over |= {(taken.suffix, other.suffix): None for other in others}
        if rivals := [path for path in others if path.suffix == taken.suffix and formats.has_own_format(path)]:
            reason = f"it is passed over for {taken.name}. Move that away if this is the transcript."
            events.caution(str(rivals[0]), reason)

    def _tiers(self, path: Path, audio: Path) -> list[Tier]:
        """Of a file that names its recordings, those of this one; or of its only one, whatever that is called."""
        if path not in self._listings:
            tiers = formats.read_tiers(path, self._encoding, audio)
            if not any(tier.recording for tier in tiers):
                return tiers
            self._listings[path] = defaultdict(list)
            for tier in tiers:
                self._listings[path][timed.recording_name(tier)].append(tier)
        listing = self._listings[path]
        if len(listing) > 1 and folded(audio.stem) not in listing:
            raise InputError(f"{path} names other recordings, but not {audio.stem}. Use the audio's name in it.")
        return listing.get(folded(audio.stem)) or next(iter(listing.values()))

    def _annotation(self, path: Path, audio: Path) -> Annotation:
        tiers = self._tiers(path, audio)
        self._seen |= {tier.name: tier._replace(intervals=()) for tier in tiers}
        annotation = Annotation(tiers, path, self._wanted)
        taken = {tier.name for tier in (*annotation.speech, annotation.naming) if tier}
        self._left_out |= {
            t.name: None for t in tiers if t.name not in taken and spoken(t).intervals and not is_status(t)
        }
        annotation.warn_of_stars()
        if (drafts := sum(map(len, annotation.drafts.values()))) and not self._untranscribed:
            events.caution(
                str(path),
                f"{drafts} draft(s) in it have not been changed, so they are not taken for transcripts. Correct each, "
                "or if it is right, change its draft status to ok.",
            )
        return annotation

    def _source(self, path: Path, audio: Path) -> _Source:
        if _is_tiered(path):
            return _Source(path, (annotation := self._annotation(path, audio)).said, annotation)
        tiers = self._tiers(path, audio)
        self._left_out |= {tier.name: None for tier in tiers if tier.points and spoken(tier).intervals}
        return _Source(path, _said_in(tiers))

    def _chosen(self, files: Sequence[Path], audio: Path) -> _Source | None:
        """A TextGrid or an ELAN file in which nothing is transcribed gives way to a file in which something is."""
        tried = list[_Source]()
        for place, path in enumerate(files):
            tried.append(source := self._source(path, audio))
            if source.said or not source.annotation:
                self._note_choice(path, files[place + 1 :])
                return source
        return max(tried, key=lambda own: bool(own.annotation and own.annotation.voices), default=None)

    def _names(
        self, whole: Utterance, source: _Source | None, turn_files: Sequence[Path]
    ) -> tuple[Path | None, Timeline]:
        """Who speaks when, from a tier of names or an RTTM file. Tiers that tell the speakers apart come first."""
        annotation = source and source.annotation
        if annotation and (names := names_in(annotation.naming)).intervals:
            path: Path | None = annotation.path
        else:
            path, turns = self._turn_files.of(whole.file, whole.id, turn_files)
            names = Timeline(turns)
        voices = annotation.voices if annotation else source.said if source else []
        if len(voices) > 1 or any(tier.speaker for tier in voices):
            known = {as_id(speaker_of(tier)) for tier in (annotation.speech if annotation else voices)}
            is_shared = len(voices) == 1 and annotation and path == annotation.path
            if not (is_shared or (len(voices) > 1 and {as_id(entry.text) for entry in names.intervals} <= known)):
                return None, Timeline(())
        return path, names

    def _read(self, whole: Utterance, source: _Source | None, turn_files: Sequence[Path]) -> Read:
        path, said, annotation = source or (None, [], None)
        named_by, names = self._names(whole, source, turn_files)
        has_times = any(entry.has_times for tier in said for entry in tier.intervals)
        if source and not annotation and not has_times:
            if names.intervals:
                log.info("%s has no times, so the speakers of %s cannot be given to its words.", path, named_by)
            return Read(
                whole.speaker, utterances_of(whole, said, [], tiered=False) if said else [replace(whole, text="")]
            )
        if names.intervals and len(annotation.voices if annotation else said) == 1 and said:
            said = by_speaker(said[0], names, named_by)
        marked = marked_stretches(annotation, names) if annotation or not source else []
        if not (said or marked or (self._untranscribed and annotation and is_divided(annotation))):
            return Read(whole.speaker, [whole])
        timed_whole = replace(whole, transcript=(path or named_by) if has_times or not said else None)
        utterances = utterances_of(timed_whole, said, marked, tiered=bool(annotation)) if said or marked else []
        if not self._untranscribed:
            utterances = [u for u in utterances if u.has_text] or [u for u in utterances if not u.is_gap] or [whole]
        elif annotation and not is_one_text(said):
            utterances += gaps(timed_whole, annotation, utterances)
        voices = annotation.voices if annotation and not names.intervals else []
        return Read(whole.speaker, utterances, voices[0] if len(voices) == 1 and not voices[0].speaker else None)

    def _expanded(self, utterance: Utterance) -> Read:
        if not utterance.unread:
            return Read(utterance.speaker, [utterance])
        turn_files = [path for path in utterance.unread if path.suffix.lower() == ".rttm"]
        files = self._in_order([path for path in utterance.unread if path not in turn_files])
        whole = replace(utterance, unread=())
        try:
            source = self._chosen(files, whole.file)
            ordered = sorted(filter(_is_tiered, files), key=lambda path: not (source and path == source.path))
            originals = tuple(Original(path.absolute(), self._encoding, self._wanted) for path in ordered)
            return self._read(replace(whole, originals=originals), source, turn_files)
        except InputError as error:
            events.set_aside(utterance.id, str(error))
            return Read(whole.speaker, [replace(whole, unreadable_text=True)])

    def expand(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        """A recording whose transcript is `unread` becomes the utterances in it."""
        return with_speakers_of_lone_tiers([self._expanded(utterance) for utterance in utterances])

    def report(self, corpus: Path) -> None:
        if self._wanted is not None and self._seen:
            for name, tiers in named(list(self._seen.values()), self._wanted).items():
                if not tiers:
                    choices = ", ".join(list(self._seen)[:30])
                    raise InputError(f"No file of {corpus} has an interval tier {name}. Give tiers= some of {choices}.")
        elif self._wanted is not None:
            events.caution(str(corpus), f"it has no TextGrids or ELAN files, so tiers={self._wanted} has no effect.")
        for taken, other in (pair for pair in self._passed_over if pair[0] != pair[1]):
            log.info("Where a recording has both, its %s is the transcript, and not its %s.", taken, other)
        if self._left_out:
            log.info(
                "These tiers are not taken for speech: %s. Choose with tiers=.", ", ".join(list(self._left_out)[:30])
            )
