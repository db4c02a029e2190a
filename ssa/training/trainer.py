"""Running a recipe."""

import logging
import time
from dataclasses import replace
from pathlib import Path

import torch
from torch import Tensor

from ssa import events
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.files import digest
from ssa.search.transcripts import read_transcripts
from ssa.settings.training import Recipe, Stage
from ssa.text.lexicon import Lexicon
from ssa.training import distributed
from ssa.training.checkpoints import Checkpoint
from ssa.training.data import TrainingData
from ssa.training.diagnosis import diagnosis
from ssa.training.edges import with_edge_model
from ssa.training.em import em_step, with_first_pass
from ssa.training.fitting import refitted
from ssa.training.flat_start import flat_start
from ssa.training.long_recordings import first_cut
from ssa.training.mmi import mmi_step
from ssa.training.priors import with_priors
from ssa.training.rebuilding import rebuilt
from ssa.training.recipes import recipe_for
from ssa.training.transforms import maps_to_prototype, update_speaker_transforms, with_mllt
from ssa.training.warm_start import warm_start

_FIRST_FITTING = 2  # the stage before which the model is good enough to tell what fits its transcript
_MOSTLY = 0.97  # if less of the speech does, the last stage looks again
log = logging.getLogger(__name__)


def _iterate(
    data: TrainingData, model: Model, stage: Stage, iteration: int, optimizer: dict[str, Tensor]
) -> tuple[Model, dict[str, float]]:
    figures, began = {}, time.perf_counter()
    if iteration in stage.mllt:
        model, report = with_mllt(data, model)
        figures["mllt_gain"] = report.gain
    if iteration in stage.cmllr:
        figures["cmllr_gain"] = update_speaker_transforms(data, model).gain
    utterances = data.sample(stage.minutes, shortest=stage.shortest)
    if stage.algorithm == "mmi":
        model, figures["mmi_objective"] = mmi_step(data, model, stage, iteration, utterances, optimizer)
    else:
        model, figures["log_likelihood"], report = em_step(data, model, stage, iteration, utterances)
        figures["floored"] = report.floored
    figures["states"] = model.tying.states
    if isinstance(model.emissions, GaussianMixtures):
        figures["gaussians"] = len(model.emissions.means)
    figures["times_real_time"] = data.speech.only(utterances).seconds / (time.perf_counter() - began)
    return model, figures


def _is_time_to_fit(whole: TrainingData, data: TrainingData, stage: Stage) -> bool:
    later = data.recipe.stages[_FIRST_FITTING:]
    if not later or data.transforms:  # the search knows nothing of the speakers' transforms
        return False
    return stage is later[0] or (stage is later[-1] and data.speech.seconds < _MOSTLY * whole.speech.seconds)


def _report_gaps(data: TrainingData, model: Model) -> None:
    """List what the last pass could not align, and the phones that no transcript has."""
    aligner = data.aligner(model)
    aligner.failures = {
        name: reason for part in distributed.all_gather(aligner.failures) for name, reason in part.items()
    }
    aligner.report_failures()
    said = {word for words in data.words.values() for word in words}
    seen = {phone for word in said for phones, _ in model.lexicon.pronunciations(word) for phone in phones}
    if unseen := sorted(set(model.lexicon.phones) - seen):
        events.caution("lexicon", f"no transcript has the phones {' '.join(unseen)}, so they are untrained.")


def _training_data(
    speech: Speech, lexicon: Lexicon, recipe: Recipe, seed: int, device: torch.device
) -> tuple[TrainingData, Lexicon]:
    """All the speech that has a transcript, and the lexicon with its words."""
    words, lexicon = read_transcripts(speech.utterances, lexicon)
    if not words or not lexicon.phones:
        raise InputError(
            "There is no speech with a transcript to train on. Mend the problems listed, or see docs/data.md."
        )
    speech = speech.only(utterance for utterance in speech.utterances if utterance.id in words)
    phones = sum(len(lexicon.phones_of(said)) for said in words.values())
    data = TrainingData(speech.with_means(speech.speaker_means), words, phones, recipe, seed)
    if recipe.prototype:
        prototype = min(speech.speakers) if recipe.prototype == "first" else recipe.prototype
        data.recipe = replace(recipe, prototype=prototype)
        data.maps = maps_to_prototype(data, prototype, lexicon.tokenize, device)
    return data, lexicon


def _beginning(whole: TrainingData, lexicon: Lexicon, start: Model | None, device: torch.device) -> Checkpoint:
    if start:
        model, fitting = warm_start(whole, lexicon, start, device)
    else:
        fitting = first_cut(whole, lexicon, device)
        model = flat_start(fitting.applied(whole, lexicon), lexicon, device)
    return Checkpoint(0, model, {}, {}, fitting)


def train(
    speech: Speech,
    lexicon: Lexicon | None = None,
    recipe: Recipe | str | None = None,
    *,
    model: Model | None = None,
    seed: int = 0,
    device: torch.device | str = "cpu",
    checkpoint: Path | None = None,
) -> Model:
    """Train a model. Under `torch.distributed`, every process calls this alike.

    Args:
        lexicon: By default, eSpeak NG's pronunciations for US English.
        recipe: By default `mono`, or `encoder` for speech that was loaded with one.
        model: Any model, whose alignments take the place of a flat start.
        checkpoint: A file that is written after each iteration, and from which the same call resumes.
    """
    recipe, device = recipe_for(speech.settings, recipe), torch.device(device)
    whole, lexicon = _training_data(speech, lexicon or Lexicon({}, "espeak"), recipe, seed, device)
    inputs = speech.only(whole.speech.utterances).identity(), lexicon.as_bytes, replace(recipe, batch_frames=1), seed
    run = digest(*inputs, *([model.fingerprint] if model else []))
    if state := Checkpoint.load(checkpoint, run, device) if checkpoint else None:
        log.info("Resuming after step %d.", state.steps)
    else:
        state = _beginning(whole, lexicon, model, device)
    done, model, transforms, optimizer, fitting = state
    data = replace(fitting.applied(whole, lexicon), transforms=transforms)

    steps = [(stage, iteration) for stage in recipe.stages for iteration in range(stage.iterations + 1)]
    for step, (stage, iteration) in events.track(list(enumerate(steps, 1))[done:], "Training"):
        if iteration == 0:
            if _is_time_to_fit(whole, data, stage):
                fitting = refitted(whole, model, fitting)
                data = fitting.applied(whole, lexicon)
            model, optimizer = rebuilt(data, model, stage), {}
        else:
            model, figures = _iterate(data, model, stage, iteration, optimizer)
            events.record(step, {f"train/{name}": value for name, value in figures.items()})
            figures.pop("floored", None)  # beside the others it would read as a failure
            shown = ", ".join(f"{name.replace('_', ' ')} {value:.5g}" for name, value in figures.items())
            level = logging.INFO if iteration == stage.iterations else logging.DEBUG
            log.log(level, "%s %d: %s", stage.name, iteration, shown)
        # The last step is left out, so that a resumed run always has a pass from which to list failures.
        if checkpoint and distributed.rank() == 0 and step < len(steps):
            Checkpoint(step, model, data.transforms, optimizer, fitting).save(checkpoint, run)
    log.info("Learned from %.1f of %.1f minutes.", data.speech.seconds / 60, whole.speech.seconds / 60)
    events.report(diagnosis(data, model, fitting.problems))
    _report_gaps(data, model)
    model = with_priors(data, model) if recipe.priors else model
    model = with_edge_model(data, model) if model.features.encoder else model
    model = model.replace(tuned_weights=model.search_weights)
    return with_first_pass(data, model, recipe.stages[-1]) if data.transforms else model
