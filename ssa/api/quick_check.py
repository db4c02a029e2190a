"""Checking transcripts when there is no model, with one that is trained on the spot."""

import logging

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.job import Job
from ssa.features.speech import Speech
from ssa.recognition.alignment import align_with_gaps
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech
from ssa.search.alignment.with_gaps.faults import described, fault_counts, faults_of, told
from ssa.search.alignment.with_gaps.screening import UNLIKE
from ssa.settings.commands import Check
from ssa.settings.training import Recipe, Stage
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training.diagnosis import TRAINING
from ssa.training.trainer import train

# A model is no judge if it loses its place so often, for each word and in all, in the transcripts that it accepts.
_WEAK, _SEVERAL = 0.006, 5
_QUICK = Recipe(
    stages=[
        Stage(name="flat", algorithm="baum-welch", iterations=8, mixtures=1, minutes=15, shortest=True),
        Stage(name="quick", iterations=6, mixtures=2, minutes=45),
    ]
)

log = logging.getLogger(__name__)


def _quick_model(job: Job[Check], speech: Speech, lexicon: Lexicon) -> Model:
    """What training finds in single recordings is left for the alignment that follows, or it would be told twice."""
    log.info("There is no model=, so a quick one is trained to check the transcripts with. It is not kept.")
    with events.collected() as problems:
        model = train(speech, lexicon, _QUICK, seed=job.settings.seed, device=job.device)
    events.report(problem for problem in problems if problem.subject in (TRAINING, "lexicon"))
    return model


def _is_weak(aligned: AlignedSpeech) -> bool:
    accepted = [alignment for alignment in aligned.alignments.values() if not alignment.refusal]
    return fault_counts(accepted)["unsaid_runs"] >= max(_SEVERAL, _WEAK * sum(len(own.words) for own in accepted))


def _plain_faults(aligned: AlignedSpeech) -> dict[str, int]:
    """Tell only what even a weak model cannot mistake: speech with no text at all, and text with no room."""
    speech, doubted, gaps = aligned.recordings.whole, list[str](), 0
    for utterance in speech.utterances:
        alignment = aligned.alignments[utterance.id]
        if alignment.refusal and UNLIKE in alignment.refusal:
            doubted.append(utterance.id)
        elif alignment.refusal:
            events.set_aside(utterance.id, alignment.refusal)
        else:
            for gap in (own for own in told(faults_of(alignment, utterance, speech.settings)) if not own.unsaid):
                events.caution(utterance.id, described(gap, utterance))
                gaps += 1
    worst = f" It could not follow {len(doubted)} utterance(s), such as {', '.join(doubted[:3])}." * bool(doubted)
    events.caution(
        "transcripts",
        f"the quick model is too weak to judge their words, as is usual with spontaneous speech.{worst} Train a model "
        "with encoder=whisper-base, which leaves out what does not fit, and check again with that as model=.",
    )
    return fault_counts([]) | {"gaps": gaps}


def quick_check(job: Job[Check], speech: Speech, lexicon: Lexicon) -> dict[str, int]:
    """Tell the faults, and count them."""
    model = _quick_model(job, speech, lexicon)
    with events.collected() as problems:
        aligned = align_with_gaps(model, speech)
    if _is_weak(aligned):
        return _plain_faults(aligned)
    events.report(problems)
    return fault_counts(aligned.alignments.values())
