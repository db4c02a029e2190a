"""Learning from little speech. Begin with `ssa.load("english").transcribe("interview.mp3")`, or `ssa.System.train`.

What `__all__` lists is the public API. Each name is imported on first use, so that `ssa --help`
does not wait for torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ssa import moved

if TYPE_CHECKING:
    from ssa.acoustic.model import Model
    from ssa.adaptation.profiles import Profile, read_profiles
    from ssa.adaptation.rounds import adapt
    from ssa.api.cache import cache_contents
    from ssa.api.results import Result, Transcripts
    from ssa.api.scoring import score_files
    from ssa.api.system import System, load
    from ssa.corpus.reading import read_corpus
    from ssa.corpus.utterances import Corpus, Utterance
    from ssa.errors import InputError
    from ssa.features.speech import Speech
    from ssa.kernels import use_backend
    from ssa.kernels.types import Graph
    from ssa.recognition.alignment import align
    from ssa.recognition.recognizer import Recognizer
    from ssa.scoring.counts import score
    from ssa.search.alignment.forced import transcript_graphs
    from ssa.search.results import Hypothesis, Token
    from ssa.selection.script import select
    from ssa.settings.adaptation import (
        AdaptationSettings,
        CmllrSettings,
        GenerationSettings,
        MapSettings,
        MllrSettings,
        PriorSettings,
        SpectralSettings,
        SupervisionSettings,
    )
    from ssa.settings.features import FeatureSettings
    from ssa.settings.search import SearchSettings
    from ssa.settings.selection import SelectionSettings
    from ssa.settings.training import Recipe, Stage
    from ssa.studio.enrolment import Enrolment
    from ssa.supervision.partners.pretrained import transcribe
    from ssa.text.lexicon.pronunciations import read_lexicon
    from ssa.training.recipes import read_recipe
    from ssa.training.trainer import train
    from ssa.transcript.reading import read_transcript
    from ssa.transcript.transcript import Transcript
    from ssa.transcript.words import Turn, Word

_HOMES = {
    "acoustic.model": "Model",
    "adaptation.profiles": "Profile read_profiles",
    "adaptation.rounds": "adapt",
    "api.cache": "cache_contents",
    "api.results": "Result Transcripts",
    "api.scoring": "score_files",
    "api.system": "System load",
    "corpus.reading": "read_corpus",
    "corpus.utterances": "Corpus Utterance",
    "errors": "InputError",
    "features.speech": "Speech",
    "kernels": "use_backend",
    "kernels.types": "Graph",
    "recognition.alignment": "align",
    "recognition.recognizer": "Recognizer",
    "scoring.counts": "score",
    "search.alignment.forced": "transcript_graphs",
    "search.results": "Hypothesis Token",
    "selection.script": "select",
    "settings.adaptation": (
        "AdaptationSettings SupervisionSettings "
        "CmllrSettings GenerationSettings MapSettings MllrSettings PriorSettings SpectralSettings"
    ),
    "settings.features": "FeatureSettings",
    "settings.search": "SearchSettings",
    "settings.selection": "SelectionSettings",
    "settings.training": "Recipe Stage",
    "studio.enrolment": "Enrolment",
    "supervision.partners.pretrained": "transcribe",
    "text.lexicon.pronunciations": "read_lexicon",
    "training.recipes": "read_recipe",
    "training.trainer": "train",
    "transcript.reading": "read_transcript",
    "transcript.transcript": "Transcript",
    "transcript.words": "Turn Word",
}

__all__ = [
    "AdaptationSettings",
    "CmllrSettings",
    "Corpus",
    "Enrolment",
    "FeatureSettings",
    "GenerationSettings",
    "Graph",
    "Hypothesis",
    "InputError",
    "MapSettings",
    "MllrSettings",
    "Model",
    "PriorSettings",
    "Profile",
    "Recipe",
    "Recognizer",
    "Result",
    "SearchSettings",
    "SelectionSettings",
    "SpectralSettings",
    "Speech",
    "Stage",
    "SupervisionSettings",
    "System",
    "Token",
    "Transcript",
    "Transcripts",
    "Turn",
    "Utterance",
    "Word",
    "adapt",
    "align",
    "cache_contents",
    "load",
    "read_corpus",
    "read_lexicon",
    "read_profiles",
    "read_recipe",
    "read_transcript",
    "score",
    "score_files",
    "select",
    "train",
    "transcribe",
    "transcript_graphs",
    "use_backend",
]

moved.install()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"ssa.{home}"), name)
    raise AttributeError(f"module 'ssa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
