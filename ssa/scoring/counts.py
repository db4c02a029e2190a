"""Errors in all, by speaker and by token."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass

from ssa.errors import InputError
from ssa.scoring.edits import COSTS, pair_up
from ssa.text.orthography.words import plain

Transcripts = Mapping[str, Sequence[str]]
# (reference token, recognised token), with None opposite an insertion or a deletion
Confusions = Counter[tuple[str | None, str | None]]


@dataclass(frozen=True)
class ErrorCounts:
    """Rates are percentages of the reference tokens."""

    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @classmethod
    def of(cls, confusions: Confusions) -> "ErrorCounts":
        counts = [0, 0, 0, 0]
        for (ref, hyp), count in confusions.items():
            counts[3 if ref is None else 2 if hyp is None else ref != hyp] += count
        return cls(*counts)

    @property
    def tokens(self) -> int:
        return self.correct + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def error_rate(self) -> float:
        return 100 * self.errors / max(self.tokens, 1)

    @property
    def accuracy(self) -> float:
        return 100 - self.error_rate

    @property
    def percent_correct(self) -> float:
        return 100 * self.correct / max(self.tokens, 1)

    def summary(self) -> dict[str, float]:
        derived = ("errors", "percent_correct", "accuracy", "error_rate")
        return {"tokens": self.tokens, **asdict(self), **{name: getattr(self, name) for name in derived}}


@dataclass(frozen=True)
class Score:
    """How hypotheses compare with their references."""

    confusions_by_speaker: dict[str, Confusions]

    @property
    def confusions(self) -> Confusions:
        return _merged(self.confusions_by_speaker.values())

    @property
    def total(self) -> ErrorCounts:
        return ErrorCounts.of(self.confusions)

    @property
    def by_speaker(self) -> dict[str, ErrorCounts]:
        return {name: ErrorCounts.of(counts) for name, counts in sorted(self.confusions_by_speaker.items())}

    @property
    def by_token(self) -> dict[str, ErrorCounts]:
        """An insertion counts against the token inserted, and any other error against the reference."""
        grouped: dict[str, Confusions] = defaultdict(Counter)
        for (ref, hyp), count in self.confusions.items():
            grouped[str(hyp if ref is None else ref)][ref, hyp] = count
        return {token: ErrorCounts.of(counts) for token, counts in sorted(grouped.items())}


def _merged(parts: Iterable[Confusions]) -> Confusions:
    total: Confusions = Counter()
    for part in parts:
        total.update(part)
    return total


def _in_opposite_cases(references: Transcripts, hypotheses: Transcripts) -> bool:
    """Is one side all in capitals and the other in none? Letters such as ß, which have no capital, do not count."""
    letters = ({c for tokens in side.values() for c in "".join(tokens)} for side in (references, hypotheses))
    cases = [{c.isupper() for c in side if c.isupper() or (c.islower() and len(c.upper()) == 1)} for side in letters]
    return cases in ([{True}, {False}], [{False}, {True}])


def score(
    references: Transcripts,
    hypotheses: Transcripts,
    speakers: Mapping[str, str] | None = None,
    *,
    costs: str = "minimal",
    ignore_case: bool | None = None,
) -> Score:
    """Compare token sequences by utterance id. A reference with no hypothesis is all deletions.

    Args:
        ignore_case: By default, only where one side is in upper case and the other in lower case: in phone alphabets
            such as SAMPA, case tells sounds apart.
    """
    if costs not in COSTS:
        raise InputError(f"costs={costs} is not known. Choose from {', '.join(COSTS)}.")
    for name, tokens in (*references.items(), *hypotheses.items()):
        if isinstance(tokens, str) or not all(isinstance(token, str) for token in tokens):
            raise InputError(f"{name} is given as a {type(tokens).__name__}. Give a list of its words or phones.")
    if _in_opposite_cases(references, hypotheses) if ignore_case is None else ignore_case:
        references, hypotheses = (
            {name: list(map(plain, tokens)) for name, tokens in side.items()} for side in (references, hypotheses)
        )
    confusions: dict[str, Confusions] = defaultdict(Counter)
    for name, ref in references.items():
        hyp = hypotheses.get(name, ())
        confusions[speakers[name] if speakers else "all"].update(
            (None if i is None else ref[i], None if j is None else hyp[j]) for i, j in pair_up(ref, hyp, costs)
        )
    return Score(dict(confusions))


def letter_errors(references: Transcripts, hypotheses: Transcripts) -> ErrorCounts:
    """Of sequences of words. Case and spaces do not count."""
    said, recognized = (
        {name: list(plain("".join(words))) for name, words in side.items()} for side in (references, hypotheses)
    )
    return score(said, recognized, ignore_case=False).total
