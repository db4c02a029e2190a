"""Timed words and phones as CTM and as TextGrids."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from praatio import textgrid

from ssa.corpus.utterances import Seconds, Utterance
from ssa.files import atomic, write_lines
from ssa.search.results import Segmentation, Token


def write_ctm(
    path: Path, utterances: Iterable[Utterance], tokens: Mapping[str, Sequence[Token]], *, confidence: bool = False
) -> None:
    """Lines of `recording channel start duration token [confidence]`, sorted as sclite wants them."""
    rows = sorted((*u.ctm_source, token.start, token) for u in utterances for token in tokens.get(u.id, ()))
    write_lines(
        path,
        (
            f"{recording} {channel} {start:.3f} {token.end - start:.3f} {token.text}"
            + f" {token.confidence:.3f}" * confidence
            for recording, channel, start, token in rows
        ),
    )


def write_textgrid(path: Path, parts: Sequence[tuple[Utterance, Segmentation]], duration: Seconds) -> None:
    """One recording: `words` and `phones` tiers, a pair for each speaker, and more where one overlaps themselves."""
    lanes: dict[str, list[list[Segmentation]]] = defaultdict(list)
    for utterance, part in sorted(parts, key=lambda pair: pair[1].words[0].start):
        speaker_lanes = lanes[utterance.speaker]
        lane = next(
            (lane for lane in speaker_lanes if round(lane[-1].words[-1].end, 4) <= round(part.words[0].start, 4)), None
        )
        if lane is None:
            speaker_lanes.append(lane := [])
        lane.append(part)
    end = max(duration, *(round(part.words[-1].end, 4) for _, part in parts))
    grid = textgrid.Textgrid(0, end)
    for speaker, speaker_lanes in lanes.items():
        for number, lane in enumerate(speaker_lanes):
            prefix = f"{speaker} - " * (len(lanes) > 1) + f"{number + 1} - " * (number > 0)
            for name in Segmentation._fields:
                intervals = [(round(t.start, 4), round(t.end, 4), t.text) for part in lane for t in getattr(part, name)]
                grid.addTier(textgrid.IntervalTier(prefix + name, intervals, 0, end))
    with atomic(path) as scratch:
        grid.save(str(scratch), "long_textgrid", includeBlankSpaces=True)
