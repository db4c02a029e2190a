"""Settings of sentence selection."""

from dataclasses import dataclass

from ssa.errors import InputError
from ssa.settings.keys import Settings, key

CRITERIA = ("kld", "kld-taylor", "kld-sentence", "gain", "balanced", "longest", "random", "doubt", "coverage", "match")
UNITS = ("phone", "diphone", "triphone", "state")


@dataclass(kw_only=True)
class SelectionSettings(Settings):
    size: int | None = key(None, "how many sentences; 10 if there is no seconds= either", least=0)
    seconds: float | None = key(None, "or how much speech; estimated from the text where there is no audio", least=0)
    criterion: str = key("kld", "how sentences are valued", choices=CRITERIA)
    unit: str | None = key(None, "what is counted; by default phones, or for gain triphones", choices=UNITS)
    rare: float | None = key(None, "ignore units that the pool has fewer of; by default 15% of the average", least=0)
    kld_floor: float = key(0.1, "kld: the count that every unit starts from, so that none is zero", least=1e-12)
    kld_delta: float = key(1e-25, "kld-sentence: stands in for a count or an error rate of zero", least=1e-300)
    fill: bool = key(True, "kld: when the divergence stops falling, still fill the budget")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None and self.seconds is not None:
            raise InputError("size= and seconds= are both set. Give one of them.")
