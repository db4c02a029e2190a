"""Text with times, in one module a format. Transcripts and other recognisers' output both come through here."""

from importlib import import_module
from pathlib import Path

from ssa.transcript.tiers import Tier

ANNOTATED = (".textgrid", ".eaf", ".cha", ".trs", ".exb")  # what programs for annotating speech save
DOCUMENTS = (".docx", ".odt", ".rtf")
# The module and function that read each kind of file.
_READERS = {
    ".textgrid": "textgrid.read_textgrid",
    ".eaf": "elan.read_elan",
    ".cha": "chat.read_chat",
    ".trs": "transcriber.read_transcriber",
    ".exb": "exmaralda.read_exmaralda",
    ".srt": "subtitles.read_subtitles",
    ".vtt": "subtitles.read_subtitles",
    ".json": "whisper.read_whisper",
    ".mlf": "labels.read_master_labels",
    ".ctm": "nist.read_ctm",
    ".stm": "nist.read_stm",
    ".trn": "nist.read_trn",
    ".transcription": "nist.read_trn",
    **dict.fromkeys(DOCUMENTS, "documents.read_document"),
}
_LINKING = (".eaf", ".cha", ".trs", ".exb")  # their modules have a function `linked_media`
TIERED = (".textgrid", ".eaf")  # in these, a tier may hold anything


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def has_own_format(path: Path) -> bool:
    return suffix_of(path) in _READERS


def read_tiers(path: Path, encoding: str | None = None, audio: Path | None = None) -> list[Tier]:
    """All that the file holds, in its order. A file with any other extension holds labels or plain text.

    Args:
        audio: The recording that the times are wanted for. An ELAN file may have other times for each of its media.
    """
    module, function = _READERS.get(suffix_of(path), "labels.read_labels").split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)(path, encoding, *[audio] * (module == "elan"))


def linked_media(path: Path, encoding: str | None = None) -> list[str]:
    """The paths or addresses by which the file names its recording, the best one first."""
    if suffix_of(path) not in _LINKING:
        return []
    return list(import_module(f"{__name__}.{_READERS[suffix_of(path)].split('.')[0]}").linked_media(path, encoding))
