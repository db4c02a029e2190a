"""Results of the unadapted model, kept on disk because every job of a sweep starts from them."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch

from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.kernels.types import Posteriors
from ssa.runs.run import Run
from ssa.search.alignment.forced import Aligner
from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Hypothesis, Token
from ssa.storage.files import cache_key, mark_used
from ssa.storage.tensors import Stored
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.labelling.labels import Labels
from ssa.supervision.transcripts import transcript_labels


def _kept(stem: Path, device: torch.device, compute: Callable[[], tuple[Labels, Any]]) -> tuple[Labels, Any]:
    """Labels, with anything that JSON can hold. What is missing or damaged is computed."""
    mark_used(stem.with_suffix(".json"))
    with suppress(InputError):
        description, tensors = Stored.load(stem, "labels")
        columns = [tensors[field].to(device).split(description["sizes"]) for field in Posteriors._fields]
        return dict(zip(description["ids"], map(Posteriors, *columns))), description["more"]
    labels, more = compute()
    if labels:
        description = {
            "ids": list(labels),
            "sizes": [len(posteriors.frames) for posteriors in labels.values()],
            "more": more,
        }
        Stored(description, dict(zip(Posteriors._fields, map(torch.cat, zip(*labels.values()))))).save(stem, "labels")
    return labels, more


def aligned(run: Run, model: Model, speech: Speech) -> Labels:
    """Each utterance's state occupancies. The statistics of any selection are sums over them."""
    aligner = Aligner.for_speech(model, speech)
    spelling = [
        aligner.lexicon.entries.get(word) for word in sorted({w for words in aligner.words.values() for w in words})
    ]
    stem = run.cache / "labels" / cache_key(model.fingerprint, speech.identity(), spelling)
    labels, aligner.failures = _kept(
        stem, model.device, lambda: (transcript_labels(model, aligner, speech, {}), aligner.failures)
    )
    aligner.report_failures()
    return labels


def decoded(run: Run, decoder: Decoder, speech: Speech, *, best_path: bool = True) -> DecodedSpeech:
    """One pass, without any adaptation."""

    def compute() -> tuple[Labels, Any]:
        decoded = DecodedSpeech.of(decoder, speech, {}, best_path=best_path)
        return decoded.labels, decoded.hypotheses

    stem = run.cache / "labels" / cache_key(decoder.identity, speech.identity(text=False), best_path)
    labels, said = _kept(stem, decoder.model.device, compute)
    hypotheses = {
        name: Hypothesis([Token(*token) for token in tokens], complete) for name, (tokens, complete) in said.items()
    }
    return DecodedSpeech(decoder.pieces(speech.without_text()), hypotheses, labels)
