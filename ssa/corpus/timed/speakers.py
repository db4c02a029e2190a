"""Who speaks in a file that has a single tier."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ssa.corpus.layouts.paths import as_id
from ssa.corpus.utterances import Utterance
from ssa.transcript.speech_tiers import names_its_kind, speaker_of
from ssa.transcript.tiers import Tier


class Read(NamedTuple):
    """What one recording's transcript held."""

    folder: str  # the speaker that the layout gives
    utterances: list[Utterance]
    lone_tier: Tier | None = None  # of Praat or ELAN, if its name may or may not be that of a speaker


def with_speakers_of_lone_tiers(recordings: Sequence[Read]) -> list[Utterance]:
    """A file's only tier may be called anything, so its speaker is usually the folder's.

    But where the folder's other files name their speakers, a tier with one of those names is that person's. And a
    corpus that is one such folder is named after nobody, so there any tier's name is taken for a person's.
    """
    named: dict[str, set[str]] = defaultdict(set)
    for folder, utterances, _ in recordings:
        speakers = {utterance.speaker for utterance in utterances}
        named[folder] |= set() if speakers == {folder} else speakers

    def speaker(folder: str, tier: Tier) -> str:
        name = as_id(speaker_of(tier))
        is_nobodys = len(named) == 1 and named[folder] and folder not in named[folder]
        return name if name in named[folder] or (is_nobodys and not names_its_kind(tier)) else folder

    return [
        replace(utterance, speaker=speaker(folder, tier)) if tier and utterance.speaker else utterance
        for folder, utterances, tier in recordings
        for utterance in utterances
    ]
