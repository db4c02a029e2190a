"""Recipes: lists of training stages."""

from dataclasses import dataclass

from ssa.errors import InputError
from ssa.settings.keys import Settings, key

NETWORKS = "network", "adapters", "auto"  # the projections that are a network with context


@dataclass(kw_only=True)
class Stage(Settings):
    """First the model is rebuilt as `projection`, `tying` and `emissions` ask; then it is re-estimated."""

    name: str = key("stage", "how logs and TensorBoard call it")
    projection: str = key("keep", "new features", choices=("keep", "lda", "segments", "learned", *NETWORKS))
    dim: int = key(40, "the dimensions that the projection keeps", least=1)
    hidden: int = key(0, "units of a hidden layer beside a learned projection; it needs hours of speech", least=0)
    context: int = key(3, "frames on each side that LDA sees", least=0, most=10)
    tying: str = key("keep", "new tied states", choices=("keep", "triphones", "syllables"))
    states: int | None = key(None, "tied states; by default the recipe's", least=1)
    skip: float = key(0.0, "with new tied states, the odds that a phone ends before its last state", least=0, most=1)
    emissions: str = key("keep", "a new kind of density", choices=("keep", "full", "discrete"))
    codewords: int = key(256, "in each codebook of discrete densities", least=2)
    gaussians: int | None = key(None, "Gaussians in all; by default the recipe's", least=1)
    mixtures: int | None = key(None, "instead of that, Gaussians in each state", least=1)
    scale: float = key(1.0, "multiplies the recipe's states and Gaussians", least=0.01)
    algorithm: str = key("viterbi", "how to re-estimate", choices=("viterbi", "baum-welch", "mmi"))
    iterations: int = key(10, "passes over the speech", least=0)
    realign: int = key(1, "align anew every so many iterations, and in the last", least=1)
    minutes: float | None = key(None, "use only this much speech", least=0.1)
    shortest: bool = key(False, "take those minutes from the shortest utterances")
    mllt: list[int] = key(list, "the iterations before which MLLT is estimated")
    cmllr: list[int] = key(list, "the iterations before which the speakers' transforms are; 0 is before tying")
    pronunciations: bool = key(False, "first estimate the probabilities of variants and pauses")
    tune: bool = key(False, "rebuild without a share of the speech, and find the search weights on that")
    smoothing: float = key(10.0, "frames' worth of pull toward a broader estimate of each density", least=0)
    learning_rate: float = key(0.03, "of MMI, in standard deviations a step", least=0)
    boost: float = key(0.6, "of MMI: the margin asked for on each frame", least=0)
    acoustic_scale: float = key(0.17, "of MMI", least=0.001)

    def realigns(self, iteration: int) -> bool:
        """Iteration 0 is the rebuilding."""
        return iteration in (0, self.iterations) or (iteration - 1) % self.realign == 0 or self.algorithm == "mmi"


@dataclass(kw_only=True)
class Recipe(Settings):
    stages: list[Stage] = key(list, "see docs/training.md")
    states: int | None = key(None, "tied states; by default they follow the amount of speech", least=1)
    gaussians: int | None = key(None, "Gaussians in all; by default they follow the amount of speech", least=1)
    phone_states: int = key(3, "in each phone's HMM", least=1, most=8)
    silence_states: int = key(3, "in the HMMs of silence and garbage; more than 3 connect fully", least=1, most=8)
    word_positions: bool = key(True, "let triphone trees ask where in its word a phone stands")
    prototype: str | None = key(None, "a speaker to whom all others are normalised, by sentences in common; or first")
    priors: bool = key(True, "learn from the training speakers how to adapt to a new one")
    variance_floor: float = key(0.01, "as a share of the variance of all speech", least=1e-6)
    beam: float = key(100.0, "for alignment, in log-likelihood; a failure is retried with wider ones", least=1)
    batch_frames: int = key(200_000, "frames in memory at once; the result does not depend on it", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        gaussian, mixed = True, self.prototype is not None
        for stage in self.stages:
            plain = gaussian and stage.emissions == "keep"
            if (stage.mllt or stage.cmllr or stage.algorithm == "mmi") and not plain:
                raise InputError(f"Stage {stage.name} needs diagonal Gaussians. Move it before `emissions:`.")
            changes_more = stage.tying != "keep" or stage.emissions != "keep" or stage.cmllr or stage.iterations
            if stage.projection in NETWORKS and (changes_more or stage is not self.stages[-1]):
                raise InputError(
                    f"Stage {stage.name} learns a network. Put it last, with no iterations, tying, emissions or cmllr."
                )
            if stage.projection != "keep" and mixed:
                raise InputError(
                    f"Stage {stage.name} changes the features after CMLLR or `prototype`. Move it, or leave those out."
                )
            gaussian, mixed = plain, mixed or bool(stage.cmllr)
        if any(stage.cmllr for stage in self.stages) and any(stage.emissions == "discrete" for stage in self.stages):
            raise InputError("Discrete densities cannot be trained speaker-adaptively. Leave out `cmllr:`.")
