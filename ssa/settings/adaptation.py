"""Settings of adaptation."""

from dataclasses import dataclass
from typing import ClassVar

from ssa.errors import InputError
from ssa.settings.keys import Settings, key

METHODS = (
    *("auto", "none", "mllr", "cmllr", "map", "tree-mllr", "basis-cmllr", "tree-map"),
    *("generate", "environment", "inverse", "sat-like", "borrow", "normalize", "pdf-map"),
)
SUPERVISIONS = ("transcripts", "self", "lattice", "confidence", "agreement", "agreement+confidence", "vote", "auto")
STRUCTURES = ("full", "block", "diagonal", "bias")  # each simpler than the last


@dataclass(kw_only=True)
class MllrSettings(Settings):
    classes: int = key(32, "leaves of the regression tree", least=1, most=256)
    structure: str = key("full", "of the matrices", choices=STRUCTURES)
    min_frames: float = key(1000.0, "for a full transform; simpler ones need fewer", least=1)
    variances: bool = key(False, "also scale the variances")


@dataclass(kw_only=True)
class CmllrSettings(Settings):
    classes: int = key(1, "leaves of the regression tree", least=1, most=64)
    structure: str = key("full", "of the matrices", choices=STRUCTURES)
    min_frames: float = key(700.0, "for a full transform; simpler ones need fewer", least=1)
    silence_weight: float = key(0.05, "how much frames of silence count", least=0, most=1)


@dataclass(kw_only=True)
class MapSettings(Settings):
    tau: float = key(10.0, "frames' worth of belief in the means", least=1e-3)
    variance_tau: float | None = key(40.0, "the same for covariances; null keeps them", least=1e-3)
    weight_tau: float | None = key(40.0, "the same for each state's weights; null keeps them", least=1e-3)


@dataclass(kw_only=True)
class PriorSettings(Settings):
    """Of basis-cmllr, tree-mllr and tree-map."""

    unlisted: ClassVar[tuple[str, ...]] = ("weight_tau",)  # no value changes the error rate measurably
    trust: float = key(0.3, "what a frame of transcribed speech is worth against the priors", least=1e-3)
    unsupervised_trust: float = key(0.15, "the same for labels that were recognised", least=1e-3)
    directions: float = key(0.2, "basis-cmllr: how many are estimated for each frame", least=1e-3)
    stiffness: float = key(1200.0, "basis-cmllr: frames' worth of belief in the identity", least=1e-3)
    classes: int = key(6, "tree-mllr: leaves of the regression tree", least=1, most=256)
    gaussian_tau: float = key(
        8.0, "tree-map: frames' worth of belief that a Gaussian has no offset of its own", least=1e-3
    )
    state_tau: float = key(50.0, "the same for a tied state, and for an HMM state", least=1e-3)
    phone_tau: float = key(100.0, "the same for a phone", least=1e-3)
    variance_tau: float = key(20.0, "tree-map: frames' worth of belief in the covariances", least=1e-3)
    weight_tau: float = key(30.0, "the same for each state's weights", least=1e-3)


@dataclass(kw_only=True)
class GenerationSettings(Settings):
    by: str = key("map", "how the model is adapted on the generated features", choices=("map", "mllr"))
    nearest: int | None = key(10, "how many of the most similar references are used; null for all", least=1)
    mixtures: int = key(128, "in each reference speaker's GMM", least=1)
    tau: float = key(
        1000.0, "frames' worth of belief in similar references' transforms; 0 is the paper's CMLLR", least=0
    )
    literal: bool = key(False, "really generate the features, rather than map their statistics")


@dataclass(kw_only=True)
class SpectralSettings(Settings):
    conditioning: str = key(
        "zero-mean", "of the features that are warped", choices=("variance", "zero-mean", "weighted")
    )
    regions: int = key(64, "normalize: how many get a shift of their own", least=1)
    direction: str = key(
        "to-reference", "normalize: map the speaker's frames, or the model", choices=("to-reference", "to-target")
    )
    matrices: str = key(
        "state", "pdf-map: one matrix, or one for each phone or HMM state", choices=("one", "phone", "state")
    )
    codebooks: int = key(4, "pdf-map: how many the speaker gets for each stream; the paper has 1", least=1, most=16)
    sharpness: float = key(2.0, "pdf-map: the power of the mapped densities; the paper has 1", least=0.1, most=10)
    average: bool = key(False, "pdf-map: adapt a model of each reference speaker, and average them")


@dataclass(kw_only=True)
class AdaptationSettings(Settings):
    method: str = key("auto", f"one of {', '.join(METHODS)}, or a chain such as mllr+map")
    mllr: MllrSettings = key(MllrSettings, "")
    cmllr: CmllrSettings = key(CmllrSettings, "")
    map: MapSettings = key(MapSettings, "")
    priors: PriorSettings = key(PriorSettings, "")
    generate: GenerationSettings = key(GenerationSettings, "")
    spectral: SpectralSettings = key(SpectralSettings, "")

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := [name for name in self.method.split("+") if name not in METHODS]:
            raise InputError(f"method={unknown[0]} is not known. Choose from {', '.join(METHODS)}, joined by +.")
        names = self.method.split("+")
        if len(names) > 1 and "auto" in names:
            raise InputError("method=auto chooses the whole chain. Give it alone.")


@dataclass(kw_only=True)
class SupervisionSettings(Settings):
    supervision: str = key("transcripts", "where the labels come from", choices=SUPERVISIONS)
    iterations: int = key(1, "how often to label again with the adapted model", least=1, most=100)
    threshold: float | None = key(0.9, "the confidence that a word needs; null weights words by it", least=0, most=1)
    votes: int | None = key(None, "how many partners must agree with the model; by default, half", least=1)
