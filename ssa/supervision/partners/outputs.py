"""Reading what another recogniser made of the speech: timed text in any format, or plain text."""

import bisect
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.layouts.paths import as_id
from ssa.corpus.timed.outputs import UNNAMED, read_outputs
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.results import Hypothesis, Token
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.words import UNKNOWN
from ssa.transcript.formats.nist import channel_numbers
from ssa.transcript.tiers import Interval, Tier

_VARIANT = re.compile(r"(?<=\w)\(\d+\)")


class _Output:
    """The words that a partner has under one name, each with the times of its cue."""

    def __init__(self, tiers: Sequence[Tier], lexicon: Lexicon, unit: str) -> None:
        self._lexicon, self._unit = lexicon, unit
        self._timed = any(entry.has_times for tier in tiers for entry in tier.intervals)
        rows = [(*word, tier.channel) for tier in tiers for entry in tier.intervals for word in self._split(entry)]
        rows.sort(key=lambda row: row[0])
        self._middles, self._tokens = [row[0] for row in rows], [row[1] for row in rows]
        self._channels = [row[2] for row in rows]

    def _split(self, entry: Interval) -> list[tuple[Seconds, Token]]:
        """Each word with its middle, which is a guess if only its cue has times."""
        if self._unit == "phone":
            words = entry.text.split()
        else:
            said = self._lexicon.tokenize(_VARIANT.sub("", entry.text))
            words = [self._lexicon.display(word) for word in said if word != UNKNOWN]
        start, step = entry.start, (entry.end - entry.start) / max(len(words), 1) if entry.end < math.inf else 0
        times = entry[:2] if self._timed else (-math.inf, math.inf)
        return [(start + step * (n + 0.5), Token(word, *times)) for n, word in enumerate(words)]

    def from_start_of(self, utterance: Utterance) -> list[Token]:
        """All of it, with times that counted from the utterance's start."""
        return [t._replace(start=t.start + utterance.start, end=t.end + utterance.start) for t in self._tokens]

    def during(self, utterance: Utterance, channel: int | None) -> list[Token]:
        """Without times, any of its words may be the utterance's."""
        times = (utterance.start, utterance.end or math.inf) if self._timed else (-math.inf, math.inf)
        places = range(*(bisect.bisect_left(self._middles, time) for time in times))
        return [self._tokens[n] for n in places if channel is None or self._channels[n] in (None, channel)]


def _file_names(utterance: Utterance) -> list[str]:
    """Its id, and its file's name unless the id is `speaker-name` for want of a name of its own."""
    name, stem = utterance.recording_id, as_id(utterance.file.stem)
    return [name] if name == f"{utterance.speaker}-{stem}" else [name, stem, f"{stem}{utterance.file.suffix}"]


def _tokens(utterance: Utterance, outputs: Mapping[str, _Output], *, only_recording: bool) -> list[Token] | None:
    """An output names a recording, or an utterance from whose start its times count."""
    if utterance.recording and utterance.id in outputs:
        return outputs[utterance.id].from_start_of(utterance)
    if utterance.ctm_name and utterance.ctm_name[0] in outputs:
        file, side = utterance.ctm_name
        return outputs[file].during(utterance, channel_numbers([side])[side])
    names = [*_file_names(utterance), *([UNNAMED] if only_recording else [])]
    return next((outputs[name].during(utterance, utterance.channel) for name in names if name in outputs), None)


def read_output(
    path: Path, speech: Speech, lexicon: Lexicon, unit: str = "word", encoding: str | None = None
) -> dict[str, Hypothesis]:
    """By utterance id, with case, punctuation and numerals normalised as in transcripts.

    `path` is a file that names its recordings, such as a CTM or lines of `id words`; a folder with a file for each
    recording; or one such file, which need not have the name of a corpus's only recording.
    """
    if not path.exists():
        cure = "Give a model's folder, a recogniser's name such as whisper-base, a CTM, subtitles or a text file."
        raise InputError(f"partner={path} does not exist. {cure}")
    expected = {name for u in speech.utterances for name in (u.id, u.ctm_source[0], *_file_names(u))}
    outputs = {
        name: _Output(tiers, lexicon, unit)
        for name, tiers in read_outputs(path, expected, encoding, phones=unit == "phone").items()
        if name in expected or name == UNNAMED
    }
    alone = len({utterance.recording_id for utterance in speech.utterances}) == 1
    found = {
        u.id: tokens for u in speech.utterances if (tokens := _tokens(u, outputs, only_recording=alone)) is not None
    }
    if not found:
        raise InputError(
            f"{path} names none of the utterances, such as {speech.utterances[0].id}. Use the corpus's ids in it."
        )
    for utterance in (utterance for utterance in speech.utterances if utterance.id not in found):
        events.caution(utterance.id, f"{path} has nothing for it, so that partner confirms none of its words.")
    parts = (found.get(u.id) for u in speech.utterances if u.recording and u.id not in outputs)
    if sum(bool(tokens and tokens[0].start == -math.inf) for tokens in parts) > 1:
        reason = "it has no times, so each utterance is compared with its whole recording's text. Give timed text."
        events.caution(str(path), reason)
    return {name: Hypothesis(tokens) for name, tokens in found.items()}
