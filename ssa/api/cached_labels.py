"""Results of the unadapted model, which are cached because every job of a sweep starts from them."""

from pathlib import Path
from typing import Any

import torch

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.kernels.types import Posteriors
from ssa.search.alignment.forced import Aligner
from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Hypothesis, Token, rejoined
from ssa.storage.cache import Cached
from ssa.storage.tensors import Stored
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.labelling.labels import Labels
from ssa.supervision.transcripts import transcript_labels


def _stored(labels: Labels, more: Any) -> Stored:
    """With anything that JSON can hold."""
    description = {"ids": list(labels), "sizes": [len(own.frames) for own in labels.values()], "more": more}
    return Stored(description, dict(zip(Posteriors._fields, map(torch.cat, zip(*labels.values())))))


def _labels(stored: Stored, device: torch.device) -> tuple[Labels, Any]:
    description, tensors = stored
    columns = [tensors[field].to(device).split(description["sizes"]) for field in Posteriors._fields if tensors]
    return dict(zip(description["ids"], map(Posteriors._make, zip(*columns)))), description["more"]


def _hypotheses(stored: dict[str, Any]) -> dict[str, Hypothesis]:
    return {name: Hypothesis(list(map(Token._make, tokens)), ended) for name, (tokens, ended) in stored.items()}


def aligned(cache: Path, model: Model, speech: Speech) -> Labels:
    """Each utterance's state occupancies. The statistics of any selection are sums over them."""
    aligner = Aligner.for_speech(model, speech)
    spelling = list(map(aligner.lexicon.entries.get, sorted({w for words in aligner.words.values() for w in words})))
    cached = Cached(cache, "labels", model.fingerprint, speech.identity(), spelling)
    stored = cached.get(lambda: _stored(transcript_labels(model, aligner, speech, {}), aligner.failures))
    labels, aligner.failures = _labels(stored, model.device)
    aligner.report_failures()
    return labels


def decoded(cache: Path, decoder: Decoder, speech: Speech, *, best_path: bool = True) -> DecodedSpeech:
    """One pass, without any adaptation."""

    def build() -> Stored:
        found = DecodedSpeech.of(decoder, speech, {}, best_path=best_path)
        return _stored(found.labels, found.hypotheses)

    cached = Cached(cache, "labels", decoder.identity, speech.identity(text=False), best_path)
    labels, said = _labels(cached.get(build), decoder.model.device)
    return DecodedSpeech(decoder.pieces(speech.without_text()), _hypotheses(said), labels)


def best_and_drawn(cache: Path, decoder: Decoder, speech: Speech, count: int) -> list[dict[str, Hypothesis]]:
    """The best hypotheses of one pass, and then `count` sets of random ones from the same lattices."""

    def build() -> Stored:
        drawn = dict[Utterance, list[Hypothesis]]()
        best = decoder.decode(speech, {}, lambda u, lattice: drawn.update({u: decoder.drawn(u, lattice, count)}))
        return Stored({"sets": [best, *(rejoined((u, own[n]) for u, own in drawn.items()) for n in range(count))]}, {})

    cached = Cached(cache, "labels", decoder.identity, speech.identity(text=False), "drawn", count)
    return list(map(_hypotheses, cached.get(build).description["sets"]))
