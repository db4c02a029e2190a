"""Whether a run went well, and what to do next. The bounds are rules of thumb for someone who corrects drafts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ssa.acoustic.model import Model
from ssa.events import Problem
from ssa.scoring.counts import Score
from ssa.training.diagnosis import TRAINING

_GOOD, _USABLE = 15.0, 35.0  # per cent of the letters
_MANY_UNKNOWN, _MUCH_UNUSED = 10.0, 0.1  # per cent of the words; a share of the utterances
_OUTLIER, _FEWEST_TOKENS = 1.5, 50  # times the error of all speakers; that one must have said to be judged
_STUDIO = "Correct drafts in `ssa studio`, which offers the most useful ones first and trains again on them."


class Verdict(NamedTuple):
    summary: str
    is_good: bool | None  # None if it cannot be known
    next_steps: Sequence[str]


def _quality(error: float, unit: str) -> str:
    wrong = f"{error:.0f}% of the {unit}s are wrong"
    if error < _GOOD:
        return f"{wrong}, so correcting the drafts should be quicker than typing."
    if error < _USABLE:
        return f"{wrong}, so the drafts can be read and searched, but need much correcting."
    return f"{wrong}, so the drafts are of little use yet."


def _error_of(metrics: Mapping[str, Any]) -> tuple[float, str]:
    """Of letters where they are counted, since words differ so much in length between languages."""
    if "letter_error_rate" in metrics:
        return metrics["letter_error_rate"], "letter"
    return metrics["error_rate"], metrics["unit"]


def _from_errors(score: Score, metrics: Mapping[str, Any]) -> Iterator[str]:
    total = score.total
    if (unknown := metrics.get("out_of_vocabulary", 0)) > _MANY_UNKNOWN:
        yield f"{unknown:.0f}% of the words said are not in the language model. Add text, or use lm=subwords."
    if total.error_rate > _GOOD and 2 * total.deletions > total.errors:
        yield "Most errors are words that were missed. Listen whether they are audible, and decode with tune=true."
    if total.error_rate > _GOOD and 2 * total.insertions > total.errors:
        yield "Most errors are extra words. Listen below whether the transcripts leave speech out."
    speakers = {name: own.error_rate for name, own in score.by_speaker.items() if own.tokens >= _FEWEST_TOKENS}
    if speakers and speakers[worst := max(speakers, key=speakers.__getitem__)] > max(
        _OUTLIER * total.error_rate, _GOOD
    ):
        yield f"{worst} has far more errors than the others. Check those recordings, and adapt to that voice."


def _from_set_aside(problems: Sequence[Problem]) -> list[str]:
    count = len({problem.subject for problem in problems if problem.set_aside})
    return [f"{count} item(s) were set aside. The table of problems below gives the cure for each."] * bool(count)


def _better_features(model: Model) -> list[str]:
    advice = "This model is one of cepstra. One with encoder=whisper-base makes about half as many letter errors."
    return [advice] * (not model.features.encoder)


def of_decoding(
    model: Model, score: Score | None, metrics: Mapping[str, Any], problems: Sequence[Problem], *, is_adapted: bool
) -> Verdict:
    if not score:
        steps = ["Listen to the samples below. To get a figure, transcribe a few minutes and decode those.", _STUDIO]
        summary = "The speech is recognised. It has no transcripts, so the errors cannot be counted."
        return Verdict(summary, None, [*_from_set_aside(problems), *steps])
    error, unit = _error_of(metrics)
    adapting = ["Adapt to these speakers with `ssa adapt`, and give its out= as profiles=."] * (not is_adapted)
    steps = [*_from_set_aside(problems), *_from_errors(score, metrics)]
    if error < _GOOD:
        steps.append("Transcribe whole recordings with `ssa transcribe` and the same keys.")
    else:
        steps += [*_better_features(model), *adapting, _STUDIO]
    outcome = "went well" if error < _GOOD else "went fairly well" if error < _USABLE else "went badly"
    return Verdict(f"Recognition {outcome}: {_quality(error, unit)}", error < _USABLE, steps)


def of_training(model: Model, score: Score | None, metrics: Mapping[str, Any], problems: Sequence[Problem]) -> Verdict:
    faults = [problem.reason[0].upper() + problem.reason[1:] for problem in problems if problem.subject == TRAINING]
    unused = len({problem.subject for problem in problems if problem.set_aside})
    error, unit = _error_of(metrics) if score else (metrics.get("held_out_letter_error_rate"), "letter")
    steps = [*faults, *_from_set_aside(problems), *(_from_errors(score, metrics) if score else ())]
    steps += ["Give test= other transcribed speech, to see the final model's errors and confusions."] * (not score)
    if error is None or error >= _GOOD:
        steps += [*_better_features(model), f"Transcribe more. {_STUDIO}"]
    steps.append("Transcribe other recordings with `ssa transcribe`, with this folder as model=.")
    if faults or (error or 0) >= _USABLE:
        outcome, is_good = "Training did not give a good model.", False
    elif unused > _MUCH_UNUSED * (unused + metrics["utterances"]):
        outcome, is_good = "Training finished, but without much of the speech.", False
    else:
        outcome, is_good = "Training went well.", True
    amount = f"It had {60 * metrics['hours']:.1f} minutes of speech."
    where = "On the test speech" if score else "On a little speech that it held out"
    figure = "Its errors have not been measured." if error is None else f"{where}, {_quality(error, unit)}"
    return Verdict(f"{outcome} {amount} {figure}", is_good, steps)
