"""The card of an exported model: what it is, how often it errs, and on whose terms it may be used."""

from collections.abc import Iterator, Mapping
from typing import Any

from ssa.acoustic.model import Model
from ssa.reports.tables import shown
from ssa.version import __version__

_LICENCES = {
    "facebook/w2v-bert-2.0": "MIT",
    "openai/whisper-": "Apache 2.0",
    "facebook/wav2vec2-base-960h": "Apache 2.0",
}


def _errors(facts: Mapping[str, Any]) -> Iterator[str]:
    if test := facts.get("test"):
        heard = len({*test["speakers"]} & {*facts.get("speaker_names", ())})
        yield (
            f"It was tested on {test['utterances']} utterances by {len(test['speakers'])} speaker(s), of whom it had "
            f"heard {heard} in training. Expect more errors on voices that it has not heard."
        )
        for unit, (mean, low, high) in test["errors"].items():
            interval = "" if low is None else f" (95% interval {low:.1f} to {high:.1f})"
            yield f"  {unit.replace('_', ' ')} error: {mean:.1f}%{interval}"
    elif held_out := facts.get("held_out"):
        yield (
            f"Letter error was {held_out['letters']:.1f}% on {held_out['seconds']:.0f} s that training held out. That "
            "is a rough figure; train with test= for a better one."
        )
    else:
        yield "Its error has not been measured. Train with test= to measure it."


def _encoder_terms(name: str) -> str:
    licence = next((terms for known, terms in _LICENCES.items() if name.startswith(known)), None)
    terms = f"under the {licence} licence" if licence else "under the licence that its makers state"
    return f"The encoder is a part of {name}, {terms}. Pass that licence on with this file."


def card(model: Model, speakers: int, encoder: str | None, licence: str | None) -> list[str]:
    """Lines of plain text. `speakers` have profiles."""
    facts = model.provenance
    lines = [
        f"A speech recogniser for ssa {__version__} or later. Use it as: ssa transcribe model=THIS_FILE data=AUDIO",
        "",
        f"It learned from {60 * facts.get('hours', 0):.0f} minutes of {'synthetic ' * bool(facts.get('synthetic'))}"
        f"speech by {facts.get('speakers', 0)} speaker(s), and has {speakers} speaker profile(s).",
        *_errors(facts),
        "",
        *([_encoder_terms(encoder)] if encoder else []),
        f"The terms of the rest are: {licence}" if licence else "No terms were stated for the rest; ask its maker.",
        "The file holds no audio, but it has the speakers' names and voiceprints, and many phrases of its texts.",
    ]
    return list(map(shown, lines))
