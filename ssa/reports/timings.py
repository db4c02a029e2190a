"""Timed words and phones as CTM."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ssa.corpus.utterances import Utterance
from ssa.search.results import Token
from ssa.storage.files import write_lines


def write_ctm(
    path: Path, utterances: Iterable[Utterance], tokens: Mapping[str, Sequence[Token]], *, confidence: bool = False
) -> None:
    """Lines of `recording channel start duration token [confidence]`, sorted as sclite wants them."""
    rows = sorted((*u.ctm_source, token.start, token) for u in utterances for token in tokens.get(u.id, ()))
    write_lines(
        path,
        (
            f"{recording} {channel} {start:.3f} {round(token.end, 3) - round(start, 3):.3f} {token.text}"
            + f" {token.confidence:.3f}" * confidence
            for recording, channel, start, token in rows
        ),
    )
