"""Settings of adaptation."""

from dataclasses import dataclass

from ssa.errors import InputError
from ssa.settings.keys import Settings, key

METHODS = ("none", "mllr", "cmllr", "map")
SUPERVISIONS = ("transcripts", "self", "lattice", "confidence", "agreement", "agreement+confidence")
_STRUCTURES = ("full", "block", "diagonal", "bias")


@dataclass(kw_only=True)
class MllrSettings(Settings):
    classes: int = key(32, "leaves of the regression tree", least=1, most=256)
    structure: str = key("full", "of the matrices", choices=_STRUCTURES)
    min_frames: float = key(1000.0, "for a full transform; simpler ones need fewer", least=1)
    variances: bool = key(False, "also scale the variances")


@dataclass(kw_only=True)
class CmllrSettings(Settings):
    classes: int = key(1, "leaves of the regression tree", least=1, most=64)
    structure: str = key("full", "of the matrices", choices=_STRUCTURES)
    min_frames: float = key(700.0, "for a full transform; simpler ones need fewer", least=1)
    silence_weight: float = key(0.05, "how much frames of silence count", least=0, most=1)


@dataclass(kw_only=True)
class MapSettings(Settings):
    tau: float = key(10.0, "frames' worth of belief in the means", least=1e-3)
    variance_tau: float | None = key(40.0, "the same for covariances; null keeps them", least=1e-3)
    weight_tau: float | None = key(40.0, "the same for each state's weights; null keeps them", least=1e-3)


@dataclass(kw_only=True)
class AdaptationSettings(Settings):
    method: str = key("mllr+map", f"one of {', '.join(METHODS)}, or a chain such as mllr+map")
    mllr: MllrSettings = key(MllrSettings, "")
    cmllr: CmllrSettings = key(CmllrSettings, "")
    map: MapSettings = key(MapSettings, "")

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := [name for name in self.method.split("+") if name not in METHODS]:
            raise InputError(f"method={unknown[0]} is not known. Choose from {', '.join(METHODS)}, joined by +.")


@dataclass(kw_only=True)
class SupervisionSettings(Settings):
    supervision: str = key("transcripts", "where the labels come from", choices=SUPERVISIONS)
    iterations: int = key(1, "how often to label again with the adapted model", least=1, most=100)
    threshold: float | None = key(0.9, "the confidence that a word needs; null weights words by it", least=0, most=1)
    votes: int | None = key(None, "how many partners must agree with the model; by default, half", least=1)
