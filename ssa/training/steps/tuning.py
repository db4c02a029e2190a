"""Choosing how to search, on speech that the model has not been trained on."""

import logging
import random
from collections.abc import Sequence

import torch

from ssa.acoustic.model import Model
from ssa.acoustic.search_weights import at_temperature, for_text
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.graphs.grammar import Grammar
from ssa.scoring.counts import letter_errors
from ssa.search.decoding.decoder import Decoder
from ssa.text.lm.ngram import NGram
from ssa.text.lm.subwords import subword_ngram, subword_spellings
from ssa.text.orthography.words import UNKNOWN
from ssa.training.data import TrainingData
from ssa.training.texts import letter_count

_SHARE, _MOST_MINUTES, _FEWEST_UTTERANCES, _ENOUGH_SPEAKERS = 0.1, 3.0, 10, 10
_TEMPERATURES = torch.logspace(-0.5, 2, 101)
log = logging.getLogger(__name__)


def held_out(data: TrainingData) -> tuple[list[Utterance], list[Utterance]]:
    """The utterances to train on, and those to tune on: of other speakers, where there are enough."""
    utterances, speakers = list(data.speech.utterances), by_speaker(data.speech.utterances)
    if len(utterances) < _FEWEST_UTTERANCES:
        return utterances, []
    minutes = min(_SHARE * data.speech.seconds / 60, _MOST_MINUTES)
    if len(speakers) >= _ENOUGH_SPEAKERS:
        names = random.Random(data.seed).sample(sorted(speakers), round(_SHARE * len(speakers)))
        apart = [utterance for name in names for utterance in speakers[name]]
    else:
        apart = data.sample(minutes)
    ids = {utterance.id for utterance in apart}
    return [utterance for utterance in utterances if utterance.id not in ids], data.sample(minutes, apart)


@torch.no_grad()
def temperature(data: TrainingData, model: Model, utterances: list[Utterance]) -> float | None:
    """The divisor that turns the scores into the best probabilities of each frame's state; None if nothing aligns.

    A minute has thousands of frames but few word errors, so this is far steadier than trying LM weights on it.
    """
    batch = data.batch(utterances, model.front_end)
    frames, states, _ = data.aligner(model).align(batch, model.emissions, model.transitions, viterbi=True).posteriors
    speech = model.is_speech[states]
    if not speech.any():
        return None
    scores, states = model.emissions(batch.features[frames[speech]]), states[speech].long()
    priors = (torch.bincount(states, minlength=model.tying.states) + 1.0).log()
    losses = [torch.nn.functional.cross_entropy(scores / each + priors, states) for each in _TEMPERATURES.tolist()]
    return float(_TEMPERATURES[int(torch.stack(losses).argmin())])


def _letter_error(data: TrainingData, model: Model, grammar: Grammar, utterances: Sequence[Utterance]) -> float:
    found = Decoder(model, grammar).decode(data.speech.part(utterances), {})
    said = {u.id: [model.lexicon.display(word) for word in data.words[u.id] if word != UNKNOWN] for u in utterances}
    return letter_errors(said, {name: hypothesis.words for name, hypothesis in found.items()}).error_rate


def tuned(data: TrainingData, model: Model, seen: list[Utterance], unseen: list[Utterance]) -> Model:
    """With search weights, an n-gram of subwords, and the better of that and the words' as its default."""
    sentences = {name: [word for word in words if word != UNKNOWN] for name, words in data.words.items()}
    spellings = subword_spellings((word for words in sentences.values() for word in words), model.lexicon)
    if found := unseen and temperature(data, model, unseen):
        model = model.replace(tuned_weights=for_text(at_temperature(found), letter_count(sentences.values())))
    if not (found and spellings) or model.orthography.dictionary:  # whose words serve for those that are new
        return model
    text = [sentences[utterance.id] for utterance in seen]
    grammars = {
        "words": Grammar.from_ngram(NGram.estimate(text, 3)),
        "subwords": Grammar.from_ngram(subword_ngram(text, spellings), "subword"),
    }
    errors = {name: _letter_error(data, model, grammar, unseen) for name, grammar in grammars.items()}
    log.info(
        "Letter error on held-out speech, so far: %(words).1f%% with lm=words, %(subwords).1f%% with lm=subwords.",
        errors,
    )
    return model.replace(
        language_models={
            **model.language_models,
            "subwords": subword_ngram(list(sentences.values()), spellings).to_arpa(),
        },
        default_lm=min(errors, key=errors.__getitem__),
        provenance=model.provenance
        | {"held_out": {"letters": min(errors.values()), "seconds": data.speech.only(unseen).seconds}},
    )
