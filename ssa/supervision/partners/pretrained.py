"""What a pretrained recogniser, such as Whisper, makes of the speech: cached, and without what it makes up."""

import logging
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import torch

from ssa import events
from ssa.corpus.levels import read_levelled
from ssa.corpus.utterances import Utterance
from ssa.features.cache import audio_key
from ssa.features.encoders.adapters import find_adapter
from ssa.features.encoders.encoder import LENGTH, RATE
from ssa.features.encoders.hub import PARTNER, find_files
from ssa.features.encoders.networks import quietly
from ssa.features.encoders.transcribing import LONGEST, RawOutput, Transcriber, load_transcriber
from ssa.features.pauses import split_at_pauses
from ssa.features.speech import Speech
from ssa.scoring.edits import pair_up
from ssa.search.results import Hypothesis, Token, rejoined
from ssa.storage.cache import Cached
from ssa.storage.tensors import Stored
from ssa.text.languages import subtags
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.words import UNKNOWN

_PAUSE = 0.5  # seconds at which a long recording is cut
_BATCH = 12
_NO_SPEECH, _SURE_WORDS, _SURE = 0.5, 4, 0.8  # Whisper's doubt is overruled by so many words of this median probability
_LOOP_WORDS, _LOOP_ROUNDS, _LONGEST_PERIOD = 12, 3, 30  # a loop has at least so many words and rounds
log = logging.getLogger(__name__)


def _is_made_up(raw: RawOutput) -> bool:
    """Whisper writes a few words for silence, noise and music."""
    chances = [chance for _, chance in raw.words]
    return raw.no_speech > _NO_SPEECH and (len(chances) < _SURE_WORDS or statistics.median(chances) < _SURE)


def loop_start(words: Sequence[str]) -> int | None:
    """Where the words first begin to repeat themselves, more often than people do."""
    for start in range(1, len(words)):
        for period in range(1, min(start, _LONGEST_PERIOD) + 1):
            length = max(_LOOP_WORDS, _LOOP_ROUNDS * period) - period
            if start + length <= len(words) and words[start : start + length] == words[start - period :][:length]:
                return start
    return None


def _tokens(raw: RawOutput, piece: Utterance, seconds: float, lexicon: Lexicon) -> list[Token]:
    """Normalised as a transcript is. Each has the times of the whole piece."""
    typed = [] if _is_made_up(raw) else raw.words[: -1 if raw.is_cut_off else None]
    apart = [(word, chance) for text, chance in typed for word in lexicon.tokenize(text)]
    words = [word for word in lexicon.tokenize(" ".join(text for text, _ in typed)) if word != UNKNOWN]
    chances = {j: apart[i][1] for i, j in pair_up([word for word, _ in apart], words) if i is not None}
    return [
        Token(lexicon.display(word), piece.start, piece.start + seconds, chances.get(place, 0.5))
        for place, word in enumerate(words[: loop_start(words)])
    ]


def _run(transcribe: Transcriber, pieces: list[Utterance]) -> Iterator[RawOutput]:
    for first in events.track(range(0, len(pieces), _BATCH), "Asking the partner"):
        waves = [read_levelled(piece, RATE) for piece in pieces[first : first + _BATCH]]
        with quietly():
            raw = transcribe([torch.nn.functional.pad(wave, (0, max(0, LENGTH - len(wave)))) for wave in waves])
        yield from raw


def transcribe(
    partner: Path | str,
    speech: Speech,
    lexicon: Lexicon,
    *,
    cache: Path | str | None = None,
    device: torch.device | str = "cpu",
) -> dict[str, Hypothesis]:
    """Hypotheses by utterance id, in the language and the spelling of `lexicon`.

    Args:
        partner: A short name such as whisper-small or wav2vec2, a Hugging Face id, or a folder.
        cache: A folder in which each stretch's result is kept as soon as it is known.
    """
    files, language = find_files(str(partner), use=PARTNER), subtags(lexicon.language)[0]
    adapter, pieces = find_adapter(files, lexicon.language), split_at_pauses(speech, _PAUSE, LONGEST)
    recognizer = files.checksum(), adapter.name if adapter else language
    cached = {piece: Cached(cache, "labels", *recognizer, audio_key(piece)) for piece in pieces.utterances}
    raw = {piece: RawOutput(**found.description) for piece, entry in cached.items() if (found := entry.find())}
    if missing := sorted((piece for piece in pieces.utterances if piece not in raw), key=pieces.frames):
        log.info("%s transcribes %.1f minutes of speech.", partner, pieces.only(missing).seconds / 60)
        transcriber = load_transcriber(files, language, torch.device(device), adapter)
        for piece, raw[piece] in zip(missing, _run(transcriber, missing), strict=True):
            cached[piece].store(Stored(raw[piece]._asdict(), {}))
    return rejoined((u, Hypothesis(_tokens(raw[u], u, pieces.duration(u), lexicon))) for u in pieces.utterances)
