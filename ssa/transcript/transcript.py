"""Who said what in one recording, and when."""

import filecmp
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count, repeat
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError
from ssa.events import Problem
from ssa.storage.files import atomic
from ssa.transcript.cutting import runs_of
from ssa.transcript.formats import TIERED
from ssa.transcript.tiers import Seconds, Tier
from ssa.transcript.words import Token, Turn, Word, as_tokens

# The module of `formats` and the function that write each kind of file.
_WRITERS = {
    ".txt": "plain_text.write_text",
    ".textgrid": "textgrid.write_textgrid",
    ".eaf": "elan.write_elan",
    ".srt": "subtitles.write_srt",
    ".vtt": "subtitles.write_vtt",
    ".json": "word_json.write_json",
    ".csv": "word_table.write_table",
    ".ctm": "nist.write_ctm",
    ".rttm": "rttm.write_rttm",
}
SUFFIXES = tuple(_WRITERS)
_PAUSE, _BREATH, _LONG_TURN = 0.7, 0.1, 12.0  # seconds: a pause that ends any turn; one that ends a turn so long

log = logging.getLogger(__name__)


class Original(NamedTuple):
    """Somebody's TextGrid or ELAN file, of which a transcript is saved as a copy. It is read at that moment."""

    path: Path
    encoding: str | None = None
    tiers: str | None = None  # which of its tiers are speech, as in `tiers=`
    is_template: bool = False  # it is not of this recording, and gives only its tiers, without what is on them
    as_read: tuple[tuple[Turn, ...], tuple[Tier, ...]] | None = None  # what was read from it, if that is all there is

    @property
    def is_elan(self) -> bool:
        return self.path.name.lower().removesuffix(".gz").endswith((".eaf", ".etf"))


@dataclass(frozen=True)
class Transcript:
    """The turns of one recording, in the order of time.

    Attributes:
        recording: Its id.
        tiers: Other annotation of the recording, which TextGrids and ELAN files get too.
        problems: What was set aside, or used with a doubt, in making it.
        is_draft: Whether its words were recognised, and not written by a person.
        originals: The recording's own TextGrid and ELAN file, or a template.
    """

    recording: str
    turns: tuple[Turn, ...] = field(repr=False)
    audio: Path | None = None
    duration: Seconds = 0.0
    tiers: tuple[Tier, ...] = field(default=(), repr=False)
    problems: list[Problem] = field(default_factory=list, repr=False, compare=False)
    is_draft: bool = field(default=False, repr=False)
    originals: tuple[Original, ...] = field(default=(), repr=False, compare=False)

    @property
    def words(self) -> list[Word]:
        return [word for turn in self.turns for word in turn.words]

    @property
    def speakers(self) -> list[str]:
        """In the order in which they first speak."""
        return list(dict.fromkeys(turn.speaker for turn in self.turns))

    @property
    def text(self) -> str:
        """A line for each turn."""
        return "\n".join(turn.text for turn in self.turns if turn.words)

    @property
    def is_aligned(self) -> bool:
        return any(word.phones for word in self.words)

    def __str__(self) -> str:
        times = (f"[{t.start:.2f} - {t.end:.2f}] " * math.isfinite(t.end) for t in self.turns)
        names = (f"{turn.speaker}: " for turn in self.turns) if len(self.speakers) > 1 else repeat("")
        return "\n".join(time + name + turn.text for time, name, turn in zip(times, names, self.turns))

    def save(self, path: Path | str) -> None:
        """Write the format that the suffix names. A different file of that name is kept beside it, as `NAME.1.bak`."""
        path = Path(path).expanduser()
        if path.suffix.lower() not in _WRITERS:
            raise InputError(f"{path} has no suffix that names a format. End it with one of {', '.join(_WRITERS)}.")
        module, function = _WRITERS[path.suffix.lower()].split(".")
        with atomic(path) as scratch:
            try:
                getattr(import_module(f"ssa.transcript.formats.{module}"), function)(scratch, self)
            except InputError as error:
                raise InputError(f"{path} cannot be written: {error}") from None
            if path.is_file() and not filecmp.cmp(path, scratch, shallow=False):
                backups = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
                earlier = path.rename(next(backup for backup in backups if not backup.exists()))
                log.warning("%s was there already, and is now %s.", path, earlier.name)
        is_beside = self.audio and path.resolve().with_suffix("") == self.audio.resolve().with_suffix("")
        has_drafts = self.is_draft or any(turn.is_draft for turn in self.turns)
        if has_drafts and is_beside and path.suffix.lower() not in (*TIERED, ".rttm"):  # where drafts are marked
            cure = "Correct it before you train, adapt or select on that recording, or save it under another name."
            log.warning(
                "%s lies beside its recording, so it is read as that one's transcript from now on. %s", path, cure
            )

    def original_for(self, suffix: str) -> Original | None:
        """One of that format; or the recording's own in the other, since that holds a person's work."""

        def serves(original: Original) -> bool:
            if original.is_elan == (suffix == ".eaf"):
                return original.as_read in (None, (self.turns, self.tiers))
            return not (original.is_template or original.as_read)

        usable = filter(serves, self.originals)
        return min(usable, key=lambda own: (own.is_template, own.is_elan != (suffix == ".eaf")), default=None)

    def timed_turns(self) -> list[Turn]:
        """For the formats that cannot do without times."""
        if any(not math.isfinite(turn.end) for turn in self.turns):
            raise InputError("this transcript has no times. Align it first, or save it as .txt.")
        return [turn for turn in self.turns if turn.words]


def turns_at_pauses(words: Sequence[Word], like: Turn) -> list[Turn]:
    """One speaker's words as turns of a readable length. Words without times stay with those before them."""

    def continues(run: Sequence[Word], word: Word) -> bool:
        if word.start is None or not (timed := as_tokens(run)):
            return True
        pause, length = word.start - timed[-1].end, timed[-1].end - timed[0].start
        return pause < (_PAUSE if length < _LONG_TURN else _BREATH) and length < 3 * _LONG_TURN

    def turn(run: Sequence[Word]) -> Turn:
        timed = as_tokens(run) or [Token("", 0.0, math.inf)]
        return like._replace(start=timed[0].start, end=timed[-1].end, words=tuple(run))

    return list(map(turn, runs_of(words, continues)))
