"""What `method=` means: a chain of methods, and what that chain needs."""

from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.methods import method_named
from ssa.errors import InputError
from ssa.settings.adaptation import AdaptationSettings

# `auto` is the first of these that can run. Each weighs the speech against priors, so it suits any amount of it.
_AUTO = (
    ["borrow", "tree-mllr", "tree-map"],
    ["basis-cmllr", "tree-mllr", "tree-map"],
    ["normalize", "pdf-map", "map"],
    ["map"],
)


def named_chain(settings: AdaptationSettings) -> list[str]:
    """The methods that the settings name, once their order is checked. `auto` and `none` name none."""
    names = settings.method.split("+")
    chain = [name for name in names if name not in ("auto", "none")]
    for place, name in enumerate(chain):
        method = method_named(name)
        if method.needs_references and tuple(chain[:place]) not in ((), method.may_follow):
            raise InputError(f"method={settings.method}: {name} starts from the unadapted model. Put it first.")
    return chain


def chain_of(context: Context) -> list[str]:
    if context.settings.method != "auto":
        return named_chain(context.settings)
    chain = next(chain for chain in _AUTO if all(method_named(name).can_run_in(context) for name in chain))
    # A speaker-adaptive model gets its transform whatever the chain is.
    has_basis = context.model.first_pass is None and "basis" in context.model.priors
    return [name for name in chain if has_basis or name != "basis-cmllr"]


def needs_labels(chain: list[str]) -> bool:
    return not chain or not all(method_named(name).needs_parallel_speech for name in chain)


def needs_references(chain: list[str]) -> bool:
    return any(method_named(name).needs_references for name in chain)


def uses_bank(model: Model, settings: AdaptationSettings) -> bool:
    """Would these settings use references as a bank, if there were any?"""
    if settings.method == "auto":
        return isinstance(model.emissions, method_named("borrow").densities)
    return any(method_named(name).needs_bank for name in named_chain(settings))
