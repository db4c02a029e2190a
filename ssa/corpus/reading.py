"""Reading a corpus, whatever its layout."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.layouts import layouts
from ssa.corpus.layouts.paths import is_audio, walk
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError

SYNTHETIC_MARK = "SYNTHETIC"
_LEXICONS = ("lexicon.txt", "lexicon.txt.gz", "lexiconp.txt", "*.dic", "*.dict", "*.dic.gz", "*.dict.gz")
_LANGUAGE_MODELS = ("*.arpa", "*.arpa.gz", "*.lm", "*.lm.gz")
_USUAL_PARTS = {True: ("train",), False: ("test", "dev", "valid", "eval")}
log = logging.getLogger(__name__)


def _choose(root: Path, parts: dict[str, Path], part: str | None, training: bool) -> Path:
    if part in parts:
        return parts[part]
    if part is None and len(parts) == 1:
        return next(iter(parts.values()))
    for wanted in [part] if part else _USUAL_PARTS[training]:
        start = rf"(^|[._ -]){re.escape(wanted)}"
        for pattern in (rf"^{re.escape(wanted)}$", rf"{start}($|[._ -])", start):
            if len(named := [name for name in parts if re.search(pattern, name, re.IGNORECASE)]) == 1:
                log.info("Reading the %s part of %s.", named[0], root)
                return parts[named[0]]
    raise InputError(f"{root} has the parts {', '.join(parts)}. Choose one with part=.")


def _subfolders(root: Path, part: str | None) -> dict[str, Path]:
    """The subfolders, if they are parts of the corpus rather than speakers."""
    folders = {path.name: path for path in sorted(root.iterdir()) if path.is_dir()}
    data = {name: path for name, path in folders.items() if (path / "wav.scp").exists()}
    divided = all(any(name.startswith(usual) for name in folders) for usual in _USUAL_PARTS.values())
    return data or (folders if divided or part else {})


def _report_unlisted(root: Path, listing: Path, utterances: list[Utterance]) -> None:
    """The listing was found rather than named, and may be a stray file."""
    listed = {utterance.audio.resolve() for utterance in utterances if utterance.audio}
    if others := [path for path in walk(root) if is_audio(path) and path.resolve() not in listed]:
        events.caution(
            str(root),
            f"{listing} is taken for the corpus, and leaves out {len(others)} recording(s), such as {others[0]}. "
            "List them there, or move it away if it is no corpus.",
        )


def _read(path: Path, part: str | None, training: bool, encoding: str | None) -> list[Utterance]:
    path = path / "wav.scp" if (path / "wav.scp").exists() else path
    if path.is_dir() and (
        parts := next(filter(None, (layout.parts(path) for layout in layouts())), None) or _subfolders(path, part)
    ):
        chosen = _choose(path, parts, part, training)
        utterances = _read(chosen, None, training, encoding)
        if len(parts) == 1 and part is None:
            _report_unlisted(path, chosen, utterances)
        return utterances
    if part is not None:
        raise InputError(f"{path} is not divided into parts. Leave out part={part}.")
    files = walk(path) if path.is_dir() else []
    return next(layout for layout in layouts() if layout.matches(path, files)).read(path, files, encoding)


def _beside(folders: Sequence[Path], patterns: Sequence[str], key: str) -> Path | None:
    for place in folders:
        for pattern in patterns:
            if found := sorted(path for path in place.glob(pattern) if path.name[0] != "."):
                if len(found) > 1:
                    log.info("%s has several files like %s; taking the first. Choose with %s=.", place, pattern, key)
                return found[0]
    return None


def read_corpus(
    path: Path | str, *, part: str | None = None, training: bool = False, encoding: str | None = None
) -> Corpus:
    """Detect the layout and read the corpus.

    Args:
        part: Which part of a divided corpus. By default the training part if `training`, else the test part.
        encoding: The code page of any text files that are not Unicode.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist. Give data= a folder of recordings, a table or an audio file.")
    unique: dict[str, Utterance] = {}
    for utterance in _read(path, part, training, encoding):
        if (first := unique.setdefault(utterance.id, utterance)) is not utterance:
            reason = f"the id is used twice: {first.audio} was kept and {utterance.audio} was not. Rename one."
            events.set_aside(f"{utterance.id} again", reason)
    if not unique:
        raise InputError(f"{path} holds no recordings. Audio must be WAV, FLAC, Ogg, MP3 or SPHERE; see docs/data.md.")
    root = path if path.is_dir() else path.parent
    near = [root / "etc", root, root.absolute().parent]
    return Corpus(
        path,
        tuple(unique[name] for name in sorted(unique)),
        lexicon=_beside(near, _LEXICONS, "lexicon"),
        language_model=_beside(near, _LANGUAGE_MODELS, "lm"),
        synthetic=any((place / SYNTHETIC_MARK).exists() for place in (root, *root.absolute().parents[:2])),
    )
