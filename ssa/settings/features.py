"""Settings of the front end."""

from dataclasses import dataclass, replace

from ssa.errors import InputError
from ssa.settings.keys import Settings, key


@dataclass(kw_only=True)
class FeatureSettings(Settings):
    sample_rate: int | None = key(None, "in Hz; by default the corpus's own, up to 16000", least=4000, most=96000)
    frame_shift: float = key(0.01, "seconds from one frame to the next", least=0.002, most=0.1)
    frame_length: float = key(0.025, "seconds in a frame", least=0.005, most=0.2)
    mel_bins: int = key(23, "triangular filters", least=4, most=80)
    cepstra: int = key(13, "coefficients, counting the energy", least=2)
    energy: str = key("c0", "the first coefficient: c0, or the frame's log energy", choices=("c0", "log"))
    static_energy: bool = key(True, "use the energy itself, and not only its deltas")
    deltas: int = key(2, "orders of differences", least=0, most=3)
    dither: float = key(1.0, "fixed noise, in 16-bit steps, that fills digital silence", least=0)
    normalization: str = key("utterance", "whose mean is taken off", choices=("utterance", "speaker", "none"))
    encoder: str | None = key(None, "a pretrained encoder, whose frames take the place of the cepstra")
    encoder_layers: list[int] = key(list, "those of its layers that are used; by default training chooses")
    encoder_revision: str | None = key(None, "its revision on Hugging Face's hub; by default main")
    encoder_checksum: str | None = key(None, "of its weights, which training records; any others are refused")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cepstra > self.mel_bins:
            raise InputError(f"cepstra={self.cepstra} exceeds mel_bins={self.mel_bins}. Ask for fewer cepstra.")

    def serve(self, model: "FeatureSettings") -> bool:
        """Does speech with these features suit a model with those? It may have more of the encoder's layers."""
        return replace(self, encoder_layers=model.encoder_layers) == model and {*model.encoder_layers} <= {
            *self.encoder_layers
        }
