"""Each value of `method=` is the module of that name, and states its `METHOD`."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.adaptation.context import Context, Outcomes, Speaker


class Method(NamedTuple):
    """A way to adapt a batch of speakers, and what it needs."""

    adapt: Callable[[Context, list[Speaker]], Outcomes]
    densities: type[Emissions] = GaussianMixtures
    needs_bank: bool = False  # of reference speakers
    needs_parallel_speech: bool = False  # references who say the same; warping then takes the place of labels
    may_follow: tuple[str, ...] = ()  # a method with references starts from the unadapted model, or from these

    @property
    def needs_references(self) -> bool:
        return self.needs_bank or self.needs_parallel_speech

    def can_run_in(self, context: Context) -> bool:
        has_bank = context.given_bank is not None
        has_parallel_speech = context.given_references is not None and context.supervised
        return (
            isinstance(context.model.emissions, self.densities)
            and (has_bank or not self.needs_bank)
            and (has_parallel_speech or not self.needs_parallel_speech)
        )


def method_named(name: str) -> Method:
    return import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
