"""When to stop: the model's error now, and what ten more minutes of transcribing would bring."""

from ssa.acoustic.model import Model
from ssa.api import comparisons
from ssa.api.job import Job
from ssa.api.new_model_errors import transcribed_test
from ssa.api.selection.candidates import Candidates
from ssa.scoring.bootstrap import Interval
from ssa.selection.forecast import error_after, error_from_doubt
from ssa.selection.phrases import costs_of
from ssa.settings.commands import Select

_MORE = 600.0  # seconds of the budget


def forecast(candidates: Candidates, error: float, seconds: float) -> Interval:
    """The letter error after so many more seconds of the budget, or after all that is left."""
    share = min(seconds / max(costs_of(candidates.phrases).sum(), 1e-9), 1.0)
    return error_after(error, candidates.transcribed_letters, share * float(candidates.readings.letters.sum()))


def _error_now(job: Job[Select], model: Model, candidates: Candidates) -> tuple[float | None, str]:
    """The best figure that there is, and a sentence about it."""
    if name := job.settings.test:
        error = comparisons.error_rates(job, model, transcribed_test(job, name), job.settings.lm)["letter"]
        return error, f"Letter error is {error:.1f}% on {name}."
    cure = "To measure the error, give test= other transcribed speech."
    if candidates.has_telling_doubts:
        error, low, high = error_from_doubt(candidates.readings.doubtful_share)
        return (
            error,
            f"By the model's own doubts, its letter error is about {error:.0f}% ({low:.0f} to {high:.0f}). {cure}",
        )
    if held_out := model.provenance.get("held_out"):
        error = held_out["letters"]
        return error, f"Letter error is probably under the {error:.0f}% that it was halfway through training. {cure}"
    return None, cure


def add_outlook(job: Job[Select], model: Model, candidates: Candidates) -> None:
    if model.is_ready or not candidates.phrases:
        return
    error, now = _error_now(job, model, candidates)
    if not (error and candidates.transcribed_letters):
        job.result.tell(now)
        return
    job.result.add_figures(letter_error_rate=error)
    later = forecast(candidates, error, _MORE)
    usual, most, least = (error - value for value in later if value is not None)
    job.result.add_figures(gain_of_ten_minutes=usual)
    job.result.metrics["forecast"] = list(later)
    job.result.tell(
        f"{now} Ten more minutes of stretches should lower it by {usual:.1f} points ({least:.1f} to {most:.1f}), once "
        "you train again."
    )
