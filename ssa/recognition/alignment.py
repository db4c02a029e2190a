"""Aligning any speaker's speech with its transcripts, with a profile or without."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profiles, adapted_densities, match_profiles, normalized_as, speakers_without_profile
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.kernels.types import Posteriors
from ssa.search.edges import with_cepstral_edges
from ssa.search.placing.faults import problems_of
from ssa.search.placing.placements import Placement
from ssa.search.placing.placer import Placed, Placer
from ssa.search.placing.typed_words import TypedWord, typed_words
from ssa.search.results import Segmentation, Token, frame_edges
from ssa.settings.adaptation import AdaptationSettings
from ssa.supervision.labels import Labels

_FOREIGN_ROUNDS = 2


@dataclass(frozen=True)
class AlignedUtterance:
    utterance: Utterance
    placement: Placement  # in frames
    segmentation: Segmentation  # the final times, with a token for each of the placement's words and phones

    @cached_property
    def typed(self) -> list[TypedWord]:
        return typed_words(self.placement, self.segmentation.words)


def _section_labels(placed: Placed, device: torch.device) -> Labels:
    """The best path of each section, without its gaps."""
    labels = {}
    for name, placement in placed.placements.items():
        for section, first, end in placed.recordings.sections[name]:
            states = placement.states[first:end]
            if len(frames := np.flatnonzero(states >= 0)):
                fields = frames, states[frames].astype(np.int64), np.ones(len(frames), np.float32)
                labels[section.id] = Posteriors(*(torch.from_numpy(field).to(device) for field in fields))
    return labels


def place(model: Model, speech: Speech, profiles: Profiles | None = None) -> Placed:
    """A speaker without a profile gets one from a first pass, if the model expects that or is of another language."""
    matched = match_profiles(profiles or {}, speech)
    profiles = {name: matched[name] for name in speech.speakers if name in matched}
    placer = Placer(model, normalized_as(profiles, speech))
    placed = placer.place(adapted_densities(model, profiles))
    unadapted = speakers_without_profile(placed.recordings.cut, profiles)
    is_foreign = bool(model.lexicon.borrowed)
    method, rounds = ("auto", _FOREIGN_ROUNDS) if is_foreign else ("none", int(bool(model.first_pass)))
    for left in reversed(range(rounds if unadapted.utterances else 0)):
        context = Context(model, AdaptationSettings(method=method))
        profiles |= fit(context, unadapted, _section_labels(placed, model.device))
        # Borrowed phones fit some right sentences badly. Those are not adapted on, but they do get times.
        placed = placer.place(adapted_densities(model, profiles), trusting=is_foreign and not left)
    events.report(problems_of(placed))
    return placed


def _segmentation(model: Model, utterance: Utterance, placement: Placement) -> Segmentation:
    def timed(text: str, first: int, end: int, score: float = 1.0) -> Token:
        return Token(text, origin + first * shift, origin + end * shift, score)

    origin, shift = frame_edges(utterance, model.features, [0])[0], model.features.frame_shift
    return Segmentation(
        [timed(model.lexicon.display(word.word), word.first, word.end, word.score) for word in placement.words],
        [timed(model.tying.phones.names[phone], first, end) for phone, first, end in placement.phones.tolist()],
    )


def align_utterances(model: Model, speech: Speech, profiles: Profiles | None = None) -> list[AlignedUtterance]:
    """All that have a transcript, even one that was refused."""
    placements = place(model, speech, profiles).placements
    placed = [utterance for utterance in speech.utterances if utterance.id in placements]
    timed = with_cepstral_edges(model, speech, {u.id: _segmentation(model, u, placements[u.id]) for u in placed})
    return [AlignedUtterance(utterance, placements[utterance.id], timed[utterance.id]) for utterance in placed]


def align(model: Model, speech: Speech, profiles: Profiles | None = None) -> dict[str, Segmentation]:
    """The times of the words that were said and of their phones, by utterance id. A word's confidence is its score.

    Gaps and unsaid words are reported, and a transcript of another recording is set aside.
    """
    aligned = align_utterances(model, speech, profiles)
    return {part.utterance.id: part.segmentation for part in aligned if not part.placement.refusal}
