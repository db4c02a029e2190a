"""The RTTM file that says who speaks when in a recording."""

from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.layouts.paths import as_id, folded
from ssa.errors import InputError
from ssa.transcript.formats.rttm import read_rttm
from ssa.transcript.tiers import Interval


def _plain(name: str) -> str:
    stem, dot, suffix = (name := as_id(folded(name)).replace("\\", "/").rpartition("/")[2]).rpartition(".")
    return stem if dot + suffix in AUDIO_SUFFIXES else name


class TurnFiles:
    """Each is read once, since it may serve many recordings."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._read = encoding, dict[Path, dict[str, list[Interval]]]()

    def _turns(self, path: Path) -> dict[str, list[Interval]]:
        if path not in self._read:
            self._read[path] = {}
            try:
                for name, turns in read_rttm(path, self._encoding).items():
                    self._read[path].setdefault(_plain(name), []).extend(turns)
                if not self._read[path]:
                    events.caution(str(path), "it has no SPEAKER lines, so it is not used. Export it again.")
            except InputError as error:
                events.set_aside(str(path), str(error))
        return self._read[path]

    def of(self, audio: Path, recording: str, files: Sequence[Path]) -> tuple[Path | None, list[Interval]]:
        """From the first file that has some. One of the audio's name may call its only recording anything."""
        for path in files:
            turns, is_own = self._turns(path), folded(path.stem) in (folded(audio.stem), folded(audio.name))
            names = [_plain(recording), _plain(audio.name), *(turns if is_own and len(turns) == 1 else ())]
            if found := next(filter(None, map(turns.get, names)), None):
                return path, found
            if is_own and turns:
                events.set_aside(str(path), f"it names other recordings, but not {audio.stem}. Use that name in it.")
        return None, []
