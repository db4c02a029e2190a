"""What is left to transcribe of a recording that has a TextGrid, an ELAN file or an RTTM file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ssa.corpus.audio import AudioError, duration
from ssa.corpus.timed.utterances import Stretches, runs
from ssa.corpus.utterances import Utterance
from ssa.transcript.annotation import Annotation
from ssa.transcript.speaker_names import by_speaker
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Span, Timeline

_SHORTEST_GAP = 0.8  # seconds; less than that between two annotations is a pause


def _blank(spans: Iterable[Span]) -> tuple[Interval, ...]:
    return tuple(Interval(start, end, "") for start, end in spans)


def _named_turns(names: Timeline, covered: Timeline) -> Iterator[Stretches]:
    """A turn that is partly transcribed may have only pauses left."""
    for speaker in dict.fromkeys(entry.text for entry in names.intervals):
        turns = [
            entry._replace(text="") for entry in names.intervals if entry.text == speaker and entry.start < entry.end
        ]
        whole = runs([turn for turn in turns if not covered.during(turn.start, turn.end)])
        rests = (span for turn in turns if covered.during(turn.start, turn.end) for span in covered.free(*turn[:2]))
        yield Stretches(Tier(speaker, tuple(whole), speaker=speaker))
        yield Stretches(
            Tier(speaker, _blank(s for s in rests if s[1] - s[0] >= _SHORTEST_GAP), speaker=speaker), is_gap=True
        )


def _covered(annotation: Annotation) -> list[Interval]:
    return [entry for tier in annotation.speech for entry in (*annotation.written(tier), *annotation.segments(tier))]


def is_divided(annotation: Annotation) -> bool:
    """Has anybody marked anything on the tiers of speech, if only boundaries or pauses?"""
    return any(annotation.written(tier) or annotation.possible_segments(tier) for tier in annotation.speech)


def marked_stretches(annotation: Annotation | None, names: Timeline) -> list[Stretches]:
    """The segments of the tiers of speech, and the turns of `names` that lie elsewhere."""
    found, covered = list[Stretches](), _covered(annotation) if annotation else []
    for tier in annotation.speech if annotation else ():
        assert annotation
        segments = tier._replace(intervals=tuple(annotation.segments(tier)))
        is_shared = names.intervals and len(annotation.voices) < 2
        found += [Stretches(own, is_segment=True) for own in (by_speaker(segments, names) if is_shared else [segments])]
    return [part for part in (*found, *_named_turns(names, Timeline(covered))) if part.tier.intervals]


def gaps(whole: Utterance, annotation: Annotation, utterances: Sequence[Utterance]) -> list[Utterance]:
    """The stretches of which nothing is known. Their speaker is blank, unless there is no voice to compare with."""
    length = 0.0
    with suppress(AudioError):  # it is reported when it is read
        length = duration(whole.file)
    known = Timeline([*_covered(annotation), *_blank((u.start, u.end or length) for u in utterances)])
    possible = (entry[:2] for tier in annotation.speech for entry in annotation.possible_segments(tier))
    segments = [span for span in possible if not known.during(*span) and span[1] < length + 0.5]
    between = Timeline([*known.intervals, *_blank(segments)]).free(0, length)
    like = replace(whole, speaker="" if utterances else whole.speaker, recording=whole.id, is_gap=True)
    return [
        replace(like, id=f"{whole.id}-gap-{round(1000 * start):08d}", start=start, end=end, is_segment=is_segment)
        for is_segment, spans in ((True, segments), (False, between))
        for start, end in spans
        if is_segment or end - start >= _SHORTEST_GAP
    ]
