"""The speech between the annotations of a recording, each stretch with the speaker whom it sounds like."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ssa import events
from ssa.corpus.audio import AudioError
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.activity import in_pieces, speech_between
from ssa.diarization.sound import Blocks, Sound
from ssa.diarization.voices import UNKNOWN, resegmented, turns_in, whitened
from ssa.transcript.timeline import Span


def _voices(sound: Sound, marked: dict[str, list[Span]], unmarked: Sequence[Span]) -> tuple[Blocks, np.ndarray]:
    """Where several speak at once, none of them is learned."""
    speaking = np.stack([sound.blocks.within(spans) for spans in marked.values()], 1)
    is_known = speaking.sum(1) == 1
    used = is_known | sound.blocks.within(unmarked)
    blocks, voices = whitened(sound.blocks.only(used)), np.where(is_known, speaking.argmax(1), UNKNOWN)[used]
    return blocks, resegmented(blocks, voices, is_known[used]) if is_known.any() else 0 * voices


def _speech_of_gaps(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    """`utterances` are all those of one recording."""
    sound, marked = Sound.of(utterances[0].file), defaultdict[str, list[Span]](list)
    for own in (own for own in utterances if own.speaker):
        marked[own.speaker].append((own.start, own.end or sound.length))
    gaps = [own for own in utterances if own.is_gap]
    found = [(gap, span) for gap in gaps for span in speech_between(sound, gap.start, gap.end or sound.length)]
    unmarked, names = [span for gap, span in found if not gap.speaker], list(marked)
    blocks, voices = _voices(sound, marked, unmarked) if unmarked else (sound.blocks, np.zeros(0, int))
    channels = {own.speaker: own.channel for own in utterances if not own.is_gap}
    for gap, span in dict.fromkeys((gap, (gap.start, gap.end or 0) if gap.is_segment else span) for gap, span in found):
        turns = [(span, 0)] if gap.speaker or not len(voices) else list(turns_in(span, blocks, voices))
        if gap.is_segment:
            turns = [(span, max(turns, key=lambda turn: turn[0][1] - turn[0][0])[1])]
        else:
            turns = [(piece, voice) for turn, voice in turns for piece in in_pieces(sound, turn)]
        for (start, end), voice in turns:
            speaker = gap.speaker or names[voice]
            name = f"{gap.recording_id}-{speaker}-{round(1000 * start):08d}"
            yield replace(
                gap, id=name, speaker=speaker, start=start, end=end, channel=channels.get(speaker), is_gap=False
            )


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
    return corpus.only([*(utterance for utterance in corpus.utterances if not utterance.is_gap), *found])
