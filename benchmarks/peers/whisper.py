"""Whisper's own decoder: greedy, told the language, and scored as `ssa decode` scores."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch

import ssa
from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Utterance
from ssa.scoring.counts import letter_errors
from ssa.text.lexicon.pronunciations import Lexicon

NAME, RATE = "openai/whisper-base", 16_000
Texts = dict[str, str]  # by utterance id


def error_rates(utterances: Sequence[Utterance], texts: Texts, lexicon: Lexicon) -> tuple[float, float]:
    """Of words and of letters. Case, punctuation and numbers are read alike on both sides."""
    said = {utterance.id: lexicon.tokenize(utterance.text) for utterance in utterances}
    recognized = {name: lexicon.tokenize(text) for name, text in texts.items()}
    return ssa.score(said, recognized).total.error_rate, letter_errors(said, recognized).error_rate


def load(name: str = NAME) -> tuple[Any, Any]:
    """The processor and the model."""
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    return WhisperProcessor.from_pretrained(name), WhisperForConditionalGeneration.from_pretrained(name)


def log_mels(processor: Any, utterances: Sequence[Utterance]) -> torch.Tensor:
    waves = [read_audio(utterance, RATE).numpy() for utterance in utterances]
    return processor(waves, sampling_rate=RATE, return_tensors="pt").input_features


def transcribe(processor: Any, model: Any, utterances: Sequence[Utterance], language: str, batch: int = 1) -> Texts:
    texts = {}
    for first in range(0, len(utterances), batch):
        some = utterances[first : first + batch]
        with torch.inference_mode():
            tokens = model.eval().generate(log_mels(processor, some), language=language, task="transcribe")
        texts |= {u.id: text for u, text in zip(some, processor.batch_decode(tokens, skip_special_tokens=True))}
    return texts


def converted(folder: Path, name: str = NAME) -> Path:
    """The same weights in int8, for faster-whisper."""
    from ctranslate2.converters import TransformersConverter

    if not folder.exists():
        TransformersConverter(name, copy_files=["tokenizer.json"]).convert(str(folder), quantization="int8")
    return folder


def transcribe_faster(folder: Path, utterances: Sequence[Utterance], language: str) -> Texts:
    from faster_whisper import WhisperModel

    model, texts = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=torch.get_num_threads()), {}
    greedy = {"beam_size": 1, "temperature": 0.0, "without_timestamps": True}
    for utterance in utterances:
        segments, _ = model.transcribe(read_audio(utterance, RATE).numpy(), language, **greedy)
        texts[utterance.id] = " ".join(segment.text for segment in segments)
    return texts
