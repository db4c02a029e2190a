"""From whole recordings to turns: stretches of speech, each of one speaker."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from torch import Tensor

from ssa import events
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.activity import in_pieces, seconds_left_out, speech_between
from ssa.diarization.channels import separate_channels, without_crosstalk
from ssa.diarization.clustering import find_voices
from ssa.diarization.naming import labels, turn_of, with_names
from ssa.diarization.sound import Sound
from ssa.diarization.voices import turns_in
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
    if not whole.audio or whole.recording or whole.start or whole.end is not None:
        return None
    try:
        if (length := duration(whole.file)) < _CLIP and (count or 1) == 1:
            return None if speech_between(Sound.of(whole.file, whole.channel), 0, length) else []
        channels = separate_channels(whole.file, length) if whole.channel is None else []
        return _by_channel(whole, channels) if channels and count in (None, len(channels)) else _by_voice(whole, count)
    except AudioError:  # it is reported when it is read
        return None


def _turns(whole: Utterance, count: int | None, people: Collection[str]) -> list[Utterance]:
    """A voice that has its recording to itself keeps the corpus's name for it, if that is one of the `people`."""
    if (voices := _voices(whole, count)) is None:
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


def with_turns(corpus: Corpus, count: int | None = None, known: Mapping[str, Tensor | None] | None = None) -> Corpus:
    """Each whole recording gives way to its turns. Utterances that have times already stay as they are.

    Args:
        count: How many people speak in each recording, if that is known.
        known: People who may speak, with their voiceprints if they have some.
    """
    known, folders = known or {}, list(corpus.speakers)
    people = folders if len(folders) > 1 else known  # the name of a lone folder may be anything
    turns = (turn for own in events.track(corpus.utterances, "Finding speakers") for turn in _turns(own, count, people))
    found = with_names(corpus.only(turns), {name: voice for name, voice in known.items() if voice is not None})
    if len(folders) == len(found.speakers) == 1 and found.utterances[0].is_unnamed:
        return found.only(turn_of(own, folders[0], (own.start, own.end or 0)) for own in found.utterances)
    return found
