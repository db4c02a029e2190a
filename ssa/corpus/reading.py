"""Reading a corpus, whatever its layout."""

import logging
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.layouts import folder as folder_layout
from ssa.corpus.layouts import layouts
from ssa.corpus.layouts.pairing import has_text_tree
from ssa.corpus.layouts.paths import STUDIO_MARK, folded, is_audio, walk
from ssa.corpus.parts import choose_part, part_of_table, subfolders
from ssa.corpus.timed.transcripts import TranscriptReader
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.text.reading import written_in

SYNTHETIC_MARK = "SYNTHETIC"
_LEXICONS = ("lexicon.txt", "lexicon.txt.gz", "lexiconp.txt", "*.dic", "*.dict", "*.dic.gz", "*.dict.gz")
_LANGUAGE_MODELS = ("*.arpa", "*.arpa.gz", "*.lm", "*.lm.gz")
log = logging.getLogger(__name__)


def _report_unlisted(root: Path, listing: Path, utterances: list[Utterance]) -> None:
    """The listing was found rather than named, and may be a stray file."""
    listed = {utterance.audio.resolve() for utterance in utterances if utterance.audio}
    if others := [path for path in walk(root) if is_audio(path) and path.resolve() not in listed]:
        events.caution(
            str(root),
            f"{listing} is taken for the corpus, and leaves out {len(others)} recording(s), such as {others[0]}. "
            "List them there, or move it away if it is no corpus.",
        )


def _listings(folder: Path) -> dict[str, Path]:
    return next(filter(None, (layout.parts(folder) for layout in layouts())), {})


def _unwrapped(folder: Path, depth: int = 3) -> Path:
    """An archive unpacks to a folder of its own, such as `TIMIT/`, and the corpus is the one inside."""
    entries = [path for path in folder.iterdir() if path.name[0] != "." and path.name != "__MACOSX"]
    inner = [path for path in entries if path.is_dir() and not (path / STUDIO_MARK).exists()]
    if len(inner) != 1 or any(map(is_audio, entries)) or not depth or not os.access(inner[0], os.R_OK):
        return folder
    if _listings(inner[0]) or subfolders(inner[0], None) or has_text_tree(inner[0]):
        return inner[0]
    return deeper if (deeper := _unwrapped(inner[0], depth - 1)) != inner[0] else folder


def _read_whole(path: Path, encoding: str | None) -> list[Utterance]:
    files = walk(path) if path.is_dir() else []
    return next(layout for layout in layouts() if layout.matches(path, files)).read(path, files, encoding)


def _read(path: Path, part: str | None, training: bool | None, encoding: str | None) -> list[Utterance]:
    path = path / "wav.scp" if (path / "wav.scp").exists() else path
    listings = _listings(path) if path.is_dir() else {}
    parts = listings or (subfolders(path, part) if path.is_dir() else {})
    if path.is_dir() and not listings and part not in parts and (inner := _unwrapped(path)) != path:
        return _read(inner, part, training, encoding)
    if not parts:
        return part_of_table(path, _read_whole(path, encoding), part, training)
    (name, first), *others = parts.items()
    if others or (part is not None and part.lower() in name.lower()):
        return _read(choose_part(path, parts, part, training), None, training, encoding)
    utterances = _read_whole(first, encoding) if listings else _read(first, None, training, encoding)
    _report_unlisted(path, first, utterances)
    return part_of_table(first, utterances, part, training)


def is_plain_folder(path: Path) -> bool:
    """Would a recording that is put there, or into a speaker's folder there, be read with the text beside it?"""
    if (
        not path.is_dir()
        or _listings(path)
        or subfolders(path, None)
        or _unwrapped(path) != path
        or has_text_tree(path)
    ):
        return False
    files = walk(path)
    return next(layout for layout in layouts() if layout.matches(path, files)) is folder_layout.LAYOUT


def _beside(folders: Sequence[Path], patterns: Sequence[str], key: str) -> Path | None:
    for place in folders:
        for pattern in patterns:
            if found := sorted(path for path in place.glob(pattern) if path.name[0] != "."):
                if len(found) > 1:
                    log.info("%s has several files like %s; taking the first. Choose with %s=.", place, pattern, key)
                return found[0]
    return None


def _unique(utterances: Iterable[Utterance]) -> dict[str, Utterance]:
    unique: dict[str, Utterance] = {}
    for utterance in utterances:
        if (first := unique.setdefault(utterance.id, utterance)) is not utterance:
            reason = f"the id is used twice: {first.audio} was kept and {utterance.audio} was not. Rename one."
            events.set_aside(f"{utterance.id} again", reason)
    return unique


def _report_alike_speakers(utterances: Iterable[Utterance]) -> None:
    spellings = defaultdict(list)
    for speaker in sorted({utterance.speaker for utterance in utterances}):
        spellings[folded(speaker)].append(speaker)
    for names in (names for names in spellings.values() if len(names) > 1):
        reason = "these count as different speakers, though their names hardly differ. Spell one person's name one way."
        events.caution(" and ".join(names), reason)


def read_corpus(
    path: Path | str,
    *,
    part: str | None = None,
    training: bool | None = None,
    encoding: str | None = None,
    language: str | None = None,
    tiers: str | None = None,
    partners: Collection[Path] = (),
    untranscribed: bool = False,
) -> Corpus:
    """Detect the layout and read the corpus.

    Args:
        part: Which part of a divided corpus. By default the training part if `training`, else the test part.
            With neither key, the test part comes with a warning.
        encoding: The code page of any text files that are not Unicode.
        language: Settles the code page, where `encoding` is not given.
        tiers: Which tiers of TextGrids and ELAN files are speech, joined by `+`. By default those that seem to be.
        partners: Other recognisers' output. Timed text there is no transcript, even if it lies beside the audio.
        untranscribed: Of a recording that is partly transcribed in ELAN or Praat, also give the rest: its empty
            segments, and the gaps between its annotations, which have `is_gap`.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist. Give data= a folder of recordings, a table or an audio file.")
    with written_in(language):
        reader = TranscriptReader(tiers, encoding, partners, untranscribed=untranscribed)
        unique = _unique(reader.expand(_read(path, part, training, encoding)))
    if not unique:
        raise InputError(f"{path} holds no recordings. Audio is known by its extension; see docs/audio.md.")
    reader.report(path)
    _report_alike_speakers(unique.values())
    root = path if path.is_dir() else path.parent
    near = [root / "etc", root, root.absolute().parent]
    return Corpus(
        path,
        tuple(unique[name] for name in sorted(unique)),
        lexicon=_beside(near, _LEXICONS, "lexicon"),
        language_model=_beside(near, _LANGUAGE_MODELS, "lm"),
        synthetic=any((place / SYNTHETIC_MARK).exists() for place in (root, *root.absolute().parents[:2])),
    )
