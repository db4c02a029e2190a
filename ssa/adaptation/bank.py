"""The reference bank: many speakers' speech, brought to the model's canonical space once (ICA 2010)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import torch
from torch import Tensor

from ssa import events
from ssa.acoustic.gaussians import DiagonalMixtures, GaussianMixtures
from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.estimation.clustering import fit_mixture
from ssa.estimation.cmllr import cmllr, one_class
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.statistics import Statistics
from ssa.features.speech import Speech
from ssa.kernels.types import Posteriors
from ssa.search.alignment.forced import Aligner
from ssa.search.alignment.with_gaps.fitting_speech import fitting_part
from ssa.settings.adaptation import CmllrSettings
from ssa.storage.files import digest
from ssa.storage.tensors import Stored, prefixed
from ssa.supervision.labelling.labels import LabelledSpeech, Labels, split_by_utterance

_PASSES = 3  # of aligning and estimating a reference speaker's transform
_SPEAKERS_AT_ONCE = 25


def source_of(speech: Speech, mixtures: int) -> str:
    """Names what a bank is made of. Features play no part, since their last digits differ between machines."""
    return digest([(u.id, u.speaker, u.text, speech.frames(u)) for u in speech.utterances], mixtures)


@dataclass(frozen=True, eq=False)
class Bank:
    """Tensors hold all speakers end to end, in the order of `speakers`."""

    model: str  # the fingerprint of the model that it was built for
    source: str  # see `source_of`
    speakers: list[str]
    utterances: list[list[tuple[str, int, str]]]  # each speaker's ids, frames and transcripts
    tensors: dict[str, Tensor]

    @property
    def is_pooled(self) -> bool:
        """Are its speakers whole groups, of whom it holds only statistics?"""
        return "features" not in self.tensors

    @property
    def transforms(self) -> Tensor:
        """(speakers, dim, dim + 1), to the canonical space."""
        return self.tensors["transforms"]

    @property
    def voices(self) -> DiagonalMixtures:
        """A mixture of canonical speech for each speaker, in the place of a state."""
        return DiagonalMixtures(**Stored({}, self.tensors).under("voices."))

    @property
    def original(self) -> Statistics:
        """Of all the speech as it was recorded."""
        return Statistics(**Stored({}, self.tensors).under("original."))

    def canonical(self, speakers: Sequence[int]) -> Statistics:
        """The sum of some speakers' statistics. Only the Gaussians that each one visited are stored."""
        sums = Statistics.combine(torch.zeros_like, self.original)
        rows = self.tensors["rows"].tolist()
        for speaker in speakers:
            speaker_rows = slice(rows[speaker], rows[speaker + 1])
            for name, total in vars(sums).items():
                if total is not None:
                    total.index_add_(
                        0,
                        self.tensors["gaussians"][speaker_rows],
                        self.tensors[f"canonical.{name}"][speaker_rows].double(),
                    )
        return sums

    def speech(self, speakers: Sequence[int]) -> Iterator[tuple[str, str, Tensor, Posteriors]]:
        """Each utterance's id, transcript, canonical features and alignment."""
        firsts = list(accumulate((sum(frames for _, frames, _ in listed) for listed in self.utterances), initial=0))
        for speaker in speakers:
            first = firsts[speaker]
            for name, frames, text in self.utterances[speaker]:
                features, states = (self.tensors[part][first : first + frames] for part in ("features", "states"))
                yield (
                    name,
                    text,
                    features,
                    Posteriors(
                        torch.arange(frames, device=states.device), states.long(), torch.ones_like(features[:, 0])
                    ),
                )
                first += frames

    def stored(self) -> Stored:
        return Stored({name: value for name, value in vars(self).items() if name != "tensors"}, self.tensors)

    def save(self, folder: Path) -> None:
        self.stored().save(folder / "bank", "bank")

    @classmethod
    def from_stored(cls, stored: Stored, model: Model) -> "Bank":
        return cls(**stored.description, tensors={name: t.to(model.device) for name, t in stored.tensors.items()})

    @classmethod
    def load(cls, folder: Path, model: Model) -> "Bank":
        if (bank := cls.from_stored(Stored.load(folder / "bank", "bank"), model)).model != model.fingerprint:
            raise InputError(
                f"The bank in {folder} was built for another model. Give that one, or build a bank in another folder."
            )
        return bank

    @classmethod
    @torch.no_grad()
    def build(cls, model: Model, speech: Speech, mixtures: int = 128) -> "Bank":
        if not isinstance(base := model.unadapted, GaussianMixtures):
            raise InputError(
                "A reference bank needs a model of Gaussians, and this one is discrete. Use method=pdf-map."
            )
        fitting, aligner = fitting_part(model, speech)
        everyone, parts, original = list(fitting.speakers.values()), [], None
        for first in events.track(range(0, len(everyone), _SPEAKERS_AT_ONCE), "References"):
            for labelled, adapted in _canonicalize(model, base, aligner, everyone[first : first + _SPEAKERS_AT_ONCE]):
                speaker_stats = _means_only_if_full(labelled.statistics(base))
                original = speaker_stats if original is None else original + speaker_stats
                parts.append(_entry(labelled, adapted, model.is_speech, mixtures))
        aligner.report_failures()
        if original is None:
            raise InputError("No reference speech has a transcript that fits it. Mend the problems listed.")
        names, utterances, own_tensors = zip(*parts)
        tensors = {name: torch.cat([entry[name] for entry in own_tensors]) for name in own_tensors[0]}
        for name, counted in (("rows", "gaussians"), ("voices.offsets", "voices.means")):
            tensors[name] = torch.tensor(
                list(accumulate((len(entry[counted]) for entry in own_tensors), initial=0)), device=model.device
            )
        tensors |= prefixed("original.", original.tensors)
        return cls(model.fingerprint, source_of(speech, mixtures), list(names), list(utterances), tensors)


def _means_only_if_full(stats: Statistics) -> Statistics:
    """Full second moments for every speaker and Gaussian would not fit in memory."""
    return Statistics(stats.occupancy, stats.first) if stats.is_full else stats


def _canonicalize(
    model: Model, base: GaussianMixtures, aligner: Aligner, speakers: list[Speech]
) -> list[tuple[LabelledSpeech, GaussianMixtures]]:
    """Each speaker's best paths, and the densities with that speaker's global transform."""
    tree = one_class(base)
    pairs = [(LabelledSpeech(speaker_speech, {}, model.front_end), base) for speaker_speech in speakers]
    for _ in range(_PASSES):
        aligned = []
        for labelled, emissions in pairs:
            labels: Labels = {}
            for batch in labelled.speech.batches(model.front_end):
                labels |= split_by_utterance(
                    batch, aligner.align(batch, emissions, model.transitions, viterbi=True).posteriors
                )
            aligned += [(LabelledSpeech(labelled.speech, labels, model.front_end), emissions)] * bool(labels)
        if not aligned:
            return []
        weights = torch.where(model.is_speech, 1.0, CmllrSettings().silence_weight)
        stats = AffineStatistics.stack(
            [labelled.feature_statistics(emissions, tree, weights) for labelled, emissions in aligned]
        )
        steps = cmllr(stats, tree, model.front_end.blocks)[0]
        pairs = [(labelled, emissions.transformed(step)) for (labelled, emissions), step in zip(aligned, steps)]
    return pairs


def _entry(
    labelled: LabelledSpeech, adapted: GaussianMixtures, is_speech: Tensor, mixtures: int
) -> tuple[str, list[tuple[str, int, str]], dict[str, Tensor]]:
    speech = labelled.speech
    utterances = [utterance for utterance in speech.utterances if utterance.id in labelled.labels]
    features = adapted.view(speech.batch(utterances, labelled.front_end).features)
    states = torch.cat([labelled.labels[utterance.id].units for utterance in utterances])
    stats = _means_only_if_full(labelled.statistics(adapted))
    visited = stats.occupancy.nonzero()[:, 0]
    voice = fit_mixture(features[is_speech[states]], mixtures)
    tensors = {
        "transforms": adapted.transforms,
        "features": features,
        "states": states.int(),
        "gaussians": visited,
        **{f"canonical.{name}": value.float() for name, value in stats[visited].tensors.items()},
        **{f"voices.{name}": getattr(voice, name).detach() for name in voice.learned},
    }
    return utterances[0].speaker, [(u.id, speech.frames(u), u.text or "") for u in utterances], tensors
