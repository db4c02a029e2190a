"""An index on disk: `index.json`, and *parts* of some recordings each. It grows by new parts, so none is half done."""

import sys
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from filelock import FileLock
from torch import Tensor

from ssa.errors import InputError
from ssa.keywords.considered import Considered
from ssa.keywords.frame_costs import FrameCosts
from ssa.keywords.index import WORD, Index, Piece, Recording
from ssa.storage.files import mark_used
from ssa.storage.tensors import Stored, text_tensor

_HEAD, _PART = "index", "part of an index"
_NUMBERS = Considered._fields[1:]


def is_index(folder: Path) -> bool:
    return all((folder / f"{_HEAD}.{suffix}").is_file() for suffix in ("json", "safetensors"))


def _packed(arrays: Mapping[str, np.ndarray]) -> tuple[dict[str, object], dict[str, Tensor]]:
    """Column by column, since one frame is much like the next."""
    shapes = {name: [array.dtype.str, *array.shape] for name, array in arrays.items()}
    return {"arrays": shapes}, {name: text_tensor(zlib.compress(array.tobytes("F"))) for name, array in arrays.items()}


def _unpacked(stored: Stored) -> dict[str, np.ndarray]:
    return {
        name: np.frombuffer(zlib.decompress(stored.tensors[name].numpy().tobytes()), kind).reshape(shape, order="F")
        for name, (kind, *shape) in stored.description["arrays"].items()
    }


def as_stored(recordings: Mapping[str, Recording]) -> Stored:
    listed = {
        name: [str(own.audio), *own[1:-1], [[p.speaker, p.start, p.frames, len(p.words)] for p in own.pieces]]
        for name, own in recordings.items()
    }
    if not (pieces := [piece for own in recordings.values() for piece in own.pieces]):
        return Stored({"recordings": listed, "arrays": {}}, {})
    words = np.concatenate([piece.words for piece in pieces])
    arrays = FrameCosts.joined([piece.costs for piece in pieces])._asdict() | {name: words[name] for name in _NUMBERS}
    shapes, tensors = _packed(arrays | {"word": np.frombuffer("\n".join(words["word"]).encode(), np.uint8)})
    return Stored({"recordings": listed} | shapes, tensors)


def from_stored(stored: Stored) -> Iterator[tuple[str, Recording]]:
    if arrays := _unpacked(stored):
        costs, words = FrameCosts(*map(arrays.__getitem__, FrameCosts._fields)), np.empty(len(arrays["first"]), WORD)
        words["word"] = list(map(sys.intern, arrays["word"].tobytes().decode().split("\n")))[: len(words)]
        for field in _NUMBERS:
            words[field] = arrays[field]
    frame = row = 0
    for name, (audio, duration, stamp, contents, layout, listed) in stored.description["recordings"].items():
        pieces = []
        for speaker, start, frames, rows in listed:
            pieces.append(Piece(name, speaker, start, costs.between(frame, frame + frames), words[row : row + rows]))
            frame, row = frame + frames, row + rows
        yield name, Recording(Path(audio), duration, stamp, contents, layout, tuple(pieces))


class IndexFolder:
    """Of a recording that is in several parts, the latest counts."""

    def __init__(self, path: Path, model: str, frame_shift: float) -> None:
        """`model` is a fingerprint."""
        self.path, self._model, self._shift = path, model, frame_shift
        self._names = dict[Path, set[str]]()  # of the recordings in each part
        if is_index(path):
            if Stored.load(path / _HEAD, "index").description.get("model") != model:
                cure = "Give that one as model=, or index the recordings again, with another index=."
                raise InputError(f"The index {path} was made with another model. {cure}")
        elif path.is_file() or any(file.stem != _HEAD for file in path.glob("[!.]*")):
            raise InputError(f"index={path} is there already, and is no index. Name a new folder for it.")

    def read(self) -> Index:
        recordings = dict[str, Recording]()
        mark_used(self.path)
        for part in sorted(file.with_suffix("") for file in self.path.glob("part-*.json")):
            try:
                own = dict(from_stored(Stored.load(part, _PART)))
            except (InputError, KeyError, TypeError, ValueError, zlib.error) as error:
                cure = "Delete its two files, and its recordings will be indexed again."
                raise InputError(f"{part}.json or {part.name}.safetensors is damaged. {cure}") from error
            self._names[part], recordings = set(own), recordings | own
        return Index(self._model, self._shift, dict(sorted(recordings.items())))

    def add(self, recordings: Mapping[str, Recording]) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path / ".lock"):
            if not is_index(self.path):
                Stored({"model": self._model}, {}).save(self.path / _HEAD, "index")
            taken = [int(file.stem[5:]) for file in self.path.glob("part-[0-9][0-9][0-9][0-9][0-9][0-9].json")]
            as_stored(recordings).save(new := self.path / f"part-{max(taken, default=0) + 1:06d}", _PART)
            for part, names in list(self._names.items()):
                names -= recordings.keys()
                if not names:
                    del self._names[part]
                    for suffix in (".json", ".safetensors"):
                        part.with_suffix(suffix).unlink(missing_ok=True)
            self._names[new] = set(recordings)
