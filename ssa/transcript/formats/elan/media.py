"""The recordings that an ELAN file links to. Its addresses are plain paths after `file://`: ELAN escapes nothing."""

import mimetypes
import os
import unicodedata
from pathlib import Path, PurePosixPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from ssa import events

_ADDRESSES = ("RELATIVE_MEDIA_URL", "MEDIA_URL")


def _folded(name: str) -> PurePosixPath:
    return PurePosixPath(unicodedata.normalize("NFC", name).lower().replace("\\", "/"))


def _names(medium: Element) -> list[PurePosixPath]:
    """Other programs do escape them."""
    return [_folded(spelling) for key in _ADDRESSES if (url := medium.get(key)) for spelling in (url, unquote(url))]


def _mime_type(audio: Path) -> str:
    return "audio/x-wav" if audio.suffix.lower() == ".wav" else mimetypes.guess_type(audio)[0] or "audio/*"


def _likeliest_first(root: Element, path: Path, audio: Path | None) -> list[Element]:
    """Without `audio`, the recording is taken to be a sound file with the name of the ELAN file."""
    audio = audio or path.with_suffix(".wav")
    wanted, kind = _folded(audio.name), _mime_type(audio)[:5]

    def likeness(medium: Element) -> tuple[bool, ...]:
        names = _names(medium)
        is_same = (any(getattr(name, part) == getattr(wanted, part) for name in names) for part in ("name", "stem"))
        return *is_same, medium.get("MIME_TYPE", "").startswith(kind)

    return sorted(root.findall("HEADER/MEDIA_DESCRIPTOR"), key=likeness, reverse=True)


def addresses(root: Element, path: Path) -> list[str]:
    return [url for medium in _likeliest_first(root, path, None) for key in _ADDRESSES if (url := medium.get(key))]


def time_origin(root: Element, path: Path, audio: Path | None) -> float:
    """Where in `audio` the annotations' time zero lies, in seconds. ELAN can shift each of its media by itself."""
    if not (media := _likeliest_first(root, path, audio)):
        return 0.0
    origins = [float(medium.get("TIME_ORIGIN") or 0) / 1000 for medium in media]
    if audio and any(origins) and not any(name.stem == _folded(audio.name).stem for name in _names(media[0])):
        events.caution(
            str(path),
            f"it shifts its media in time, and does not link to {audio.name}. Its times are taken to start "
            f"{origins[0]:g} s into that. If they do not, link it in ELAN under Edit > Linked Files.",
        )
    return origins[0]


def link_to(audio: Path, folder: Path) -> dict[str, str]:
    """For a file in `folder`. ELAN tries the relative path if the corpus has moved."""
    audio, folder = audio.resolve(), folder.resolve()
    whole = audio.as_posix()  # on a network drive it starts with two slashes, which stay two
    link = {"MEDIA_URL": f"file:{whole}" if whole[:2] == "//" else f"file:///{whole.lstrip('/')}"}
    link["MIME_TYPE"] = _mime_type(audio)
    if audio.drive == folder.drive:
        relative = Path(os.path.relpath(audio, folder)).as_posix()
        link["RELATIVE_MEDIA_URL"] = relative if relative.startswith("../") else f"./{relative}"
    return link
