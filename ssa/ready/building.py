"""Training a ready model, and cutting it down to what may be shipped."""

import logging
from dataclasses import replace
from pathlib import Path

import torch

from ssa.acoustic.model import Model
from ssa.acoustic.ready import FOLDER, halved
from ssa.acoustic.search_weights import SearchWeights
from ssa.adaptation.bank import Bank
from ssa.adaptation.pooled_bank import pooled
from ssa.corpus.utterances import Corpus
from ssa.features.speech import Speech
from ssa.ready.augmentation import is_copy
from ssa.settings.training import Recipe
from ssa.text.lexicon.pronunciations import Lexicon, english_lexicon
from ssa.text.sphinx_english import ENGLISH
from ssa.training.recipes import read_recipe
from ssa.training.trainer import train

ENCODERS = {"english": "whisper-base", "english-mfcc": None}
_HIDDEN, _GAUSSIANS = 384, 10_000  # these two and the next two keep each model under 5 MB
_BASIS_NUMBERS, _GROUPS = 240_000, 3
_BANK_UTTERANCES = 20  # of each speaker
_MORE_LM = 1.2  # on an encoder, the general trigram deserves more weight than training gave the transcripts' own
log = logging.getLogger(__name__)


def _recipe(encoder: str | None) -> Recipe:
    """Without an encoder, `sat` without its transforms, so that one pass is enough.

    With one, a hidden layer is added. No state is skipped, as none was when the ready model was measured.
    """
    recipe = read_recipe("encoder" if encoder else "sat")
    *earlier, last = (replace(stage, skip=0.0) for stage in recipe.stages)
    last = replace(last, hidden=_HIDDEN) if encoder else replace(last, cmllr=[], gaussians=_GAUSSIANS, iterations=16)
    return replace(recipe, stages=[*earlier, last])


def _with_bank(model: Model, speech: Speech) -> Model:
    clean = ([u for u in own.utterances if not is_copy(u)][:_BANK_UTTERANCES] for own in speech.speakers.values())
    bank = Bank.build(model, speech.only(utterance for own in clean for utterance in own), mixtures=1)
    basis = model.priors["basis"]
    smaller = {"basis": basis[: _BASIS_NUMBERS // basis[0].numel()]}
    return model.replace(priors=model.priors | smaller | pooled(bank, model, _GROUPS))


def _without_words(model: Model) -> Model:
    """Of the transcripts there remain only how often people pause, and which phones follow which."""
    weights = dict(model.search_weights)
    if model.features.encoder:
        weights["word"] = SearchWeights(*(round(_MORE_LM * value, 2) for value in weights["word"]))
    return model.replace(
        lexicon=Lexicon({}, pauses={"": model.lexicon.pauses[""]}),
        language_models={"phones": model.language_models["phones"]},
        default_lm=ENGLISH,
        tuned_weights=weights,
        provenance=model.provenance | {"speaker_names": [], "narrow_band": True},
    )


def build(name: str, corpus: Corpus, scratch: Path, cache: Path, folder: Path = FOLDER) -> None:
    """Training resumes from a checkpoint in `scratch`."""
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    speech = Speech.load(corpus, cache=cache, encoder=ENCODERS[name], device=device)
    checkpoint = scratch / f"{name}.checkpoint"
    model = train(speech, english_lexicon(), _recipe(ENCODERS[name]), device=device, checkpoint=checkpoint)
    halved(_without_words(_with_bank(model, speech)).stored()).save(folder / name / "model", "model")
    log.info("%s takes %.2f MB.", name, sum(path.stat().st_size for path in (folder / name).iterdir()) / 1e6)
