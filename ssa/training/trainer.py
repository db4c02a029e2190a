"""Running a recipe."""

import logging
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import torch

from ssa import events
from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.graphs.language_models import LmChoice
from ssa.search.spoken_words import read_transcripts
from ssa.settings.adaptation import SupervisionSettings
from ssa.settings.training import Recipe, Stage
from ssa.storage.files import digest
from ssa.supervision import Output
from ssa.text.lexicon.for_training import fitted_to, lexicon_from
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.threads import without_spinning
from ssa.training import distributed
from ssa.training.checkpoints import Checkpoint
from ssa.training.data import TrainingData
from ssa.training.diagnosis import diagnosis
from ssa.training.fitting import refitted
from ssa.training.initialization.flat_start import flat_start
from ssa.training.initialization.long_recordings import first_cut
from ssa.training.initialization.warm_start import warm_start
from ssa.training.recipes import recipe_for
from ssa.training.self_training.labels import sorted_out
from ssa.training.self_training.partner_transcripts import is_partner_transcript
from ssa.training.self_training.rounds import with_untranscribed
from ssa.training.steps.boundaries import with_boundary_model
from ssa.training.steps.context_network import with_capacity
from ssa.training.steps.em import with_first_pass
from ssa.training.steps.priors import with_priors
from ssa.training.steps.rebuilding import rebuilt
from ssa.training.steps.stages import iterated, steps_of
from ssa.training.steps.transforms import maps_to_prototype

_FIRST_FITTING = 2  # the stage before which the model is good enough to tell what fits its transcript
_MOSTLY = 0.97  # if less of the speech does, the last stage looks again
log = logging.getLogger(__name__)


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
    lexicon = fitted_to(lexicon, (utterance.text for utterance in speech.utterances))
    words, lexicon = read_transcripts(speech.utterances, lexicon, speech)
    if not words or not lexicon.phones:
        raise InputError(
            "There is no speech with a transcript to train on. Mend the problems listed, or see docs/data.md. Without "
            "transcripts, add a recogniser such as partner=whisper-base."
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


def _from_transcripts(
    whole: TrainingData, lexicon: Lexicon, start: Model | None, device: torch.device, checkpoint: Path | None
) -> tuple[TrainingData, Model]:
    """All the stages. Also returns the speech that fits."""
    recipe = whole.recipe
    inputs = whole.speech.identity(), lexicon.as_bytes, replace(recipe, batch_frames=1), whole.seed
    run = digest(*inputs, *([start.fingerprint] if start else []))
    if state := Checkpoint.load(checkpoint, run, device) if checkpoint else None:
        log.info("Resuming after step %d.", state.steps)
    else:
        state = _beginning(whole, lexicon, start, device)
    done, model, transforms, optimizer, fitting = state
    data, steps = replace(fitting.applied(whole, lexicon), transforms=transforms), steps_of(recipe.stages)
    for step, (stage, iteration) in events.track(list(enumerate(steps, 1))[done:], "Training"):
        if iteration == 0:
            if _is_time_to_fit(whole, data, stage):
                fitting = refitted(whole, model, fitting)
                data = fitting.applied(whole, lexicon)
            model, optimizer = rebuilt(data, model, stage), {}
        else:
            model = iterated(data, model, step, stage, iteration, optimizer)
        # A resumed run has no alignments, so its first step must be one that makes them. So must its last.
        if checkpoint and distributed.rank() == 0 and step < len(steps) and Stage.realigns(*steps[step]):
            Checkpoint(step, model, data.transforms, optimizer, fitting).save(checkpoint, run)
    log.info("Learned from %.1f of %.1f minutes.", data.speech.seconds / 60, whole.speech.seconds / 60)
    events.report(diagnosis(data, model, fitting.problems))
    _report_gaps(data, model)
    return data, model


def _finished(data: TrainingData, model: Model) -> Model:
    model = with_priors(data, model) if data.recipe.priors else model
    model = with_boundary_model(data, model) if model.features.encoder else model
    model = model.replace(tuned_weights=model.search_weights)
    return with_first_pass(data, model, data.recipe.stages[-1]) if data.transforms else model


@without_spinning()
def train(
    speech: Speech,
    lexicon: Lexicon | None = None,
    recipe: Recipe | str | None = None,
    *,
    model: Model | None = None,
    supervision: SupervisionSettings | None = None,
    partners: Sequence[Output] = (),
    lm: LmChoice | None = None,
    seed: int = 0,
    device: torch.device | str = "cpu",
    checkpoint: Path | None = None,
) -> Model:
    """Train a model. Under `torch.distributed`, every process calls this alike.

    Args:
        lexicon: By default eSpeak NG's pronunciations if the transcripts are English, and otherwise their letters.
        recipe: By default `mono`, or `encoder` for speech that was loaded with one.
        model: Any model, whose alignments take the place of a flat start.
        supervision: Where the labels come from; by default the transcripts, or with partners `auto`.
        partners: What other recognisers made of the speech that has no transcript.
        lm: To recognise that speech with; by default an n-gram of the training text.
        checkpoint: A file that is written before each iteration that aligns, and from which the same call resumes.
    """
    if lexicon is None and speech.corpus_lexicon:
        cure = "Give it as ssa.read_lexicon(corpus.lexicon), or call ssa.System.train."
        warnings.warn(f"ssa.train pronounces by eSpeak NG, and not by {speech.corpus_lexicon}. {cure}", stacklevel=2)
    recipe, device = recipe_for(speech.settings, recipe), torch.device(device)
    supervision = supervision or SupervisionSettings(supervision="auto" if partners else "transcripts")
    first, rest = sorted_out(speech, supervision, partners, lm)
    sized = with_capacity(recipe, first, first.only(u for u in first.utterances if u.has_text).seconds / 60, device)
    with ExitStack() as stack:
        problems = (
            stack.enter_context(events.collected())
            if any(is_partner_transcript(u.id) for u in first.utterances)
            else []
        )
        whole, lexicon = _training_data(first, lexicon or lexicon_from(None, None, None), sized, seed, device)
        data, model = _from_transcripts(whole, lexicon, model, device, checkpoint)
    events.report(problem for problem in problems if not is_partner_transcript(problem.subject))
    return _finished(*(with_untranscribed(data, model, rest, recipe) if rest else (data, model)))
