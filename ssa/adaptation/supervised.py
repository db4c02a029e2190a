"""Adapting on transcripts."""

from dataclasses import replace
from typing import NamedTuple

from ssa.adaptation.chains import chain_of, needs_labels
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profile, adapted_densities
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.fitting_speech import fitting_part
from ssa.supervision.labelling.labels import Labels
from ssa.supervision.transcripts import transcript_labels


class Transcribed(NamedTuple):
    """What transcripts have taught."""

    profiles: dict[str, Profile]
    pieces: Speech  # those that fit
    labels: Labels


def from_transcripts(context: Context, speech: Speech, iterations: int = 1) -> Transcribed:
    speech = speech.with_means(speech.speaker_means)
    chain, profiles = chain_of(context), dict[str, Profile]()
    if not needs_labels(chain):
        return Transcribed(fit(context, speech, {}), speech, {})
    # Until spectral mapping is done, the model may be too far off to give any alignments.
    if first := [name for name in chain if not needs_labels([name])]:
        profiles = fit(replace(context, settings=replace(context.settings, method="+".join(first))), speech, {})
    fitting, aligner = fitting_part(context.model, speech, adapted_densities(context.model, profiles))
    # A speaker of whom nothing fits still gets a profile, which says so.
    speakers = fitting.speakers
    everyone = fitting.only([*fitting.utterances, *(u for u in speech.utterances if u.speaker not in speakers)])
    for _ in range(iterations):
        labels = transcript_labels(context.model, aligner, fitting, adapted_densities(context.model, profiles))
        profiles = fit(context, everyone, labels)
    aligner.report_failures()
    return Transcribed(profiles, fitting, labels)


def supervised(context: Context, speech: Speech, iterations: int = 1) -> dict[str, Profile]:
    profiles, _, labels = from_transcripts(context, speech, iterations)
    if not labels and needs_labels(chain_of(context)):
        raise InputError("No speech has a transcript that fits it. Mend the problems listed, or use supervision=auto.")
    return profiles
