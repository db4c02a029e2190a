"""`corrected.csv`: a copy of the confirmed turns for other programs, and where earlier releases kept them.

Those releases named a recording by its id, and wrote each stretch as a clip. The clip tells which audio was meant.
"""

import re
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from ssa import events
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.corrections.store.recordings import loudness_of, sounds_alike
from ssa.corpus.corrections.table import EARLIER, read_table
from ssa.corpus.layouts.paths import walk
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.reports.stretches import stretch_table
from ssa.storage.files import file_digest, file_name
from ssa.studio.editing.changes import apply_correction
from ssa.studio.editing.library import Library, Recording
from ssa.studio.store import Store, durably
from ssa.text.reading import composed, read_text

_CLIP = re.compile(r"studio-.+-\d{7,}")
_WRITTEN, _UNPLACED = "digests of the table", "corrections without audio"  # notes


def is_clip(utterance: Utterance) -> bool:
    return bool(utterance.audio and _CLIP.fullmatch(utterance.audio.stem))


def as_corrections(library: Library) -> list[Correction]:
    """The confirmed turns, the earliest first. They have speakers where their recording has several."""
    done = library.confirmed()
    voices = {own.id: {turn.speaker for turn in library.turns(own)} for own in {r.id: r for r, _ in done}.values()}
    return [
        Correction(
            own.name, t.start, t.end, t.text or "", t.draft or "", t.speaker if len(voices[own.id]) > 1 else None
        )
        for own, t in done
    ]


def _key(start: float, end: float, text: str) -> object:
    return round(start, 2), round(end, 2), *composed(text).split()


class CorrectedTable:
    def __init__(self, store: Store, library: Library) -> None:
        self._store, self._library, self._database = store, library, library.store.database
        self._path = store.folder / EARLIER

    def _is_anothers(self) -> bool:
        return self._path.exists() and file_digest(self._path) not in self._database.note(_WRITTEN, [])

    def _unplaced(self) -> list[Correction]:
        return [Correction(*row) for row in self._database.note(_UNPLACED, [])]

    def write(self) -> None:
        """Unless it has been changed since it was last written, and that has not been taken in."""
        with self._database.lock:
            entries = [*self._unplaced(), *as_corrections(self._library)]
            if self._is_anothers() or not (entries or self._path.exists()):
                return
            with durably(self._path) as scratch:
                stretch_table(entries, is_done=True).write_csv(scratch)
                before = [file_digest(self._path)] if self._path.exists() else []
                self._database.set_note(_WRITTEN, [*before, file_digest(scratch)])

    def _new_rows(self) -> list[Correction]:
        versions = self._database.rows('SELECT start, "end", text FROM turns WHERE text IS NOT NULL')
        seen = {_key(*row) for row in [*versions, *(entry[1:4] for entry in self._unplaced())]}
        return [entry for entry in read_table(self._path, None) if _key(*entry[1:4]) not in seen]

    def _holder(self, entry: Correction, clips: list[Path]) -> Recording | None:
        """The recording of that name; or if there is a clip, the one that sounds like it."""
        recordings = [own for own in self._library.recordings.values() if entry.end < own.seconds + 0.5]
        recordings.sort(key=lambda own: own.name != entry.recording)
        if not clips:
            return next((own for own in recordings[:1] if own.name == entry.recording), None)
        heard = [loudness_of(clip) for clip in clips]

        def has_it(own: Recording) -> bool:
            channels = {utterance.channel for utterance in own.utterances}
            there = [loudness_of(own.file, entry.start, entry.end, channel) for channel in channels]
            return any(sounds_alike(one, other, fewest=3) for one in heard for other in there)

        return next(filter(has_it, recordings), None)

    def _placed(self, entries: Iterable[Correction], clips: dict[str, list[Path]]) -> Iterator[Correction]:
        """Put each into the store, and yield those whose audio is not found."""
        of_entry = [(e, clips.get(f"studio-{file_name(e.recording)}-{round(100 * e.start):07d}", [])) for e in entries]
        held = [(e, own, self._holder(e, own)) for e, own in events.track(of_entry, "Reading earlier corrections")]
        moved = {entry.recording: holder for entry, own, holder in held if own and holder}
        for entry, own, holder in held:
            if not (holder := holder if own else moved.get(entry.recording, holder)):
                yield entry
                continue
            edited = (read_text(p).strip() for clip in own if (p := clip.with_suffix(".txt")).exists())
            for text in dict.fromkeys([entry.text, *filter(None, edited)]):
                change = entry._replace(text=text)
                apply_correction(self._library.store, uuid.uuid4().hex, holder.id, change, replaces=False)

    def take_in(self) -> None:
        """What an earlier release or a person has written there. Where that differs from a turn, it is a conflict."""
        clips: dict[str, list[Path]] = {}
        for path in walk(self._store.corpus):
            if path.suffix == ".wav" and _CLIP.fullmatch(path.stem):
                clips.setdefault(path.stem, []).append(path)
        try:
            new = self._new_rows() if self._is_anothers() else []
        except InputError as error:
            return events.set_aside(str(self._path), f"{error} Until then it is left as it is.")
        with self._library.store.changing():
            unplaced = list(self._placed([*self._unplaced(), *new], clips))
            self._database.set_note(_UNPLACED, unplaced)
            if self._is_anothers():
                self._store.keep_earlier(self._path)
                self._database.set_note(_WRITTEN, [file_digest(self._path)])
        for name in dict.fromkeys(entry.recording for entry in unplaced):
            reason = f"its audio is not in the folder. Its corrections stay in {self._path} until you put it back."
            events.caution(name, reason)
        self._put_clips_away(clips, unplaced)
        self.write()

    def _put_clips_away(self, clips: dict[str, list[Path]], unplaced: list[Correction]) -> None:
        """Those whose text is in the store. They would count as more recordings."""
        rows = self._database.rows("SELECT start, text FROM turns WHERE text IS NOT NULL")
        stored = {(round(100 * start), *composed(text).split()) for start, text in rows}
        needed = {f"studio-{file_name(entry.recording)}-{round(100 * entry.start):07d}" for entry in unplaced}
        for clip in (clip for stem, own in clips.items() if stem not in needed for clip in own):
            text = clip.with_suffix(".txt")
            if text.exists() and (int(clip.stem.rpartition("-")[2]), *read_text(text).split()) in stored:
                self._store.put_away(clip, text)
