"""What has been learned about one speaker, and its files."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech
from ssa.search.speakers import Adapted
from ssa.storage.files import caseless, digest, file_name, with_digest
from ssa.storage.folders import settle
from ssa.storage.tensors import Stored, prefixed


def _stem_for(folder: Path, speaker: str) -> Path:
    """The speaker's name, unless another's differs from it only in case, which some file systems ignore."""
    name = file_name(speaker)
    alike = [path.stem for path in folder.glob("*.json") if caseless(path.stem) == caseless(name)]
    return folder / (with_digest(name) if alike and name not in alike else name)


@dataclass(frozen=True, eq=False)
class Profile:
    speaker: str
    model: str  # the fingerprint of the model that it belongs to
    changes: dict[str, Tensor]  # the tensors in which the speaker's densities differ from the model's
    mean: np.ndarray | None  # of the cepstra adapted on, if the model normalises by speaker
    steps: tuple[tuple[str, Report], ...] = ()  # each method that was applied
    voice: Tensor | None = None  # a voiceprint, by which the speaker is known in a conversation

    def emissions(self, model: Model) -> Emissions:
        if self.model != model.fingerprint:
            raise InputError(
                f"The profile of {self.speaker} was made for another model. Use that model, or adapt this one."
            )
        return model.emissions.replace(**{name: value.to(model.device) for name, value in self.changes.items()})

    def stored(self) -> Stored:
        steps = [{"method": method, **asdict(report)} for method, report in self.steps]
        tensors = prefixed("emissions.", self.changes) | (
            {} if self.mean is None else {"mean": torch.tensor(self.mean)}
        )
        tensors |= {} if self.voice is None else {"voice": self.voice}
        return Stored({"speaker": self.speaker, "model": self.model, "steps": steps}, tensors)

    @classmethod
    def from_stored(cls, stored: Stored) -> "Profile":
        speaker, model, steps = (stored.description[name] for name in ("speaker", "model", "steps"))
        applied = tuple((step.pop("method"), Report(**step)) for step in steps)
        mean = stored.tensors["mean"].numpy() if "mean" in stored.tensors else None
        return cls(speaker, model, stored.under("emissions."), mean, applied, stored.tensors.get("voice"))

    def save(self, folder: Path | str) -> None:
        self.stored().save(_stem_for(Path(folder).expanduser(), self.speaker), "profile")

    @classmethod
    def load(cls, path: Path | str) -> "Profile":
        """From either of its two files."""
        try:
            return cls.from_stored(Stored.load(Path(path).expanduser().with_suffix(""), "profile"))
        except (KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged ({error!r}). Copy the profile again, or adapt anew.") from error


Profiles = Mapping[str, Profile]  # by speaker


def read_profiles(path: Path | str, model: Model) -> dict[str, Profile]:
    """The profiles that `ssa adapt` wrote to a folder, or the one in a file."""
    path = Path(path).expanduser()
    settle(path)
    settle(path.parent)
    folder = path / "profiles" if (path / "profiles").is_dir() else path
    stems = {file.with_suffix("") for file in folder.glob("[!.]*.safetensors")}
    stems |= {file.with_suffix("") for file in folder.glob("[!.]*.json")} if stems else set()
    files = [path] if path.is_file() else sorted(stem.with_name(f"{stem.name}.json") for stem in stems)
    if not files:
        raise InputError(f"{path} holds no profiles. Give the folder that `ssa adapt` wrote as its out=.")
    profiles = {file: Profile.load(file) for file in files}
    fingerprint = model.fingerprint
    for file, profile in profiles.items():
        if profile.model != fingerprint:
            raise InputError(f"{file} was made for another model. Give that one as model=, or adapt this one.")
    return {profile.speaker: profile for profile in profiles.values()}


def match_profiles(profiles: Profiles, speech: Speech) -> Profiles:
    """The profiles for the speakers of `speech`. A lone profile serves a lone speaker, whatever their names."""
    speakers = list(speech.speakers)
    if len(profiles) == len(speakers) == 1 and speakers[0] not in profiles:
        events.caution(
            speakers[0], f"has no profile of that name, so the only one, of {next(iter(profiles))}, is used."
        )
        return {speakers[0]: next(iter(profiles.values()))}
    if profiles and not profiles.keys() & set(speakers):
        raise InputError(
            f"The profiles are of {', '.join(list(profiles)[:5])}, but the speakers are {', '.join(speakers[:5])}. "
            "Name the speakers alike in both corpora."
        )
    for name in speakers if profiles else ():
        if name not in profiles:
            events.caution(name, "has no profile. Adapt to this speaker too.")
    return profiles


def normalized_as(profiles: Profiles, speech: Speech) -> Speech:
    """The speech with each profile's own mean, so that it adds no speaker statistics of its own."""
    return speech.with_means({name: profile.mean for name, profile in profiles.items() if profile.mean is not None})


def adapted_densities(model: Model, profiles: Profiles) -> Adapted:
    return {name: profile.emissions(model) for name, profile in profiles.items()}


def speakers_without_profile(speech: Speech, profiles: Profiles) -> Speech:
    return speech.only(utterance for utterance in speech.utterances if utterance.speaker not in profiles)


def identity_of(profiles: Profiles) -> str:
    """A key for caching what is computed with them."""
    changes = (value for _, own in sorted(profiles.items()) for _, value in sorted(own.changes.items()))
    means = (own.mean.tobytes() for _, own in sorted(profiles.items()) if own.mean is not None)
    return digest(sorted(profiles), *(value.cpu().numpy().tobytes() for value in changes), *means)
