"""From whole recordings to turns: stretches of speech, each of one speaker."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from torch import Tensor

from ssa import events, sharing
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.activity import in_pieces, seconds_left_out, speech_between
from ssa.diarization.channels import separate_channels, without_crosstalk
from ssa.diarization.clustering import find_voices
from ssa.diarization.naming import labels, turn_of, with_names
from ssa.diarization.sound import Sound
from ssa.diarization.voices import turns_in
from ssa.features.cache import audio_key
from ssa.storage.cache import Cached
from ssa.storage.tensors import Stored
from ssa.transcript.timeline import Span

_CLIP = 15.0  # seconds; anything shorter is taken for one utterance, unless a number of speakers is given
_WORTH_TELLING = 10.0  # seconds
_Voice = tuple[Utterance, list[Span]]  # the whole recording with the channel that the voice is on, and its turns


def _by_channel(whole: Utterance, channels: list[int]) -> list[_Voice]:
    sounds = without_crosstalk([Sound.of(whole.file, channel) for channel in channels])
    return [
        (replace(whole, channel=channel), spans)
        for channel, sound in zip(channels, sounds)
        if (spans := [piece for span in speech_between(sound, 0, sound.length) for piece in in_pieces(sound, span)])
    ]


def _by_voice(whole: Utterance, count: int | None) -> list[_Voice]:
    sound, turns = Sound.of(whole.file, whole.channel), defaultdict[int, list[Span]](list)
    blocks = sound.blocks.only(sound.blocks.within(speech := speech_between(sound, 0, sound.length)))
    if speech and (seconds := seconds_left_out(sound, speech)) > _WORTH_TELLING:
        reason = f"{seconds:.0f} s of {whole.audio} sound like music or noise, and get no words."
        events.caution(whole.id, f"{reason} If somebody speaks there, mark that in ELAN or Praat.")
    voices = find_voices(blocks, count)
    for span, voice in (turn for own in speech if len(voices) for turn in turns_in(own, blocks, voices)):
        turns[voice] += in_pieces(sound, span)
    return [(whole, spans) for spans in turns.values()]


def _voices(whole: Utterance, count: int | None) -> list[_Voice] | None:
    """None if it stays as it is."""
    if (length := duration(whole.file)) < _CLIP and (count or 1) == 1:
        return None if speech_between(Sound.of(whole.file, whole.channel), 0, length) else []
    channels = separate_channels(whole.file, length) if whole.channel is None else []
    return _by_channel(whole, channels) if channels and count in (None, len(channels)) else _by_voice(whole, count)


def _cached_voices(whole: Utterance, count: int | None, cache: Path | None) -> list[_Voice] | None:
    def stored() -> Stored:
        with events.collected() as problems:
            voices = _voices(whole, count)
        return Stored({"voices": voices and [(own.channel, spans) for own, spans in voices], "problems": problems}, {})

    if not whole.audio or whole.recording or whole.start or whole.end is not None:
        return None
    try:
        worth_caching = duration(whole.file) >= _CLIP
        found = Cached(cache if worth_caching else None, "labels", "voices", whole.id, audio_key(whole), count).get(
            stored
        )
    except AudioError:  # it is reported when it is read
        return None
    events.report(found.description["problems"])
    voices = found.description["voices"]
    return voices and [(replace(whole, channel=channel), list(map(tuple, spans))) for channel, spans in voices]


def _turns(whole: Utterance, count: int | None, people: Collection[str], cache: Path | None) -> list[Utterance]:
    """A voice that has its recording to itself keeps the corpus's name for it, if that is one of the `people`."""
    if (voices := _cached_voices(whole, count, cache)) is None:
        return [whole]
    if not voices:
        events.caution(whole.id, f"no speech is found in {whole.audio}. If it has some, use `ssa decode`.")
    elif count and len(voices) < count:
        events.caution(whole.id, f"only {len(voices)} of the {count} voices are found in it. Check num_speakers=.")
    is_named = len(voices) == 1 and whole.speaker in people
    return [
        turn_of(like, whole.speaker if is_named else label, span, is_unnamed=not is_named)
        for (like, spans), label in zip(voices, labels(()))
        for span in spans
    ]


def with_turns(
    corpus: Corpus,
    count: int | None = None,
    known: Mapping[str, Tensor | None] | None = None,
    cache: Path | None = None,
) -> Corpus:
    """Each whole recording gives way to its turns. Utterances that have times already stay as they are.

    Args:
        count: How many people speak in each recording, if that is known.
        known: People who may speak, with their voiceprints if they have some.
    """
    known, folders = known or {}, list(corpus.speakers)
    people = folders if len(folders) > 1 else known  # the name of a lone folder may be anything
    turns = sharing.in_turn(lambda own: _turns(own, count, people, cache), corpus.utterances, "Finding speakers")
    prints = {name: voice for name, voice in known.items() if voice is not None}
    found = with_names(corpus.only(chain.from_iterable(turns)), prints, cache)
    if len(folders) == len(found.speakers) == 1 and found.utterances[0].is_unnamed:
        return found.only(turn_of(own, folders[0], (own.start, own.end or 0)) for own in found.utterances)
    return found
