"""Adapting: label the speech, fit profiles, and perhaps label it again with them."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.agreement import by_agreement
from ssa.adaptation.bank import Bank
from ssa.adaptation.context import Context, uses_bank
from ssa.adaptation.fitting import chain_of, fit, needs_labels
from ssa.adaptation.profiles import Profile
from ssa.adaptation.recognizer import Recognizer
from ssa.adaptation.supervision import Hearing, WordWeights, by_confidence, transcript_labels
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.decoding import Decoder
from ssa.search.fit import screened_aligner
from ssa.search.results import Hypothesis
from ssa.settings.adaptation import AdaptationSettings, SupervisionSettings

Output = Mapping[str, Hypothesis]  # of any recogniser, by utterance id
log = logging.getLogger(__name__)


class System(NamedTuple):
    """One of our models, ready to hear the adaptation speech and to be adapted on it."""

    context: Context
    decoder: Decoder
    speech: Speech
    heard: Hearing | None = None  # by the unadapted model, if that is known already


class Round(NamedTuple):
    """Lists run over the systems, the main one first, and then in `outputs` over the outside partners."""

    profiles: dict[str, Profile]  # of the main system
    outputs: list[Output]  # what this round's labels were made from
    weights: list[WordWeights | None]  # None where every frame counts


def supervised(context: Context, speech: Speech, iterations: int = 1) -> dict[str, Profile]:
    speech = speech.with_means(speech.speaker_means)
    chain, profiles = chain_of(context), dict[str, Profile]()
    if not needs_labels(chain):
        return fit(context, speech, {})
    # Until spectral mapping is done, the model may be too far off to give any alignments.
    if first := [name for name in chain if not needs_labels([name])]:
        profiles = fit(replace(context, settings=replace(context.settings, method="+".join(first))), speech, {})
    aligner = screened_aligner(context.model, speech)
    for _ in range(iterations):
        profiles = fit(context, speech, transcript_labels(context.model, aligner, speech, profiles))
    aligner.report_failures()
    if not any(name not in aligner.failures for name in aligner.words):
        raise InputError("No speech has a transcript that fits it. Mend the problems listed, or use supervision=self.")
    return profiles


def _word_weights(own: int, outputs: list[Output], settings: SupervisionSettings) -> WordWeights | None:
    kinds, weights = settings.supervision.split("+"), []
    if "agreement" in kinds:
        weights.append(by_agreement(outputs[own], outputs[:own] + outputs[own + 1 :], settings.votes))
    if "confidence" in kinds:
        weights.append(by_confidence(outputs[own], settings.threshold))
    if len(weights) == 2:
        return {name: [a * b for a, b in zip(first, weights[1][name])] for name, first in weights[0].items()}
    return weights[0] if weights else None


def unsupervised(
    systems: Sequence[System], outside: Sequence[Output], settings: SupervisionSettings
) -> Iterator[Round]:
    """Every system is adapted afresh in each round, until the labels stop changing (section 5 of Nakagawa 2005)."""
    partners = len(systems) + len(outside) - 1
    if "agreement" in settings.supervision and partners < (settings.votes or 1):
        raise InputError(
            f"supervision=agreement needs {settings.votes or 1} or more partners, and has {partners}. "
            "Give partner= a second model, or another recogniser's CTM or text file."
        )
    systems = [
        s._replace(context=replace(s.context, supervised=False), speech=s.speech.without_text()) for s in systems
    ]
    profiles: list[dict[str, Profile]] = [{} for _ in systems]
    earlier = None
    for number in range(1, settings.iterations + 1):
        best_path = settings.supervision != "lattice"
        hearings = [
            (None if own else s.heard) or Hearing.of(s.decoder, s.speech, own, best_path=best_path)
            for s, own in zip(systems, profiles)
        ]
        outputs = [*(hearing.hypotheses for hearing in hearings), *outside]
        weights = [_word_weights(own, outputs, settings) for own in range(len(systems))]
        said = [{name: hypothesis.words for name, hypothesis in output.items()} for output in outputs]
        if said == earlier:
            log.info("The words did not change in iteration %d, so adaptation stops.", number)
            return
        earlier = said
        # Partners are adapted only for a round that follows.
        adapted = systems if number < settings.iterations else systems[:1]
        profiles = [
            fit(system.context, hearing.pieces, hearing.labels if own is None else hearing.weighted(own))
            for system, hearing, own in zip(adapted, hearings, weights)
        ]
        for name, own_speech in systems[0].speech.speakers.items() if weights[0] is not None else ():
            if not any(any(weights[0][utterance.id]) for utterance in own_speech.utterances):  # type: ignore[index]
                events.caution(
                    name, f"no word passed the test of {settings.supervision}, so the model stays as it was."
                )
        yield Round(profiles[0], outputs, weights)


def adapt(
    model: Model,
    speech: Speech,
    settings: AdaptationSettings | None = None,
    *,
    supervision: SupervisionSettings | None = None,
    recognizer: Recognizer | None = None,
    partners: Sequence[Output] = (),
    references: Speech | None = None,
) -> dict[str, Profile]:
    """A profile for each speaker of `speech`.

    Args:
        supervision: Where the labels come from; by default the transcripts.
        recognizer: Of `model`, to label speech without transcripts; by default with its training n-gram.
        partners: What other recognisers made of the speech, for agreement.
        references: Other speakers' speech, for the methods that borrow it or compare with it.
    """
    settings = settings or AdaptationSettings()
    supervision = supervision or SupervisionSettings()
    if partners and "agreement" not in supervision.supervision:
        raise InputError("Partners have no effect without supervision=agreement. Ask for that, or leave them out.")
    bank = (
        Bank.build(model, references, settings.generate.mixtures) if references and uses_bank(model, settings) else None
    )
    context = Context(model, settings, given_bank=bank, given_references=references)
    if supervision.supervision == "transcripts":
        return supervised(context, speech, supervision.iterations)
    system = System(context, (recognizer or Recognizer(model)).decoder, speech)
    return list(unsupervised([system], partners, supervision))[-1].profiles
