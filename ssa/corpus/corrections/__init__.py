"""A person's transcripts of stretches of recordings, from the studio or from the files that they edited."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from ssa.corpus.corrections.entries import Correction, by_recording
from ssa.corpus.corrections.store.database import FILE, database_of
from ssa.corpus.corrections.store.reading import read_store
from ssa.corpus.corrections.table import EARLIER, STRETCHES, read_table
from ssa.corpus.corrections.tiers import read_tiered
from ssa.corpus.layouts.paths import walk
from ssa.corpus.layouts.table import SUFFIXES
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.transcript import formats

log = logging.getLogger(__name__)


def _files(path: Path) -> list[Path]:
    """With the table of earlier rounds that `ssa select` leaves beside them."""
    cure = f"Give the {STRETCHES} that was filled in, or the folder of the edited TextGrids or ELAN files."
    if not path.exists():
        raise InputError(f"corrections={path} does not exist. {cure}")
    if (store := (path.parent if path.name in (FILE, EARLIER) else path) / FILE).is_file():
        return [store]  # of which the studio's table is only a copy
    if path.is_dir():
        found = [
            f for f in walk(path) if f.name.lower() in (STRETCHES, EARLIER) or formats.suffix_of(f) in formats.TIERED
        ]
        found += filter(Path.is_file, [database_of(path) or path / "studio" / EARLIER])
    else:
        found = [path] * (path.name.lower().endswith(SUFFIXES) or formats.suffix_of(path) in formats.TIERED)
    if not found:
        raise InputError(f"corrections={path} is no table, and holds no TextGrid or ELAN file. {cure}")
    rounds = (folder for file in found for folder in file.absolute().parents[:2] if (folder / STRETCHES).exists())
    earlier = [folder / EARLIER for folder in dict.fromkeys(rounds) if (folder / EARLIER).exists()]
    return list({file.resolve(): file for file in [*earlier, *found]}.values())


def _distinct(corrections: Iterable[Correction]) -> list[Correction]:
    """The same correction may be in several files, but no two may differ."""
    kept: list[Correction] = []
    for entry in sorted(corrections, key=lambda entry: (entry.recording, entry.speaker or "", entry.start)):
        if not (kept and kept[-1].overlaps(entry)):
            kept.append(entry)
        elif kept[-1].text.split() != entry.text.split():
            raise InputError(
                f"{kept[-1].source} and {entry.source} give different texts for {entry.recording} at "
                f"{entry.start:.2f} s. Remove one, or give only the right file as corrections=."
            )
    return kept


def read_corrections(
    paths: Path | str | Sequence[Path | str], encoding: str | None = None, utterances: Iterable[Utterance] = ()
) -> list[Correction]:
    """The stretches that have been done, in order of time. What only repeats a transcript of `utterances` is none."""
    recordings = by_recording(utterances := list(utterances))

    def read(file: Path) -> Iterable[Correction]:
        if file.name == FILE:
            return read_store(file, utterances)
        is_tiered = formats.suffix_of(file) in formats.TIERED
        return read_tiered(file, encoding, recordings) if is_tiered else read_table(file, encoding)

    given = [paths] if isinstance(paths, Path | str) else paths
    files = [file for path in given for file in _files(Path(str(path)).expanduser())]
    corrections = _distinct(entry for file in files for entry in read(file))
    seconds = sum(entry.end - entry.start for entry in corrections)
    log.info(
        "%d stretch(es), %.0f s in all, are corrected. Those with no text filled in are not.", len(corrections), seconds
    )
    return corrections
