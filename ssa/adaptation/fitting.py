"""From labels to profiles, by a chain of methods."""

import logging

import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.adaptation import classic
from ssa.adaptation.context import Context, Method, Outcomes, Speaker
from ssa.adaptation.evidence import Evidence, Labels
from ssa.adaptation.profiles import Profile
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech

_SPEAKERS_AT_ONCE = 4
log = logging.getLogger(__name__)


def _canonical(context: Context, speakers: list[Speaker]) -> Outcomes:
    return classic.by_cmllr(context, speakers, classes=1)


METHODS: dict[str, Method] = {
    "mllr": classic.by_mllr,
    "cmllr": classic.by_cmllr,
    "map": classic.by_map,
    "canonical": _canonical,
}


def _chain(context: Context) -> list[str]:
    """A speaker-adaptive model first needs the speaker's frames brought to its canonical space."""
    names = [name for name in context.settings.method.split("+") if name != "none"]
    return ["canonical"] * 2 * (context.model.first_pass is not None) + names


def fit(context: Context, speech: Speech, labels: Labels) -> dict[str, Profile]:
    """A profile for each speaker. One who has no labels keeps the unadapted densities."""
    model, profiles = context.model, {}
    fingerprint, original = model.fingerprint, model.emissions.state_dict()

    def add(name: str, emissions: Emissions, steps: list[tuple[str, Report]]) -> None:
        changes = {k: v for k, v in emissions.state_dict().items() if k not in original or not torch.equal(v, original[k])}
        profiles[name] = Profile(name, fingerprint, changes, speech.speaker_means.get(name), tuple(steps))

    everyone = list(speech.speakers.items())
    for first in events.track(range(0, len(everyone), _SPEAKERS_AT_ONCE), "Adapting"):
        speakers = []
        for name, own in everyone[first : first + _SPEAKERS_AT_ONCE]:
            if (evidence := Evidence(own, labels, model.front_end)).parts:
                speakers.append(Speaker(name, evidence, model.emissions))
            else:
                add(name, model.unadapted, [("none", Report(0.0, 0.0, note="no speech has labels, so nothing changed"))])
        steps: dict[str, list[tuple[str, Report]]] = {speaker.name: [] for speaker in speakers}
        for method in _chain(context) if speakers else ():
            for i, (emissions, report) in enumerate(METHODS[method](context, speakers)):
                speakers[i] = speakers[i]._replace(emissions=emissions)
                steps[speakers[i].name].append((method, report))
                log.debug("%s, %s: %s", speakers[i].name, method, report)
        for speaker in speakers:
            add(speaker.name, speaker.emissions, steps[speaker.name])
    return dict(sorted(profiles.items()))
