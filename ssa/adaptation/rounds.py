"""Adapting: label the speech, fit profiles, and perhaps label it again with them."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.bank import Bank
from ssa.adaptation.chains import chain_of, needs_labels, uses_bank
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profile, adapted_densities
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.graphs.language_models import load_grammar
from ssa.search.decoding import Decoder
from ssa.search.placing.fitting_speech import fitting_part
from ssa.settings.adaptation import AdaptationSettings, SupervisionSettings
from ssa.supervision import Output, WordWeights, supervision_of
from ssa.supervision.decoded import DecodedSpeech
from ssa.supervision.transcripts import transcript_labels

log = logging.getLogger(__name__)


class HasDecoder(Protocol):
    """A `Recognizer`."""

    decoder: Decoder


class System(NamedTuple):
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


def supervised(context: Context, speech: Speech, iterations: int = 1) -> dict[str, Profile]:
    speech = speech.with_means(speech.speaker_means)
    chain, profiles = chain_of(context), dict[str, Profile]()
    if not needs_labels(chain):
        return fit(context, speech, {})
    # Until spectral mapping is done, the model may be too far off to give any alignments.
    if first := [name for name in chain if not needs_labels([name])]:
        profiles = fit(replace(context, settings=replace(context.settings, method="+".join(first))), speech, {})
    fitting, aligner = fitting_part(context.model, speech, adapted_densities(context.model, profiles))
    # A speaker of whom nothing fits still gets a profile, which says so.
    labelled = fitting.speakers
    everyone = fitting.only([*fitting.utterances, *(u for u in speech.utterances if u.speaker not in labelled)])
    for _ in range(iterations):
        labels = transcript_labels(context.model, aligner, fitting, adapted_densities(context.model, profiles))
        profiles = fit(context, everyone, labels)
    aligner.report_failures()
    if not any(name not in aligner.failures for name in aligner.words):
        raise InputError("No speech has a transcript that fits it. Mend the problems listed, or use supervision=self.")
    return profiles


def _report_speakers_without_labels(labelled: DecodedSpeech, settings: SupervisionSettings) -> None:
    for name, speech in labelled.pieces.speakers.items():
        if not any(len(labelled.labels[u.id].frames) for u in speech.utterances if u.id in labelled.labels):
            events.caution(name, f"no word passed the test of {settings.supervision}, so the model stays as it was.")


def _labelled(
    system: System,
    profiles: dict[str, Profile],
    decoded: DecodedSpeech,
    others: tuple[Sequence[Output], Sequence[Output]],
    settings: SupervisionSettings,
) -> tuple[DecodedSpeech, WordWeights | None]:
    """One system's labels and its words' weights. `others` are our other systems' outputs, and the outside ones."""
    supervision = supervision_of(settings)
    if supervision.relabel:
        adapted = adapted_densities(system.context.model, profiles)
        return supervision.relabel(system.decoder, decoded, adapted, *others), None
    if not supervision.weigh:
        return decoded, None
    weights = supervision.weigh(decoded.hypotheses, [*others[0], *others[1]], settings)
    return replace(decoded, labels=decoded.weighted(weights)), weights


def unsupervised(
    systems: Sequence[System], outside: Sequence[Output], settings: SupervisionSettings
) -> Iterator[Round]:
    """Every system is adapted afresh in each round, until the labels stop changing (section 5 of Nakagawa 2005)."""
    supervision, partners = supervision_of(settings), len(systems) + len(outside) - 1
    if supervision.needs_partners and partners < (settings.votes or 1):
        raise InputError(
            f"supervision={settings.supervision} needs {settings.votes or 1} or more partners, and has {partners}. "
            "Give partner= a second model, a recogniser's name such as whisper-base, or its CTM or text file."
        )
    as_transcripts = bool(supervision.relabel and outside)  # such labels do not just confirm the model
    systems = [
        s._replace(context=replace(s.context, supervised=as_transcripts), speech=s.speech.without_text())
        for s in systems
    ]
    profiles: list[dict[str, Profile]] = [{} for _ in systems]
    earlier = None
    for number in range(1, settings.iterations + 1):
        decodings = [s.decode(found, best_path=not supervision.all_paths) for s, found in zip(systems, profiles)]
        ours: list[Output] = [decoded.hypotheses for decoded in decodings]
        said = [{name: hypothesis.words for name, hypothesis in output.items()} for output in ours]
        if said == earlier:
            log.info("The words did not change in iteration %d, so adaptation stops.", number)
            return
        earlier = said
        # Partners are adapted only for a round that follows.
        adapted = systems if number < settings.iterations else systems[:1]
        labelled, weights = zip(
            *(
                _labelled(system, profiles[i], decodings[i], (ours[:i] + ours[i + 1 :], outside), settings)
                for i, system in enumerate(adapted)
            )
        )
        profiles = [fit(system.context, own.pieces, own.labels) for system, own in zip(adapted, labelled)]
        _report_speakers_without_labels(labelled[0], settings)
        yield Round(profiles[0], [*ours, *outside], weights[0], labelled[0].hypotheses if supervision.relabel else None)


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
    if partners and not supervision_of(supervision).needs_partners:
        raise InputError(
            "Partners have no effect without supervision=agreement or vote. Ask for one, or leave them out."
        )
    bank = (
        Bank.build(model, references, settings.generate.mixtures) if references and uses_bank(model, settings) else None
    )
    context = Context(model, settings, given_bank=bank, given_references=references)
    if supervision_of(supervision).needs_transcripts:
        return supervised(context, speech, supervision.iterations)
    decoder = recognizer.decoder if recognizer else Decoder(model, load_grammar(model, "words"))
    system = System(context, decoder, speech)
    return list(unsupervised([system], partners, supervision))[-1].profiles
