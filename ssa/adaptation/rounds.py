"""Adapting: label the speech, fit profiles, and perhaps label it again with them."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import torch

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.bank import Bank
from ssa.adaptation.chains import uses_bank
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profile, adapted_densities
from ssa.adaptation.supervised import Transcribed, from_transcripts, supervised
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.graphs.language_models import load_grammar
from ssa.search.decoding.decoder import Decoder
from ssa.settings.adaptation import AdaptationSettings, SupervisionSettings
from ssa.supervision import Output, WordWeights, supervision_of
from ssa.supervision.labelling.coverage import divided, to_recognize, with_transcripts
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.labelling.labels import Labels
from ssa.supervision.labelling.recognized import check_partners, labelled

_BESIDE_TRANSCRIPTS = 0.25  # the weight of a model's own labels
log = logging.getLogger(__name__)


class HasDecoder(Protocol):
    """A `Recognizer`."""

    decoder: Decoder


class Adaptable(NamedTuple):
    """One of our models, ready to recognise the adaptation speech and to be adapted on it."""

    context: Context
    decoder: Decoder
    speech: Speech
    decoded: DecodedSpeech | None = None  # by the unadapted model, if that is known already

    def decode(self, profiles: dict[str, Profile], *, best_path: bool) -> DecodedSpeech:
        if self.decoded and not profiles:
            return self.decoded
        adapted = adapted_densities(self.context.model, profiles)
        return DecodedSpeech.of(self.decoder, self.speech, adapted, best_path=best_path)


class Round(NamedTuple):
    """What became of the main system."""

    profiles: dict[str, Profile]
    outputs: list[Output]  # what the labels were made from: its own, our other systems', and the outside partners'
    weights: WordWeights | None  # None where every frame counts
    voted: Output | None = None  # the words of the labels, where they are not its own
    left_out: Sequence[Utterance] = ()  # pieces that got no labels


class _Learner:
    """A system that is adapted round by round, on what it recognises and on any transcripts that may be used."""

    def __init__(self, system: Adaptable, settings: SupervisionSettings, *, has_outside: bool) -> None:
        supervision = supervision_of(settings)
        written, rest, self._covered = divided(
            system.speech if supervision.takes_transcripts else system.speech.without_text()
        )
        self._known = from_transcripts(system.context, written) if written.utterances else None
        as_transcripts = bool(supervision.relabel and has_outside)  # such labels do not just confirm the model
        self._worth = 1.0 if as_transcripts or not self._known else _BESIDE_TRANSCRIPTS
        self._context = replace(system.context, supervised=as_transcripts or bool(self._known))
        self._system, self._settings = system._replace(speech=rest), settings
        self.profiles = self._known.profiles if self._known else {}
        self.unlabelled = list[str]()  # speakers

    def decode(self) -> DecodedSpeech:
        return self._system.decode(self.profiles, best_path=not supervision_of(self._settings).all_paths)

    def _beside_transcripts(self, found: DecodedSpeech, known: Transcribed) -> tuple[Speech, Labels]:
        labels = dict(known.labels)
        for piece in (piece for piece in found.pieces.utterances if piece.id in found.labels):
            weights = self._worth * ~self._covered.frames(piece, found.pieces.frames(piece))
            labels[piece.id] = (posteriors := found.labels[piece.id]).times(
                torch.from_numpy(weights).to(posteriors.weights)
            )
        return known.pieces.joined(found.pieces), labels

    def learn(
        self, decoded: DecodedSpeech, others: tuple[Sequence[Output], Sequence[Output]]
    ) -> tuple[DecodedSpeech, WordWeights | None]:
        """`others` are our other systems' outputs, and the outside ones."""
        adapted = adapted_densities(self._context.model, self.profiles)
        found, weights = labelled(self._system.decoder, decoded, adapted, others, self._settings)
        speech, labels = self._beside_transcripts(found, self._known) if self._known else (found.pieces, found.labels)
        self.profiles = {**self.profiles, **fit(self._context, speech, labels)}
        self.unlabelled = sorted(
            {*speech.speakers} - {u.speaker for u in speech.utterances if u.id in labels and len(labels[u.id].frames)}
        )
        return found, weights


def unsupervised(
    systems: Sequence[Adaptable], outside: Sequence[Output], settings: SupervisionSettings
) -> Iterator[Round]:
    """Every system is adapted afresh in each round, until the labels stop changing (section 5 of Nakagawa 2005)."""
    check_partners(settings, len(systems) + len(outside) - 1)
    learners, earlier = [_Learner(system, settings, has_outside=bool(outside)) for system in systems], None
    is_vote = supervision_of(settings).relabel and len(systems) + len(outside) > 1
    for number in range(1, settings.iterations + 1):
        decodings = [learner.decode() for learner in learners]
        ours: list[Output] = [decoded.hypotheses for decoded in decodings]
        said = [{name: hypothesis.words for name, hypothesis in output.items()} for output in ours]
        if said == earlier:
            log.info("The words did not change in iteration %d, so adaptation stops.", number)
            return
        earlier = said
        # Partners are adapted only for a round that follows.
        (found, weights), *_ = (
            learner.learn(decodings[i], (ours[:i] + ours[i + 1 :], outside))
            for i, learner in enumerate(learners if number < settings.iterations else learners[:1])
        )
        for name in learners[0].unlabelled:
            events.caution(name, f"no word passed the test of {settings.supervision}, so the model stays as it was.")
        left_out = [piece for piece in found.pieces.utterances if piece.id not in found.labels]
        yield Round(learners[0].profiles, [*ours, *outside], weights, found.hypotheses if is_vote else None, left_out)


def adapt(
    model: Model,
    speech: Speech,
    settings: AdaptationSettings | None = None,
    *,
    supervision: SupervisionSettings | None = None,
    recognizer: HasDecoder | None = None,
    partners: Sequence[Output] = (),
    references: Speech | None = None,
) -> dict[str, Profile]:
    """A profile for each speaker of `speech`.

    Args:
        supervision: Where the labels come from; by default the transcripts.
        recognizer: Of `model`, to label speech without transcripts; by default with its training n-gram.
        partners: What other recognisers made of the speech, for agreement or a vote.
        references: Other speakers' speech, for the methods that borrow it or compare with it.
    """
    settings = settings or AdaptationSettings()
    supervision = supervision or SupervisionSettings()
    check_partners(supervision, len(partners))
    bank = (
        Bank.build(model, references, settings.generate.mixtures) if references and uses_bank(model, settings) else None
    )
    context = Context(model, settings, given_bank=bank, given_references=references)
    if not to_recognize(speech, supervision).utterances:
        return supervised(context, with_transcripts(speech, supervision), supervision.iterations)
    if not recognizer and model.default_lm == "subwords":
        cure = "Give recognizer=ssa.Recognizer(model), or call System.adapt."
        warnings.warn(
            f"ssa.adapt recognises with lm=words, and this model does better with subwords. {cure}", stacklevel=2
        )
    decoder = recognizer.decoder if recognizer else Decoder(model, load_grammar(model, "words"))
    system = Adaptable(context, decoder, speech)
    return list(unsupervised([system], partners, supervision))[-1].profiles
