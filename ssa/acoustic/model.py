"""The acoustic model, with everything that it needs to recognise speech."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from ssa.acoustic import discrete, gaussians  # noqa: F401 (they register their kinds)
from ssa.acoustic.boundary_model import BoundaryModel
from ssa.acoustic.discrimination import Discrimination
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.phones import FILLERS, PhoneSet
from ssa.acoustic.ready import READY, is_ready, read_ready
from ssa.acoustic.search_weights import ByUnit, SearchWeights, at_temperature
from ssa.acoustic.transitions import PathSum, Transitions
from ssa.acoustic.tying import Tying
from ssa.errors import InputError
from ssa.features.front_end import FrontEnd
from ssa.kernels.types import Graph
from ssa.settings.features import FeatureSettings
from ssa.storage.bundles import is_bundle, unpacked
from ssa.storage.files import digest
from ssa.storage.folders import settle
from ssa.storage.tensors import Stored, prefixed, text_tensor
from ssa.text.lexicon.pronunciations import Lexicon, english_lexicon
from ssa.text.orthography.orthography import Orthography
from ssa.text.sphinx_english import ENGLISH


class Model(nn.Module):
    """A GMM-HMM.

    Attributes:
        first_pass: After speaker-adaptive training `emissions` expect transformed features, and these
            are the densities for a speaker who has no transform yet.
        language_models: ARPA text of the training transcripts' `words` and `phones`, and perhaps `subwords`.
        priors: What the training speakers teach about adapting to a new one.
        edges: With an encoder, the cepstral densities that place the boundaries of an alignment.
        default_lm: What recognises words unless another is asked for: one of `language_models`, or `english`.
        tuned_weights: Search weights that were found for this model, or stored with it.
        provenance: Facts about the training speech.
        voices: The voiceprints of its speakers, by name.
        discrimination: What the search scores by, if the features are those of a network.
    """

    def __init__(
        self,
        *,
        front_end: FrontEnd,
        tying: Tying,
        emissions: Emissions,
        transitions: Transitions,
        lexicon: Lexicon,
        first_pass: Emissions | None = None,
        language_models: Mapping[str, str] | None = None,
        priors: Mapping[str, Tensor] | None = None,
        provenance: Mapping[str, Any] | None = None,
        tuned_weights: Mapping[str, SearchWeights] | None = None,
        edges: BoundaryModel | None = None,
        default_lm: str = "words",
        voices: Mapping[str, Tensor] | None = None,
        discrimination: Discrimination | None = None,
    ) -> None:
        super().__init__()
        self.front_end, self.tying, self.lexicon = front_end, tying, lexicon
        self.emissions = emissions
        self.transitions = transitions
        self.first_pass = first_pass
        self.language_models = dict(language_models or {})
        self.priors = dict(priors or {})
        self.provenance = dict(provenance or {})
        self.tuned_weights = dict(tuned_weights or {})
        self.edges, self.default_lm = edges, default_lm
        self.voices = dict(voices or {})
        self.discrimination = discrimination

    def replace(self, **changes: Any) -> "Model":
        """A model that shares its other parts with this one."""
        return Model(**{name: getattr(self, name) for name in inspect.signature(Model).parameters} | changes)

    def in_language(self, language: str) -> "Model":
        """A model that says the words of `language` with the nearest of its own phones, and knows no text in it."""
        return self.replace(lexicon=self.lexicon.for_language(language), language_models={}, default_lm="words")

    def with_encoder_in(self, place: str, **more: Any) -> "Model":
        """The same model, which looks for its encoder, if it has one, under this name."""
        if not self.features.encoder:
            return self
        features, old = replace(self.features, encoder=place, **more), self.front_end
        return self.replace(front_end=FrontEnd(features, old.projection, old.blocks, old.reduction))

    @property
    def orthography(self) -> Orthography:
        """How the model reads and writes text."""
        return self.lexicon.orthography

    @property
    def features(self) -> FeatureSettings:
        return self.front_end.settings

    @property
    def device(self) -> torch.device:
        return self.front_end.projection.device

    @property
    def unadapted(self) -> Emissions:
        """The densities for a speaker of whom nothing is known."""
        return self.first_pass or self.emissions

    def for_search(self, emissions: Emissions) -> Emissions:
        """The densities that tell words apart best, given the model's own or a speaker's."""
        return self.discrimination(self.emissions, emissions) if self.discrimination else emissions

    @property
    def ties_variances(self) -> bool:
        """Do all Gaussians share one covariance? An encoder's frames are far tighter in training than ever after."""
        return bool(self.features.encoder)

    @property
    def is_ready(self) -> bool:
        """Is this a ready English model, or a copy of one? No other knows general English rather than its own texts."""
        return self.default_lm == ENGLISH

    @property
    def search_weights(self) -> ByUnit:
        if self.features.encoder:
            return at_temperature() | self.tuned_weights
        usual = self.emissions.usual_search_weights(triphones=self.tying.uses_neighbours)
        return {"subword": usual["phone"]} | usual | self.tuned_weights

    @property
    def is_speech(self) -> Tensor:
        """For each tied state, whether it is a speech sound rather than silence or garbage."""
        return torch.from_numpy(self.tying.phone_of_state >= FILLERS).to(self.device)

    def log_likelihood(self, features: Sequence[Tensor], graphs: Sequence[Graph], *, beam: float = math.inf) -> Tensor:
        """log p(features | graph) for each utterance, differentiable in the features and every parameter.

        Args:
            features: A (frames, dim) tensor for each utterance.
            graphs: One for each utterance. Where it has no path of that length, the result is -inf.
        """
        if len(features) != len(graphs):
            raise ValueError(f"{len(features)} utterances need as many graphs, not {len(graphs)}")
        table = self.emissions(torch.cat(list(features)))
        return PathSum.apply(table, self.transitions(), [len(part) for part in features], graphs, beam)

    def stored(self) -> Stored:
        description = {
            "features": asdict(self.features),
            "phones": self.tying.phones.to_json(),
            "emissions": self.emissions.kind,
            "provenance": self.provenance,
            "default_lm": self.default_lm,
            "search": {unit: weights._asdict() for unit, weights in self.tuned_weights.items()},
        }
        tensors = {
            **self.state_dict(),
            **{f"tying.{name}": torch.from_numpy(getattr(self.tying, name)) for name in Tying.ARRAYS},
            **{f"language_models.{name}": text_tensor(text.encode()) for name, text in self.language_models.items()},
            **prefixed("priors.", self.priors),
            **prefixed("voices.", self.voices),
            "lexicon": text_tensor(self.lexicon.as_bytes),
        }
        return Stored(description, tensors)

    @classmethod
    def from_stored(cls, stored: Stored) -> "Model":
        description = stored.description
        kind = Emissions.kinds[stored.description["emissions"]]
        trees = {name: value.numpy() for name, value in stored.under("tying.").items()}
        texts = stored.under("language_models.")
        return cls(
            front_end=FrontEnd.from_tensors(FeatureSettings(**description["features"]), stored.under("front_end.")),
            edges=BoundaryModel.from_stored(Stored({}, edges)) if (edges := stored.under("edges.")) else None,
            default_lm=description.get("default_lm", "words"),
            tying=Tying(PhoneSet.from_json(description["phones"]), **trees),
            emissions=kind.from_tensors(stored.under("emissions.")),
            transitions=Transitions(**stored.under("transitions.")),
            lexicon=Lexicon.from_bytes(stored.tensors["lexicon"].numpy().tobytes()),
            first_pass=kind.from_tensors(first_pass) if (first_pass := stored.under("first_pass.")) else None,
            language_models={name: text.numpy().tobytes().decode() for name, text in texts.items()},
            priors=stored.under("priors."),
            voices=stored.under("voices."),
            discrimination=Discrimination(**added) if (added := stored.under("discrimination.")) else None,
            provenance=description["provenance"],
            tuned_weights={unit: SearchWeights(**weights) for unit, weights in description.get("search", {}).items()},
        )

    @property
    def fingerprint(self) -> str:
        """Names the densities and features that a profile was made for. New words leave it as it is."""
        return digest(*(value.cpu().numpy().tobytes() for _, value in sorted(self.state_dict().items())))

    def save(self, folder: Path | str) -> None:
        self.stored().save(Path(folder).expanduser() / "model", "model")

    @classmethod
    def load(cls, folder: Path | str, device: torch.device | str = "cpu") -> "Model":
        """From a folder or a `.ssa` file, or by name one that comes with ssa: `english` or `english-mfcc`."""
        if is_ready(folder):
            ready = cls.from_stored(read_ready(str(folder)))
            return ready.replace(lexicon=replace(english_lexicon(), pauses=ready.lexicon.pauses)).to(device)
        folder = Path(folder).expanduser()
        if is_bundle(folder):
            return cls.load(unpacked(folder), device).with_encoder_in(str(folder.resolve()))
        folder = folder.parent if folder.name in ("model.json", "model.safetensors") else folder
        settle(folder)
        if not (folder / "model.json").exists():
            if any((folder / "profiles").glob("*.safetensors")):
                raise InputError(
                    f"{folder} holds speakers' profiles, and no model. Give it as profiles=, and as model= the "
                    "model that was adapted."
                )
            raise InputError(f"{folder} holds no model.json. Give the out= of `ssa train`, or {' or '.join(READY)}.")
        try:
            return cls.from_stored(Stored.load(folder / "model", "model")).to(device)
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder / 'model.json'} is damaged ({error!r}). Copy the model again.") from error
