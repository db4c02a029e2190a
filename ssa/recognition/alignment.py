"""Aligning any speaker's speech with its transcripts, with a profile or without."""

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profiles, by_profile, match_profiles, speakers_without_profile
from ssa.features.speech import Speech
from ssa.search.edges import with_cepstral_edges
from ssa.search.results import Segmentation
from ssa.search.screening import screened_aligner
from ssa.settings.adaptation import AdaptationSettings
from ssa.supervision.transcripts import transcript_labels


def align(model: Model, speech: Speech, profiles: Profiles | None = None) -> dict[str, Segmentation]:
    """The times of the transcripts' words and phones, by utterance id. What does not align is set aside."""
    aligner, profiles = screened_aligner(model, speech), match_profiles(profiles or {}, speech)
    if model.first_pass and (unadapted := speakers_without_profile(speech, profiles)).utterances:
        labels = transcript_labels(model, aligner, unadapted, {})
        profiles = {**profiles, **fit(Context(model, AdaptationSettings(method="none")), unadapted, labels)}
    found: dict[str, Segmentation] = {}
    for part, emissions in events.track(by_profile(model, speech, profiles), "Aligning"):
        found |= aligner.segment(model, emissions, part)
    aligner.report_failures()
    return with_cepstral_edges(model, speech, found)
