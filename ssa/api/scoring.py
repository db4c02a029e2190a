"""Counting the errors between two files."""

import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from ssa import events
from ssa.api import hypotheses
from ssa.api.job import Job, running
from ssa.api.keys import settings_of
from ssa.api.results import Result
from ssa.corpus.timed.outputs import read_texts
from ssa.errors import InputError
from ssa.reports.tables import counts_table
from ssa.scoring.counts import score
from ssa.settings.commands import Score
from ssa.text.orthography.learning import is_spaced
from ssa.text.orthography.scripts import as_characters
from ssa.text.orthography.words import plain
from ssa.text.reading import read_keyed


def _read(path: Path, settings: Score, known: Container[str] = ()) -> dict[str, str]:
    texts = read_texts(path, known, settings.encoding, with_drafts=bool(known))
    if any("{ " in text and " / " in text for text in texts.values()):
        events.caution(
            str(path), "sclite's { a / b } is not understood, and counts as tokens. Write one of the choices."
        )
    return {name: plain(text) if settings.ignore_case else text for name, text in texts.items()}


def _score(job: Job[Score]) -> None:
    settings = job.settings
    if settings.ref is None or settings.hyp is None:
        raise InputError("Scoring needs ref= and hyp=. Give two files with lines of the form `utterance-id token ...`.")
    written = _read(Path(settings.ref), settings)
    cut = str.split if is_spaced(list(written.values())) else as_characters  # in scripts that have no spaces
    ref, hyp = (
        {name: cut(text) for name, text in side.items()}
        for side in (written, _read(Path(settings.hyp), settings, written))
    )
    if not any(ref.values()):
        raise InputError(
            f"{settings.ref} holds no references. Write an utterance's id and then its tokens on each line."
        )
    if hyp and not ref.keys() & hyp.keys():
        raise InputError(
            f"{settings.ref} and {settings.hyp} have no id in common. "
            "Each line must start with its utterance's id, or end with (id)."
        )
    for name in sorted(ref.keys() - hyp.keys()):
        events.caution(name, f"{settings.hyp} has no line for it, so all its tokens count as deleted.")
    for name in sorted(hyp.keys() - ref.keys()):
        events.set_aside(name, f"{settings.ref} has no line for it, so it is not scored. Add one.")
    listed = Path(settings.utt2spk or Path(settings.ref).with_name("utt2spk"))
    named = read_keyed(listed, settings.encoding) if settings.utt2spk or listed.exists() else {}
    speakers = {
        name: named.get(name) or (re.split("[-_]", name)[0] if re.search(".[-_]", name) else "unnamed") for name in ref
    }
    result = score(ref, hyp, speakers, costs=settings.costs, ignore_case=False)
    hypotheses.add_score(job.result, result, "token")
    job.result.tables.append(counts_table("Errors", "speaker", result.by_speaker, result.total))


def score_files(ref: Path | str | None = None, hyp: Path | str | None = None, **keys: Any) -> Result:
    """As `ssa score`. Each file has lines of `utterance-id token token ...`, or is trn, STM or CTM."""
    with running(settings_of(Score, {"ref": ref, "hyp": hyp, **keys})) as job:
        _score(job)
    return job.result
