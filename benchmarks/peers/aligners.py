"""Two other ways to align English: PocketSphinx's own model, and CTC under wav2vec 2.0 as WhisperX does it."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Utterance
from ssa.search.results import Segmentation, Token

RATE = 16_000
WAV2VEC2 = "facebook/wav2vec2-base-960h"


def by_pocketsphinx(utterances: Sequence[Utterance]) -> Iterator[tuple[str, Segmentation]]:
    """One pass finds the words, and a second their phones. What it cannot align is left out."""
    from pocketsphinx import Decoder

    decoder = Decoder(samprate=RATE, loglevel="FATAL", lm=None, bestpath=False)

    def search(samples: bytes) -> None:
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()

    for utterance in utterances:
        samples = (read_audio(utterance, RATE).clamp(-1, 1) * 32767).short().numpy().tobytes()
        try:
            decoder.set_align_text(utterance.text)
            search(samples)
            decoder.set_alignment()
            search(samples)
        except RuntimeError:
            continue
        found = Segmentation([], [])
        for word in (word for word in decoder.get_alignment() if word.name[0] not in "<["):
            found.words.append(Token(word.name, word.start / 100, (word.start + word.duration) / 100))
            found.phones.extend(
                Token(phone.name, phone.start / 100, (phone.start + phone.duration) / 100) for phone in word
            )
        yield utterance.id, found


def _ctc_path(scores: np.ndarray, letters: Sequence[int], blank: int) -> np.ndarray:
    """Each frame's place on the best path, where letter i is 2 i + 1 and blanks lie between."""
    labels = np.full(2 * len(letters) + 1, blank)
    labels[1::2] = letters
    skipping = np.where(labels != np.roll(labels, 2), 0, -np.inf)
    best, steps = np.where(np.arange(len(labels)) < 1, 0, -np.inf), []
    for frame in scores:
        before = np.append([-np.inf, -np.inf], best)
        ways = np.stack([best, before[1:-1], before[:-2] + skipping])
        best = ways.max(0) + frame[labels]
        steps.append(ways.argmax(0))
    places = [len(labels) - 2 + int(best[-2:].argmax())]
    for step in steps[:0:-1]:
        places.append(places[-1] - step[places[-1]])
    return np.array(places[::-1])


@torch.no_grad()
def by_ctc(utterances: Sequence[Utterance]) -> Iterator[tuple[str, Segmentation]]:
    """A word lasts from its first letter to the space after it. There are no phones."""
    from transformers import Wav2Vec2CTCTokenizer, Wav2Vec2ForCTC

    model, tokenizer = Wav2Vec2ForCTC.from_pretrained(WAV2VEC2), Wav2Vec2CTCTokenizer.from_pretrained(WAV2VEC2)
    for utterance in utterances:
        samples, words = read_audio(utterance, RATE), utterance.text.split()
        scores = model(((samples - samples.mean()) / samples.std())[None]).logits[0].log_softmax(1).numpy()
        letters = tokenizer.convert_tokens_to_ids(list("|".join(words).upper() + "|"))
        path = _ctc_path(scores, letters, tokenizer.pad_token_id)
        times = (path.searchsorted(2 * np.arange(len(letters)) + 1) * len(samples) / RATE / len(scores)).tolist()
        firsts = np.cumsum([0, *(len(word) + 1 for word in words)])
        tokens = [Token(word, times[first], times[first + len(word)]) for word, first in zip(words, firsts)]
        yield utterance.id, Segmentation(tokens, [])
