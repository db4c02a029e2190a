"""TensorBoard events."""

from collections.abc import Mapping
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams


class Board:
    def __init__(self, folder: Path) -> None:
        self._writer = SummaryWriter(str(folder), flush_secs=10)

    def scalars(self, step: int, values: Mapping[str, float]) -> None:
        for tag, value in values.items():
            self._writer.add_scalar(tag, value, step)

    def picture(self, tag: str, png: bytes) -> None:
        width, height = (int.from_bytes(png[at : at + 4]) for at in (16, 20))
        image = Summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
        self._writer._get_file_writer().add_event(
            Event(summary=Summary(value=[Summary.Value(tag=tag, image=image)])), 0
        )

    def settings(self, keys: Mapping[str, object], results: Mapping[str, float]) -> None:
        """For the table of hyperparameters, in this same run rather than one below it."""
        plain = {name: value if isinstance(value, int | float) else str(value) for name, value in keys.items()}
        for summary in hparams(plain, dict(results)):
            self._writer._get_file_writer().add_summary(summary)

    def close(self) -> None:
        self._writer.close()
