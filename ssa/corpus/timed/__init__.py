"""Timed text as part of a corpus: as the transcripts of recordings, and as other recognisers' output."""

from pathlib import PurePosixPath

from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.transcript.tiers import Tier


def recording_name(tier: Tier) -> str:
    """In lower case, and without the folder or the extension that a listing may give it."""
    name = PurePosixPath((tier.recording or "").replace("\\", "/").lower())
    return name.stem if name.suffix in AUDIO_SUFFIXES else name.name
