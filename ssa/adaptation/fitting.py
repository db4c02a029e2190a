"""From labels to profiles, by a chain of methods."""

import logging

import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.adaptation import bayesian, borrowing, classic, mapping
from ssa.adaptation.context import Context, Method, Speaker
from ssa.adaptation.evidence import Evidence, Labels
from ssa.adaptation.profiles import Profile
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech
from ssa.settings.adaptation import BANK_METHODS, MAPPING_METHODS

_SPEAKERS_AT_ONCE = 5
_UNLABELLED = Report(0.0, 0.0, note="no speech has labels, so nothing changed")
log = logging.getLogger(__name__)


METHODS: dict[str, Method] = {
    "mllr": classic.by_mllr,
    "cmllr": classic.by_cmllr,
    "map": classic.by_map,
    "basis-cmllr": bayesian.by_basis_cmllr,
    "tree-mllr": bayesian.by_tree_mllr,
    "tree-map": bayesian.by_tree_map,
    "generate": borrowing.by_generation,
    "environment": borrowing.by_environment,
    "inverse": borrowing.by_inverse,
    "sat-like": borrowing.by_sat_like,
    "borrow": borrowing.by_borrowing,
    "normalize": mapping.by_normalization,
    "pdf-map": mapping.by_pdf_mapping,
}


def chain_of(context: Context) -> list[str]:
    """The methods asked for. Those of `auto` weigh the speech against priors, so they suit any amount of it."""
    model, method = context.model, context.settings.method
    if method != "auto":
        return [name for name in method.split("+") if name != "none"]
    if model.emissions.kind == "discrete":
        return ["normalize", "pdf-map", "map"] if context.given_references and context.supervised else ["map"]
    if context.given_bank:
        return ["borrow", "tree-mllr", "tree-map"]
    has_basis = model.first_pass is None and "basis" in model.priors
    return ["basis-cmllr"] * has_basis + ["tree-mllr", "tree-map"]


def needs_labels(chain: list[str]) -> bool:
    """Spectral mapping alone does without: it pairs frames by warping."""
    return not chain or not set(chain) <= set(MAPPING_METHODS)


def _plan(context: Context) -> tuple[Emissions, list[str]]:
    """The densities to start from, and the methods."""
    model, names = context.model, chain_of(context)
    if model.first_pass is None or set(names) & {*BANK_METHODS, *MAPPING_METHODS}:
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
    step = 1 if start.kind == "full" else _SPEAKERS_AT_ONCE  # one speaker's full second moments fill the caches
    for first in events.track(range(0, len(everyone), step), "Adapting"):
        speakers = []
        for name, own in everyone[first : first + step]:
            evidence = Evidence(own, labels, model.front_end)
            if evidence.parts or not needs_labels(chain):
                speakers.append(Speaker(name, evidence, start))
            else:
                add(name, model.unadapted, [("none", _UNLABELLED)])
        steps: dict[str, list[tuple[str, Report]]] = {speaker.name: [] for speaker in speakers}
        for method in chain if speakers else ():
            for i, (emissions, report) in enumerate(METHODS[method](context, speakers)):
                speakers[i] = speakers[i]._replace(emissions=emissions)
                steps[speakers[i].name].append((method, report))
                log.debug("%s, %s: %s", speakers[i].name, method, report)
        for speaker in speakers:
            add(speaker.name, speaker.emissions, steps[speaker.name])
    return dict(sorted(profiles.items()))
