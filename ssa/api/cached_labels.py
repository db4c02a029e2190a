"""Results that are cached because every job of a sweep starts from them, or so that processes can share the work."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import torch

from ssa import sharing
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles, identity_of
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.kernels.types import Posteriors
from ssa.recognition.recognizer import Recognizer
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


def said(cached: Cached, recognize: Callable[[], dict[str, Hypothesis]]) -> dict[str, Hypothesis]:
    return _hypotheses(cached.get(lambda: Stored({"said": recognize()}, {})).description["said"])


def _in_parts(
    cache: Path, decoder: Decoder, speech: Speech, build: Callable[[Speech], Stored], *key: object
) -> Iterator[Stored]:
    identity = decoder.identity

    def stored(utterances: Sequence[Utterance]) -> Stored:
        part = speech.part(utterances)
        return Cached(cache, "labels", identity, part.identity(text=False), *key).get(lambda: build(part))

    return sharing.in_turn(stored, sharing.parts(speech.utterances), "Recognising")


def recognized(cache: Path, recognizer: Recognizer, speech: Speech, profiles: Profiles) -> dict[str, Hypothesis]:
    """As `Recognizer.decode`. A process that is alone caches nothing, since its search may be timed."""
    if not sharing.is_shared():
        return recognizer.decode(speech, profiles)
    decoder, (speech, adapted) = recognizer.decoder, recognizer.adapted(speech, profiles)

    def build(part: Speech) -> Stored:
        return Stored({"said": decoder.decode(part, adapted)}, {})

    parts = _in_parts(cache, decoder, speech, build, speech.identity(text=False), identity_of(profiles))
    return _hypotheses({name: own for part in parts for name, own in part.description["said"].items()})


def decoded(cache: Path, decoder: Decoder, speech: Speech, *, best_path: bool = True) -> DecodedSpeech:
    """One pass, without any adaptation."""

    def build(part: Speech) -> Stored:
        found = DecodedSpeech.of(decoder, part, {}, best_path=best_path)
        return _stored(found.labels, found.hypotheses)

    labels, words = Labels(), dict[str, Any]()
    for part in _in_parts(cache, decoder, speech, build, best_path):
        own_labels, own_words = _labels(part, decoder.model.device)
        labels, words = labels | own_labels, words | own_words
    return DecodedSpeech(decoder.pieces(speech.without_text()), _hypotheses(words), labels)


def best_and_drawn(cache: Path, decoder: Decoder, speech: Speech, count: int) -> list[dict[str, Hypothesis]]:
    """The best hypotheses of one pass, and then `count` sets of random ones from the same lattices."""

    def build(part: Speech) -> Stored:
        drawn = dict[Utterance, list[Hypothesis]]()
        best = decoder.decode(part, {}, lambda u, lattice: drawn.update({u: decoder.drawn(u, lattice, count)}))
        return Stored({"sets": [best, *(rejoined((u, own[n]) for u, own in drawn.items()) for n in range(count))]}, {})

    parts = [part.description["sets"] for part in _in_parts(cache, decoder, speech, build, "drawn", count)]
    return [_hypotheses({name: own for part in sets for name, own in part.items()}) for sets in zip(*parts)]
