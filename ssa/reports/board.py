"""TensorBoard events."""

import time
import uuid
from collections.abc import Mapping
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard.summary import hparams

from ssa.errors import legible
from ssa.storage.files import naming


class Board:
    """Writes at once. `SummaryWriter` writes on a thread, where a full disk would be a traceback and no message."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"events.out.tfevents.{time.time_ns()}.{uuid.uuid4().hex[:8]}"
        self._writer = RecordWriter(self._path.open("wb"))
        self._write(Event(file_version="brain.Event:2"))

    def _write(self, event: Event) -> None:
        event.wall_time = time.time()
        with naming(self._path):
            self._writer.write(event.SerializeToString())
            self._writer.flush()

    def scalars(self, step: int, values: Mapping[str, float]) -> None:
        summary = Summary(value=[Summary.Value(tag=tag, simple_value=value) for tag, value in values.items()])
        self._write(Event(step=step, summary=summary))

    def picture(self, tag: str, png: bytes) -> None:
        width, height = (int.from_bytes(png[at : at + 4]) for at in (16, 20))
        image = Summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
        self._write(Event(summary=Summary(value=[Summary.Value(tag=tag, image=image)])))

    def settings(self, keys: Mapping[str, object], results: Mapping[str, float]) -> None:
        """For the table of hyperparameters, in this same run rather than one below it."""
        plain = {key: value if isinstance(value, int | float) else legible(str(value)) for key, value in keys.items()}
        for summary in hparams(plain, dict(results)):
            self._write(Event(summary=summary))

    def close(self) -> None:
        with naming(self._path):
            self._writer.close()
