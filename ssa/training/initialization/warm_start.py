"""The first model from another model's alignments, whatever that one's language, phones and features."""

import logging
from dataclasses import replace

import numpy as np
import torch

from ssa import events
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT
from ssa.acoustic.tying import Tying
from ssa.errors import InputError
from ssa.estimation.densities import reestimated
from ssa.estimation.statistics import Statistics
from ssa.features.front_end import FrontEnd
from ssa.features.pieces import piece_of
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech, GapAligner
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.alignment.with_gaps.faults import problems_of
from ssa.search.alignment.with_gaps.fitting_speech import fitting_stretches
from ssa.text.languages import has_voice
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training.data import STATE_MINUTES, TrainingData
from ssa.training.fitting import Fitting
from ssa.training.initialization.flat_start import monophones, untrained
from ssa.training.initialization.long_recordings import PLAIN_VOICE, is_long
from ssa.training.initialization.silence import with_silence_learned
from ssa.training.steps.reductions import NO_STATE, Labels, as_posteriors, front_end_for
from ssa.transcript.cutting import true_ranges

log = logging.getLogger(__name__)


def _lexicon_for(start: Model, lexicon: Lexicon, words: list[str]) -> Lexicon:
    """The training words in the phones of `start`."""
    own = start.lexicon
    if (lexicon.source == "graphemes") == (own.source == "graphemes") and {*lexicon.phones} <= {*own.phones}:
        return lexicon
    writing = replace(lexicon.orthography, spaced=True)  # the words have been cut already
    says_ipa = writing.pronounced_by not in ("espeak", "letters", "analogy")
    if says_ipa or not own.is_of(lexicon.language):
        own = own.for_language(lexicon.language if says_ipa or has_voice(lexicon.language) else PLAIN_VOICE)
    elif lexicon.source == "graphemes" and own.source == "file" and own.is_foreign(words):
        own = own.for_language(PLAIN_VOICE)
    if not says_ipa:
        writing = replace(own.orthography, signs=writing.signs, capitals=writing.capitals, spaced=True)
    own = replace(own, orthography=writing)
    with events.collected():
        return own.covering(words)


def _start_alignments(start: Model, whole: TrainingData, lexicon: Lexicon) -> AlignedSpeech:
    """All the long utterances, and a sample of the others. Their words are spelled out, for the other lexicon."""
    long = [utterance for utterance in whole.speech.utterances if is_long(whole.speech, utterance)]
    chosen = sorted({*long, *whole.sample(STATE_MINUTES)}, key=lambda utterance: utterance.id)
    speech = whole.speech.only(replace(utterance, text=" ".join(whole.words[utterance.id])) for utterance in chosen)
    words = [word for utterance in chosen for word in whole.words[utterance.id]]
    aligning = start.replace(lexicon=_lexicon_for(start, lexicon, words))
    with events.collected():
        return GapAligner(aligning, speech.with_features(start.features)).align()


def _spread(states: np.ndarray, boundaries: np.ndarray, labels: np.ndarray) -> None:
    """Share the runs of frames between `boundaries` evenly among the states."""
    steps = np.linspace(0, len(boundaries) - 1, len(states) + 1)
    cuts = np.interp(steps, np.arange(len(boundaries)), boundaries).round().astype(int).clip(0, len(labels))
    labels[cuts[0] : cuts[-1]] = states.repeat(np.diff(cuts))


def _labels(alignment: TextAlignment, quiet: np.ndarray, ratio: float, tying: Tying, lexicon: Lexicon) -> np.ndarray:
    """Each word keeps its time, and its own phones take the places of the other model's, in proportion.

    Args:
        quiet: The other model's frames of silence.
        ratio: How many of these frames make one of the other model's.
    """
    labels, starts = np.full(round(ratio * (len(quiet) + 2)), NO_STATE), alignment.phones[:, 1]

    def states_of(phones: list[int]) -> np.ndarray:
        return (nodes := tying.roots[phones].ravel())[nodes >= 0]

    for pause in true_ranges(quiet):
        _spread(states_of([SILENT]), ratio * np.array(pause), labels)
    for word in alignment.words:
        boundaries = np.append(starts[slice(*starts.searchsorted([word.first, word.end]))], word.end)
        phones = [tying.phones.numbers[name] for name in lexicon.pronunciations(word.word)[0][0]]
        _spread(states_of(phones), ratio * boundaries, labels)
    return labels


def _labels_of_pieces(speech: Speech, fitting: Fitting, labels: Labels) -> Labels:
    """As `fitting` cuts the speech."""
    cut: dict[str, np.ndarray] = {}
    for whole in (utterance for utterance in speech.utterances if utterance.id in labels):
        ranges = [stretch[:2] for stretch in fitting.stretches.get(whole.id, [(0, speech.frames(whole))])]
        cut |= {piece_of(speech, whole, first, end).id: labels[whole.id][first:end] for first, end in ranges}
    return cut


def _estimated(data: TrainingData, model: Model, labels: Labels) -> Model:
    emissions = model.emissions
    assert isinstance(emissions, GaussianMixtures)
    stats = Statistics.total(
        Statistics.of(emissions, data.batch([u], model.front_end).features, as_posteriors(labels[u.id], model.device))
        for u in data.speech.utterances
        if u.id in labels
    )
    emissions = reestimated(emissions, stats, data.recipe.variance_floor, tied=model.ties_variances)[0]
    return model.replace(emissions=emissions)


def warm_start(whole: TrainingData, lexicon: Lexicon, start: Model, device: torch.device) -> tuple[Model, Fitting]:
    """Monophones, and the sentences that were found in the long recordings."""
    speech, tying = whole.speech, monophones(whole.recipe, lexicon)
    aligned = _start_alignments(start, whole, lexicon)
    ratio, is_silent = start.features.frame_shift / speech.settings.frame_shift, start.tying.phone_of_state == SILENT
    long = {utterance.id for utterance in speech.utterances if is_long(speech, utterance)}
    fitting = Fitting(
        {name: [s.scaled(ratio) for s in found] for name, found in fitting_stretches(aligned).items() if name in long},
        [problem for problem in problems_of(aligned) if problem.subject in long],
    )
    labels = {
        name: _labels(alignment, is_silent[alignment.states] & (alignment.states >= 0), ratio, tying, lexicon)
        for name, alignment in aligned.alignments.items()
        if (alignment.phones[:, 0] >= FILLERS).any()
    }
    if not (cut := _labels_of_pieces(speech, fitting, labels)):
        raise InputError(
            f"The model to start from found no transcript in its speech, such as {speech.utterances[0].audio}. Check "
            "the transcripts and language=, or leave out model=."
        )
    data = fitting.applied(whole, lexicon)
    log.info("Starting from the other model's alignment of %d utterance(s).", len(cut))
    front_end = FrontEnd.with_deltas(speech.settings).to(device)
    front_end = front_end_for(data, cut, tying.states, device) if speech.settings.encoder else front_end
    return with_silence_learned(data, _estimated(data, untrained(data, lexicon, front_end), cut)), fitting
