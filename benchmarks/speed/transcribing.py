"""`ssa transcribe` on half an hour of four LibriSpeech readers, from cold audio, beside faster-whisper."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import soundfile
import torch

import ssa
from benchmarks.accuracy.speakers import conversation
from benchmarks.bench import Bench, Row, timed
from benchmarks.peers import whisper


def _by_faster_whisper(folder: Path, audio: Path, **keys: int) -> str:
    from faster_whisper import BatchedInferencePipeline, WhisperModel

    model = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=torch.get_num_threads())
    samples = soundfile.read(audio, dtype="float32")[0]
    return " ".join(segment.text for segment in BatchedInferencePipeline(model).transcribe(samples, "en", **keys)[0])


def _bytes_in(folder: str) -> int:
    return sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())


def measure(bench: Bench) -> Iterator[Row]:
    (audio, turns), lexicon = conversation(bench, 2, 4, 30), ssa.load("english").model.lexicon
    said = {"all": [word for turn in turns for word in lexicon.tokenize(turn.text or "")]}

    def error(text: str) -> str:
        return f"{ssa.score(said, {'all': lexicon.tokenize(text)}).total.error_rate:.1f}% word error"

    with tempfile.TemporaryDirectory() as cold:
        sentence = ssa.read_corpus(bench.corpora / "librispeech/dev").utterances[0].audio
        bench.command("half-hour", "transcribe", f"data={sentence}", f"cache={cold}")  # which builds the search graph
        before = _bytes_in(cold)
        ours = bench.command("half-hour", "transcribe", f"data={audio}", f"cache={cold}", "formats=json")
        cached = (_bytes_in(cold) - before) / 1e6 / ((minutes := soundfile.info(audio).duration / 60) / 60)
    text = ssa.read_transcript(bench.out / "half-hour/json" / f"{audio.stem}.json").text
    result = f"{error(text)}, {ours['gigabytes']:.2f} GB, {cached:.0f} MB an hour in the cache"
    folder = whisper.converted(bench.out / "faster-whisper")
    for peer, keys in {"faster-whisper": {}, "the same, greedy": {"beam_size": 1}}.items():
        seconds, theirs = timed(lambda keys=keys: _by_faster_whisper(folder, audio, **keys), 1)  # type: ignore[misc]
        yield Row(f"transcribe {minutes:.0f} min", ours["wall"], result, peer, seconds, error(theirs))
