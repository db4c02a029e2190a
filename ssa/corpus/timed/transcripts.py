"""From the tiers of a timed transcript to utterances."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.corpus import timed
from ssa.corpus.layouts.paths import as_id, folded
from ssa.corpus.timed.channels import speaker_channels
from ssa.corpus.timed.speakers import Read, with_speakers_of_lone_tiers
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.transcript import formats
from ssa.transcript.speech_tiers import is_word_tier, named, speaker_of, speech_tiers, spoken
from ssa.transcript.tiers import Interval, Tier

_LONGEST_GAP = 0.3  # seconds between two words of one utterance
_LONGEST_WORD = 2.5  # seconds
log = logging.getLogger(__name__)


def _holds_words(tier: Tier) -> bool:
    """Is each interval a word, or at most a short phrase here and there?"""
    sizes = [len(entry.text.split()) for entry in tier.intervals]
    long = sum(size > 1 or entry.end - entry.start > _LONGEST_WORD for size, entry in zip(sizes, tier.intervals))
    return max(sizes) < 4 and 2 * long < len(sizes)


def _runs(words: Sequence[Interval]) -> list[Interval]:
    groups: list[list[Interval]] = []
    for word in words:
        if groups and word.start - groups[-1][-1].end <= _LONGEST_GAP:
            groups[-1].append(word)
        else:
            groups.append([word])
    return [Interval(group[0].start, group[-1].end, " ".join(word.text for word in group)) for group in groups]


def _turns(tier: Tier, *, tiered: bool) -> Sequence[Interval]:
    """In Praat and ELAN people also mark isolated words, so there only a tier's name makes its words a run."""
    return _runs(tier.intervals) if _holds_words(tier) and (is_word_tier(tier) or not tiered) else tier.intervals


def _utterances(whole: Utterance, tiers: Sequence[Tier], *, tiered: bool) -> list[Utterance]:
    """Each interval is an utterance, and each tier a speaker. A lone tier of words is one transcript."""
    first = tiers[0]
    lone_words = len(tiers) == 1 and is_word_tier(first) and " - " not in first.name and _holds_words(first)
    if lone_words or not any(entry.has_times for tier in tiers for entry in tier.intervals):
        speaker = as_id(first.speaker) if first.speaker and len(tiers) == 1 else whole.speaker
        return [replace(whole, speaker=speaker, text=" ".join(e.text for tier in tiers for e in tier.intervals))]
    turns: dict[tuple[str, int | None], list[Interval]] = {}
    nameless = "unnamed" if any(tier.speaker for tier in tiers) else whole.speaker
    for tier in tiers:
        name = speaker_of(tier) if tiered or tier.speaker else nameless
        turns.setdefault((as_id(name), tier.channel), []).extend(_turns(tier, tiered=tiered))
    given = [channel for _, channel in turns]
    channels = speaker_channels(whole.file, list(turns.values())) if first.channel is None else given
    utterances, uses = [], Counter[str]()
    for ((name, _), intervals), channel in zip(turns.items(), channels):
        stem = f"{whole.id}-{name}" if len(turns) > 1 else whole.id
        speaker = name if len(turns) > 1 or first.speaker else whole.speaker
        speakers_part = replace(whole, speaker=speaker, channel=channel, recording=whole.id)
        for start, end, text in intervals:
            uses[key := f"{stem}-{round(100 * max(start, 0)):07d}"] += 1
            unique = key if uses[key] == 1 else f"{key}-{uses[key]}"
            until = end if end < math.inf else None
            utterances.append(replace(speakers_part, id=unique, text=text, start=max(start, 0.0), end=until))
    return utterances


def _said_in(tiers: Sequence[Tier]) -> list[Tier]:
    """Of a format in which every tier of intervals is speech."""
    return [tier for tier in map(spoken, tiers) if tier.intervals and not tier.points and not tier.parent]


class TranscriptReader:
    """Reads the transcript files of one corpus, and keeps count of their tiers for `report`.

    Args:
        wanted: The value of `tiers=`.
        partners: Files and folders of other recognisers' output. Timed text there is no transcript.
    """

    def __init__(self, wanted: str | None, encoding: str | None, partners: Collection[Path] = ()) -> None:
        self._wanted, self._encoding = wanted, encoding
        self._partners = [path.resolve() for path in partners]
        self._listings: dict[Path, dict[str, list[Tier]]] = {}
        self._seen: dict[str, Tier] = {}
        self._left_out: dict[str, None] = {}
        self._passed_over: dict[tuple[str, str], None] = {}

    def _choose(self, files: Sequence[Path]) -> Path | None:
        def is_partner(path: Path) -> bool:
            return formats.has_own_format(path) and any(map(path.resolve().is_relative_to, self._partners))

        usable = [path for path in files if not (self._partners and is_partner(path))]
        if self._wanted is not None:
            usable.sort(key=lambda path: formats.suffix_of(path) not in formats.TIERED)
        self._passed_over |= {(usable[0].suffix, other.suffix): None for other in usable[1:]}
        if rivals := [path for path in usable[1:] if path.suffix == usable[0].suffix and formats.has_own_format(path)]:
            reason = f"it is passed over for {usable[0].name}. Move that away if this is the transcript."
            events.caution(str(rivals[0]), reason)
        return usable[0] if usable else None

    def _tiers(self, path: Path, audio: Path) -> list[Tier]:
        """Of a file that names its recordings, those of this one; or of its only one, whatever that is called."""
        if path not in self._listings:
            tiers = formats.read_tiers(path, self._encoding)
            if not any(tier.recording for tier in tiers):
                return tiers
            self._listings[path] = defaultdict(list)
            for tier in tiers:
                self._listings[path][timed.recording_name(tier)].append(tier)
        listing = self._listings[path]
        if len(listing) > 1 and folded(audio.stem) not in listing:
            raise InputError(f"{path} names other recordings, but not {audio.stem}. Use the audio's name in it.")
        return listing.get(folded(audio.stem)) or next(iter(listing.values()))

    def _read(self, whole: Utterance, path: Path) -> Read:
        tiers, tiered = self._tiers(path, whole.file), formats.suffix_of(path) in formats.TIERED
        if tiered:
            self._seen |= {tier.name: tier._replace(intervals=()) for tier in tiers}
        speech = speech_tiers(tiers, path, self._wanted) if tiered else _said_in(tiers)
        taken = {tier.name for tier in speech}
        others = (tier for tier in tiers if tier.name not in taken and (tiered or tier.points))
        self._left_out |= {tier.name: None for tier in others if spoken(tier).intervals}
        if not speech:
            return Read(whole.speaker, [replace(whole, text=None if tiered else "")])
        has_times = any(entry.has_times for tier in speech for entry in tier.intervals)
        utterances = _utterances(replace(whole, transcript=path if has_times else None), speech, tiered=tiered)
        is_lone = tiered and len(speech) == 1 and not speech[0].speaker
        return Read(whole.speaker, utterances, speech[0] if is_lone else None)

    def _expanded(self, utterance: Utterance) -> Read:
        whole = replace(utterance, unread=()) if utterance.unread else utterance
        try:
            return self._read(whole, path) if (path := self._choose(utterance.unread)) else Read(whole.speaker, [whole])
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
