"""The vote's weights: which rival wins a slot, and how likely a winning word is to be right."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import ssa
from benchmarks.bench import Bench
from benchmarks.calibration.development import (
    BOOKS,
    LEARNERS,
    READY_MODELS,
    compared,
    first_utterances,
    fits_without,
    quality_table,
    speech_for,
)
from benchmarks.calibration.regression import Choices, weights_table, yes_or_no_quality
from ssa.reports.tables import Table
from ssa.scoring.edits import matches
from ssa.search.spoken_words import reference_tokens
from ssa.storage.files import default_cache
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.vote import voters
from ssa.supervision.voting.confusion_network import ByVoter, slots
from ssa.supervision.voting.scoring import RIVAL_WEIGHTS, WORD_WEIGHTS, Voting

PARTNER = "whisper-base"
Words = Sequence[str]


class Network(NamedTuple):
    """One vote on one utterance. In each slot, the rival that wins under the shipped weights comes first."""

    speaker: str
    said: Words
    rivals: list[list[Words]]  # by slot
    rival_evidence: list[np.ndarray]  # by slot, (rivals, weights)
    word_evidence: list[list[float]]  # by winning word

    def words(self, choices: Sequence[int]) -> list[str]:
        return [word for rivals, choice in zip(self.rivals, choices, strict=True) for word in rivals[choice]]

    def errors(self, choices: Sequence[int]) -> int:
        return Levenshtein.distance(self.said, self.words(choices))

    def errors_under(self, weights: np.ndarray) -> int:
        return self.errors([int(np.argmax(evidence @ weights)) for evidence in self.rival_evidence])

    def right_rivals(self) -> dict[int, int]:
        """By slot, the rival that makes fewer errors than any other. Slots in which none does teach nothing."""
        best, right = [0] * len(self.rivals), {}
        for _ in range(2):  # the second time, all the other slots are at their best
            right = {}
            for slot, rivals in enumerate(self.rivals):
                errors = [self.errors([*best[:slot], rival, *best[slot + 1 :]]) for rival in range(len(rivals))]
                best[slot] = errors.index(min(errors))
                if len(errors) > 1 and errors.count(min(errors)) == 1:
                    right[slot] = best[slot]
        return right


def network_of(speaker: str, said: Words, aligned: ByVoter, voting: Voting, frame_shift: float) -> Network:
    network = Network(speaker, said, [], [], [])
    for slot in slots(aligned, frame_shift):
        rivals = voting.rivals(aligned, slot)
        run = slot.runs[rivals[0].voters[0]]
        network.rivals.append([rival.words for rival in rivals])
        network.rival_evidence.append(np.array([voting.rival_evidence(aligned, slot, r.voters) for r in rivals]))
        network.word_evidence.extend(voting.word_evidence(aligned, slot, rivals, i) for i in range(run.start, run.stop))
    return network


def _votes_on(corpus: ssa.Corpus, recognizers: Sequence[ssa.Recognizer]) -> Iterator[Network]:
    """Each model votes with the other, with the outside partner, and with both."""
    lexicon, cache = recognizers[0].model.lexicon, default_cache()
    said = reference_tokens(corpus.utterances, lexicon, "word")
    partner = ssa.transcribe(PARTNER, ssa.Speech.load(corpus, cache=cache), lexicon, cache=cache)
    decoded = [DecodedSpeech.of(own.decoder, speech_for(own.model, corpus), {}) for own in recognizers]
    for recognizer, own, other in zip(recognizers, decoded, decoded[::-1]):
        for ours, outside in (([other.hypotheses], []), ([], [partner]), ([other.hypotheses], [partner])):
            by_piece, voting = voters(recognizer.decoder, own, {}, ours, outside)
            for piece, aligned in by_piece.items():
                if aligned:
                    yield network_of(piece.speaker, said[piece.id], aligned, voting, own.pieces.settings.frame_shift)


def rival_choices(networks: Sequence[Network]) -> Choices:
    cases = [(n.rival_evidence[slot], right, n.speaker) for n in networks for slot, right in n.right_rivals().items()]
    return Choices.among(*zip(*cases))


def word_choices(networks: Sequence[Network]) -> Choices:
    cases = []
    for network in networks:
        right = {place for _, place in matches(network.said, network.words([0] * len(network.rivals)))}
        cases += [(own, place in right, network.speaker) for place, own in enumerate(network.word_evidence)]
    return Choices.yes_or_no(*zip(*cases))


def _rival_quality(networks: Sequence[Network], choices: Choices) -> Table:
    shipped, refitted = np.array(list(RIVAL_WEIGHTS.values())), fits_without(choices.speakers, choices.fit)
    losses = choices.losses(shipped), choices.losses(choices.held_out_weights())
    judged = [network for network in networks if network.speaker in refitted]
    counts = [(n.speaker, n.errors_under(shipped), n.errors_under(refitted[n.speaker]), len(n.said)) for n in judged]
    rows = (
        compared("log loss × 100", choices.speakers, *losses),
        compared("word error, %", *map(np.array, zip(*counts))),
    )
    return quality_table("Rival weights", rows)


def measure(bench: Bench) -> Iterator[Table]:
    recognizers = [ssa.Recognizer(ssa.Model.load(name), cache=default_cache()) for name in READY_MODELS]
    networks = list(chain(*(_votes_on(first_utterances(bench, name), recognizers) for name in (BOOKS, LEARNERS))))
    rivals, words = rival_choices(networks), word_choices(networks)
    yield weights_table("Rival weights", rivals, RIVAL_WEIGHTS)
    yield _rival_quality(networks, rivals)
    yield weights_table("Word weights", words, WORD_WEIGHTS)
    yield quality_table("Word weights", yes_or_no_quality(words, np.array(list(WORD_WEIGHTS.values()))))
