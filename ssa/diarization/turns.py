"""From whole recordings to turns: stretches of speech, each of one speaker."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.activity import in_pieces, speech_between
from ssa.diarization.channels import separate_channels, without_crosstalk
from ssa.diarization.clustering import find_voices, same_voices
from ssa.diarization.sound import Blocks, Sound
from ssa.diarization.voices import turns_in
from ssa.transcript.timeline import Span

_CLIP = 15.0  # seconds; anything shorter is taken for one utterance, unless a number of speakers is given
_SAMPLE = 300  # blocks of a voice that are kept, to compare it with those of other recordings


class _Voice(NamedTuple):
    whole: Utterance  # with the channel that the voice is on
    spans: list[Span]
    sample: Blocks


def _voice(whole: Utterance, sound: Sound, spans: Sequence[Span]) -> _Voice:
    own = np.flatnonzero(sound.blocks.within(spans))
    first = max(0, (len(own) - _SAMPLE) // 2)
    pieces = [piece for span in spans for piece in in_pieces(sound, span)]
    return _Voice(whole, pieces, sound.blocks.only(own[first : first + _SAMPLE]))


def _voices(whole: Utterance, count: int | None) -> list[_Voice]:
    """In the order in which they first speak."""
    channels = separate_channels(whole.file, duration(whole.file)) if whole.channel is None else []
    if channels and count in (None, len(channels)):
        sounds = without_crosstalk([Sound.of(whole.file, channel) for channel in channels])
        voices = [
            _voice(replace(whole, channel=channel), sound, speech_between(sound, 0, sound.length))
            for channel, sound in zip(channels, sounds)
        ]
    else:
        sound, turns = Sound.of(whole.file, whole.channel), defaultdict[int, list[Span]](list)
        blocks = sound.blocks.only(sound.blocks.within(speech := speech_between(sound, 0, sound.length)))
        numbers = find_voices(blocks, count)
        for span, number in (turn for own in speech if len(numbers) for turn in turns_in(own, blocks, numbers)):
            turns[number].append(span)
        voices = [_voice(whole, sound, spans) for spans in turns.values()]
    return sorted((voice for voice in voices if len(voice.sample.weights)), key=lambda voice: voice.spans[0])


def _checked_voices(whole: Utterance, count: int | None) -> list[_Voice] | None:
    """None if it stays as it is."""
    if not whole.audio or whole.recording or whole.start or whole.end is not None:
        return None
    try:
        if duration(whole.file) < _CLIP and (count or 1) == 1:
            sound = Sound.of(whole.file, whole.channel)
            return None if speech_between(sound, 0, sound.length) else []
        voices = _voices(whole, count)
    except AudioError:  # it is reported when it is read
        return None
    if count and 0 < len(voices) < count:
        events.caution(whole.id, f"only {len(voices)} of the {count} voices are found in it. Check num_speakers=.")
    return voices


def _names(voices: Sequence[_Voice], corpus: Corpus, known: Collection[str]) -> Iterator[str]:
    """A voice that has its recording to itself keeps the corpus's name, unless that is one name for several voices."""
    recordings, speakers = [voice.whole.id for voice in voices], corpus.speakers
    numbers = same_voices([voice.sample for voice in voices], recordings)
    is_one = len(set(numbers)) == 1
    names, unused = dict[int, str](), (f"speaker{n}" for n in range(1, 1 << 30) if f"speaker{n}" not in speakers)
    keeps = [
        recordings.count(whole.id) == 1 and (is_one or len(speakers) > 1 or whole.speaker in known)
        for whole, _, _ in voices
    ]
    for voice, number, is_kept in zip(voices, numbers, keeps):
        if not is_kept and number not in names:
            names[number] = next(unused)
        yield voice.whole.speaker if is_kept else names[number]


def with_turns(corpus: Corpus, count: int | None = None, known: Collection[str] = ()) -> Corpus:
    """Each whole recording gives way to its turns. Utterances that have times already stay as they are.

    Args:
        count: How many people speak in each recording, if that is known.
        known: Names that are those of people, and not merely of folders.
    """
    utterances, voices = list[Utterance](), list[_Voice]()
    for whole in events.track(corpus.utterances, "Finding speakers"):
        if (found := _checked_voices(whole, count)) is None:
            utterances.append(whole)
        elif not found:
            events.caution(whole.id, f"no speech is found in {whole.audio}. If it has some, use `ssa decode`.")
        voices += found or ()
    for (whole, spans, _), speaker in zip(voices, _names(voices, corpus, known)):
        like = replace(whole, speaker=speaker, text=None, recording=whole.id)
        utterances += (
            replace(like, id=f"{whole.id}-{speaker}-{round(1000 * a):08d}", start=a, end=b) for a, b in spans
        )
    return corpus.only(utterances)
