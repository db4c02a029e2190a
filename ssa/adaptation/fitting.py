"""From labels to profiles, by a chain of methods."""

import logging

import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.adaptation.chains import chain_of, needs_labels, needs_references
from ssa.adaptation.context import Context, Speaker
from ssa.adaptation.methods import method_named
from ssa.adaptation.profiles import Profile
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech
from ssa.supervision.labelling.labels import LabelledSpeech, Labels

_UNLABELLED = Report(0.0, 0.0, note="no speech has labels, so nothing changed")
log = logging.getLogger(__name__)


def _plan(context: Context) -> tuple[Emissions, list[str]]:
    """The densities to start from, and the methods."""
    model, names = context.model, chain_of(context)
    if model.first_pass is None or needs_references(names):
        return model.unadapted, names
    # A speaker-adaptive model first needs the frames brought to its canonical space.
    return model.emissions, ["basis-cmllr", "basis-cmllr", *names]


def fit(context: Context, speech: Speech, labels: Labels) -> dict[str, Profile]:
    """A profile for each speaker. One who has no labels keeps the unadapted densities."""
    model, profiles = context.model, {}
    start, chain = _plan(context)
    fingerprint, original = model.fingerprint, model.emissions.state_dict()

    def add(name: str, emissions: Emissions, steps: list[tuple[str, Report]]) -> None:
        changes = {
            k: v for k, v in emissions.state_dict().items() if k not in original or not torch.equal(v, original[k])
        }
        profiles[name] = Profile(name, fingerprint, changes, speech.speaker_means.get(name), tuple(steps))

    everyone = list(speech.speakers.items())
    step = start.speakers_at_once
    for first in events.track(range(0, len(everyone), step), "Adapting"):
        speakers = []
        for name, speaker_speech in everyone[first : first + step]:
            labelled = LabelledSpeech(speaker_speech, labels, model.front_end)
            if labelled.parts or not needs_labels(chain):
                speakers.append(Speaker(name, labelled, start))
            else:
                add(name, model.unadapted, [("none", _UNLABELLED)])
        steps: dict[str, list[tuple[str, Report]]] = {speaker.name: [] for speaker in speakers}
        for method in chain if speakers else ():
            for i, (emissions, report) in enumerate(method_named(method).adapt(context, speakers)):
                speakers[i] = speakers[i]._replace(emissions=emissions)
                steps[speakers[i].name].append((method, report))
                log.debug("%s, %s: %s", speakers[i].name, method, report)
        for speaker in speakers:
            add(speaker.name, speaker.emissions, steps[speaker.name])
    return dict(sorted(profiles.items()))
