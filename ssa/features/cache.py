"""Under which keys the cache holds cepstra and an encoder's frames."""

from pathlib import Path

import numpy as np

from ssa.corpus.utterances import Utterance
from ssa.settings.features import FeatureSettings
from ssa.storage.files import digest
from ssa.storage.frames import FrameCache, FrameStore

_VERSION = 3


def audio_key(utterance: Utterance) -> str:
    """Changes whenever the file does: even an edit that restores the modification time moves `ctime`."""
    try:
        status = utterance.file.stat()
    except OSError:
        return digest(str(utterance.file))
    place = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, str(utterance.file.resolve()))
    return digest(place, utterance.start, utterance.end, utterance.channel)


def cepstra_store(cache: Path | None, s: FeatureSettings) -> FrameStore:
    shaping = (s.sample_rate, s.frame_shift, s.frame_length, s.mel_bins, s.cepstra, s.energy, s.dither)
    return FrameCache(cache / "features" / digest(_VERSION, shaping), np.float32) if cache else FrameStore()


def layer_store(cache: Path | None, settings: FeatureSettings, layer: object) -> FrameStore:
    """Each layer has its own, so a model that uses some finds them among those that training computed.

    So has each reduction of them.
    """
    name = digest(_VERSION, settings.encoder_checksum, layer)
    return FrameCache(cache / "encodings" / name, np.float16) if cache else FrameStore()
