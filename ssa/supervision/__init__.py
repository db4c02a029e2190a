"""Where labels come from. Each value of `supervision=` is the module of that name, and states its `SUPERVISION`."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Hypothesis
from ssa.search.speakers import Adapted
from ssa.settings.adaptation import SupervisionSettings

if TYPE_CHECKING:
    from ssa.supervision.labelling.decoded import DecodedSpeech

Output = Mapping[str, Hypothesis]  # of any recogniser, by utterance id
WordWeights = Mapping[str, Sequence[float]]  # for each word of each utterance's hypothesis
Relabel = Callable[[Decoder, "DecodedSpeech", Adapted, Sequence[Output], Sequence[Output]], "DecodedSpeech"]


class Supervision(NamedTuple):
    """`weigh` takes the model's output and its partners'. Without it, every frame counts, pauses too."""

    weigh: Callable[[Output, Sequence[Output], SupervisionSettings], WordWeights] | None = None
    needs_transcripts: bool = False
    takes_transcripts: bool = False  # where there are some, and recognises the rest
    needs_partners: bool = False
    all_paths: bool = False  # labels are the lattice's posteriors, and not the best path
    relabel: Relabel | None = None  # may overrule the model, given the outputs of our other models and of outside ones

    @property
    def takes_partners(self) -> bool:
        return self.needs_partners or self.relabel is not None


def supervision_of(settings: SupervisionSettings) -> Supervision:
    """Supervisions that are joined by + multiply their weights."""
    parts = [import_module(f"{__name__}.{name}").SUPERVISION for name in settings.supervision.split("+")]
    if len(parts) == 1:
        return parts[0]

    def weigh(output: Output, partners: Sequence[Output], settings: SupervisionSettings) -> WordWeights:
        first, second = (part.weigh(output, partners, settings) for part in parts)
        return {name: [a * b for a, b in zip(first[name], second[name])] for name in output}

    return Supervision(weigh, needs_partners=any(part.needs_partners for part in parts))
