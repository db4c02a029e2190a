"""Training the network that tells voices apart, as a classifier of speakers with an additive margin."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn

from ssa import events
from ssa.corpus.reading import read_corpus
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.diarization.network import DIM, FILE, KIND, WINDOW, VoiceNetwork
from ssa.diarization.sound import SHIFT, loud_bands
from ssa.ready.training_speech import SOURCES, source_utterances
from ssa.ready.voice_changes import SIZES, VoiceChanges
from ssa.storage.tensors import Stored

VOICES = "voices"
_LEAST, _MOST = 8.0, 150.0  # seconds of loud frames of one speaker
_STEPS, _BATCH, _RATE, _DECAY = 5000, 80, 5e-3, 0.1
_SCALE, _MARGIN = 20.0, 0.1  # of the cosines


def _bands_of(utterances: Sequence[Utterance]) -> np.ndarray:
    parts, seconds = [], 0.0
    for utterance in utterances:
        if seconds < _MOST:
            parts.append(loud_bands(utterance))
            seconds += len(parts[-1]) * SHIFT
    return np.concatenate(parts)


def speakers_bands(corpora: Path) -> list[np.ndarray]:
    """The loud frames of each speaker of the ready models, and of Common Voice's Japanese."""
    utterances = [utterance for source in SOURCES for utterance in source_utterances(corpora, source)]
    utterances += (u for part in ("train", "test") for u in read_corpus(corpora / "japanese" / part).utterances)
    found = map(_bands_of, events.track(list(by_speaker(utterances).values()), "Reading voices"))
    return [bands for bands in found if len(bands) * SHIFT >= _LEAST]


def trained(speakers: Sequence[np.ndarray], steps: int = _STEPS) -> VoiceNetwork:
    torch.manual_seed(0)
    network, changed = VoiceNetwork(), VoiceChanges()
    bands, lengths = torch.from_numpy(np.concatenate(speakers)), torch.tensor([len(own) for own in speakers])
    firsts, chances = lengths.cumsum(0) - lengths, lengths**0.7
    centres = nn.Parameter(0.05 * torch.randn(len(speakers) * len(SIZES), DIM))
    optimizer = torch.optim.AdamW([*network.parameters(), centres], weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _RATE, steps, pct_start=0.1)
    for _ in events.track(range(steps), "Learning voices"):
        chosen, sizes = torch.multinomial(chances, _BATCH, True), torch.randint(len(SIZES), (_BATCH,))
        starts = firsts[chosen] + (torch.rand(_BATCH) * (lengths[chosen] - WINDOW)).long()
        embeddings = network(changed(bands[starts[:, None] + torch.arange(WINDOW)], sizes))
        cosines = nn.functional.normalize(embeddings) @ nn.functional.normalize(centres).T
        people = chosen * len(SIZES) + sizes
        margins = _MARGIN * nn.functional.one_hot(people, len(centres))
        optimizer.zero_grad()
        nn.functional.cross_entropy(_SCALE * (cosines - margins), people).backward()
        optimizer.step()
        schedule.step()
    return network.eval()


def build_voices(corpora: Path) -> None:
    weights = trained(speakers_bands(corpora)).state_dict()
    halved = {name: value.half() if value.is_floating_point() else value for name, value in weights.items()}
    Stored({}, halved).save(FILE, KIND)
