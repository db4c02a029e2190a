"""What the server answers. Each module has a table of routes, and each handler gets the session and the request."""

import io
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import soundfile
from torch import Tensor

from ssa.errors import InputError
from ssa.studio.editing.changes import Fields
from ssa.studio.session import Session


class Media(NamedTuple):
    """An answer that is not JSON."""

    content: bytes
    kind: str


Handler = Callable[[Session, Fields, bytes], Media | dict[str, Any]]
Routes = dict[tuple[str, str], Handler]


def as_wav(samples: Tensor, rate: int) -> Media:
    soundfile.write(buffer := io.BytesIO(), samples, rate, format="WAV")
    return Media(buffer.getvalue(), "audio/wav")


def number(fields: Fields, name: str) -> float:
    """From 0, which is also its default."""
    with suppress(ValueError):
        if 0 <= (value := float(fields.get(name, 0))) < 1e15:
            return value
    raise InputError(f"{name} must be a number. Load the page again.")


def json_object(body: bytes) -> dict[str, Any]:
    try:
        return dict(json.loads(body))
    except (ValueError, TypeError, RecursionError):
        raise InputError("The request is not a JSON object. Load the page again.") from None
