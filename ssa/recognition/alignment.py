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
from ssa.search.alignment.boundaries import with_refined_boundaries
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech, GapAligner
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.alignment.with_gaps.faults import problems_of
from ssa.search.alignment.with_gaps.typed_words import typed_words
from ssa.search.results import Segmentation, Token, frame_edges
from ssa.settings.adaptation import AdaptationSettings
from ssa.supervision.labelling.labels import Labels
from ssa.transcript.words import Word, with_phones

_FOREIGN_ROUNDS = 2


@dataclass(frozen=True)
class AlignedUtterance:
    utterance: Utterance
    alignment: TextAlignment  # in frames
    written: Segmentation  # the final times, with a token for each of the alignment's words and phones

    @cached_property
    def segmentation(self) -> Segmentation:
        """Without the phones that are absent."""
        return self.written._replace(phones=[phone for phone in self.written.phones if phone.end > phone.start])

    @cached_property
    def typed(self) -> tuple[Word, ...]:
        words, phones = self.segmentation
        return with_phones(typed_words(self.alignment, words, self.utterance.speaker), phones)


def _section_labels(aligned: AlignedSpeech, device: torch.device) -> Labels:
    """The best path of each section, without its gaps."""
    labels = {}
    for name, alignment in aligned.alignments.items():
        for section, first, end in aligned.recordings.sections[name]:
            states = alignment.states[first:end]
            if len(frames := np.flatnonzero(states >= 0)):
                fields = frames, states[frames].astype(np.int64), np.ones(len(frames), np.float32)
                labels[section.id] = Posteriors(*(torch.from_numpy(field).to(device) for field in fields))
    return labels


def align_with_gaps(model: Model, speech: Speech, profiles: Profiles | None = None) -> AlignedSpeech:
    """A speaker without a profile gets one from a first pass, if the model expects that or is of another language."""
    matched = match_profiles(profiles or {}, speech)
    profiles = {name: matched[name] for name in speech.speakers if name in matched}
    aligner = GapAligner(model, normalized_as(profiles, speech))
    aligned = aligner.align(adapted_densities(model, profiles))
    unadapted = speakers_without_profile(aligned.recordings.cut, profiles)
    is_foreign = bool(model.lexicon.borrowed)
    method, rounds = ("auto", _FOREIGN_ROUNDS) if is_foreign else ("none", int(bool(model.first_pass)))
    for left in reversed(range(rounds if unadapted.utterances else 0)):
        context = Context(model, AdaptationSettings(method=method))
        profiles |= fit(context, unadapted, _section_labels(aligned, model.device))
        # Borrowed phones fit some right sentences badly. Those are not adapted on, but they do get times.
        aligned = aligner.align(adapted_densities(model, profiles), trusting=is_foreign and not left)
    events.report(problems_of(aligned))
    return aligned


def _segmentation(model: Model, utterance: Utterance, alignment: TextAlignment) -> Segmentation:
    def timed(text: str, first: int, end: int, score: float) -> Token:
        return Token(text, origin + first * shift, origin + end * shift, score)

    origin, shift = frame_edges(utterance, model.features, [0])[0], model.features.frame_shift
    return Segmentation(
        [timed(model.lexicon.display(word.word), word.first, word.end, word.score) for word in alignment.words],
        [
            timed(model.tying.phones.names[phone], first, end, score)
            for (phone, first, end), score in zip(alignment.phones.tolist(), alignment.phone_scores, strict=True)
        ],
    )


def align_utterances(model: Model, speech: Speech, profiles: Profiles | None = None) -> list[AlignedUtterance]:
    """All that have a transcript, even one that was refused."""
    alignments = align_with_gaps(model, speech, profiles).alignments
    written = [utterance for utterance in speech.utterances if utterance.id in alignments]
    timed = with_refined_boundaries(model, speech, {u.id: _segmentation(model, u, alignments[u.id]) for u in written})
    return [AlignedUtterance(utterance, alignments[utterance.id], timed[utterance.id]) for utterance in written]


def align(model: Model, speech: Speech, profiles: Profiles | None = None) -> dict[str, Segmentation]:
    """The times of the words that were said and of their phones, by utterance id. A word's confidence is its score.

    Gaps and unsaid words are reported, and a transcript of another recording is set aside.
    """
    aligned = align_utterances(model, speech, profiles)
    return {part.utterance.id: part.segmentation for part in aligned if not part.alignment.refusal}
