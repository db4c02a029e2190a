"""The speech between the annotations of a recording, each stretch with the speaker whom it sounds like."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ssa import events
from ssa.corpus.audio import AudioError
from ssa.corpus.utterances import Corpus, Utterance, by_speaker
from ssa.diarization.activity import in_pieces, speech_between
from ssa.diarization.clustering import find_voices
from ssa.diarization.naming import labels, turn_of, with_names
from ssa.diarization.sound import Sound
from ssa.diarization.voices import UNKNOWN, turns_in
from ssa.transcript.timeline import Span

_LEAST_BLOCKS = 10  # of a speaker; a voice that is learned from less drifts, and takes over others' speech


class _Speakers:
    """Who speaks in the `unmarked` spans: somebody who has `marked` speech, or a new voice."""

    def __init__(self, sound: Sound, marked: dict[str, list[Utterance]], unmarked: Sequence[Span]) -> None:
        spans = ([(own.start, own.end or sound.length) for own in theirs] for theirs in marked.values())
        speaking = np.stack([sound.blocks.within(own) for own in spans], 1)
        speaking &= speaking.sum(1, keepdims=True) == 1  # where several speak at once, none of them is learned
        heard, known = np.flatnonzero(sound.blocks.weights @ speaking >= _LEAST_BLOCKS), np.full(len(speaking), UNKNOWN)
        is_known = speaking[:, heard].any(1)
        known[is_known] = heard.searchsorted(speaking[is_known].argmax(1))
        used = is_known | sound.blocks.within(unmarked)
        self._blocks = sound.blocks.only(used)
        self._voices = find_voices(self._blocks, None if len(heard) else 1, known[used])
        self._names = [list(marked)[number] for number in heard] or list(marked)[:1]
        self._names += islice(labels(marked), self._voices.max(initial=0))

    def turns(self, span: Span) -> list[tuple[Span, str]]:
        found = turns_in(span, self._blocks, self._voices) if len(self._voices) else [(span, 0)]
        return [(turn, self._names[voice]) for turn, voice in found]


def _main_speaker(turns: Sequence[tuple[Span, str]]) -> str:
    seconds = defaultdict[str, float](float)
    for (start, end), speaker in turns:
        seconds[speaker] += end - start
    return max(seconds, key=seconds.__getitem__)


def _speech_of_gaps(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    """`utterances` are all those of one recording."""
    sound, marked = Sound.of(utterances[0].file), by_speaker(own for own in utterances if own.speaker)
    speech = {gap: speech_between(sound, gap.start, gap.end or sound.length) for gap in utterances if gap.is_gap}
    unmarked = [span for gap, spans in speech.items() if not gap.speaker for span in spans]
    speakers = _Speakers(sound, marked, unmarked) if unmarked else None
    channels = {own.speaker: own.channel for own in utterances if not own.is_gap}
    for gap, spans in speech.items():
        turns = [(span, gap.speaker) for span in spans]
        if speakers and not gap.speaker:
            turns = [turn for span in spans for turn in speakers.turns(span)]
        if gap.is_segment and turns:
            turns = [((gap.start, gap.end or sound.length), _main_speaker(turns))]
        else:
            turns = [(piece, speaker) for span, speaker in turns for piece in in_pieces(sound, span)]
        for span, speaker in turns:
            yield turn_of(replace(gap, channel=channels.get(speaker)), speaker, span, is_unnamed=speaker not in marked)


def with_speech_of_gaps(corpus: Corpus) -> Corpus:
    """Each utterance that `is_gap` gives way to the stretches of speech in it."""
    recordings, found = defaultdict[str, list[Utterance]](list), list[Utterance]()
    for utterance in corpus.utterances:
        recordings[utterance.recording_id].append(utterance)
    for own in events.track([own for own in recordings.values() if any(u.is_gap for u in own)], "Finding speech"):
        try:
            found += _speech_of_gaps(own)
        except AudioError as error:
            events.set_aside(
                own[0].recording_id, f"what is not transcribed in it cannot be searched for speech: {error}"
            )
    return with_names(corpus.only([*(utterance for utterance in corpus.utterances if not utterance.is_gap), *found]))
