"""The ready models, with no key but `data=`, beside PocketSphinx with the same words and beside Whisper small."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import torch

import ssa
from benchmarks.bench import Bench, Row, timed
from benchmarks.peers import whisper
from ssa.acoustic.ready import READY
from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Utterance

RATE = 16_000


def _by_pocketsphinx(utterances: Sequence[Utterance]) -> whisper.Texts:
    from pocketsphinx import Decoder

    decoder, texts = Decoder(samprate=RATE, loglevel="FATAL"), {}
    for utterance in utterances:
        decoder.start_utt()
        decoder.process_raw((read_audio(utterance, RATE).clamp(-1, 1) * 32767).short().numpy().tobytes(), full_utt=True)
        decoder.end_utt()
        texts[utterance.id] = decoder.hyp().hypstr if decoder.hyp() else ""
    return texts


def by_pocketsphinx(utterances: Sequence[Utterance]) -> whisper.Texts:
    """With its default settings, on as many cores as ssa has."""
    jobs = torch.get_num_threads()
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        parts = pool.map(_by_pocketsphinx, [utterances[job::jobs] for job in range(jobs)])
        return {name: text for part in parts for name, text in part.items()}


def ours(bench: Bench) -> Iterator[Row]:
    for name in READY:
        run = bench.command(f"ready-{name}-dev", "decode", f"model={name}", f"data={bench.corpora / 'librispeech/dev'}")
        yield Row(f"{name}: librispeech/dev", run["wall"], f"{run['error_rate']:.1f}% word error")
        keys = f"model={name}", f"data={bench.corpora / 'speechocean/target'}", "utterances=10", "test=10"
        run = bench.command(f"ready-{name}-learners", "adapt", *keys)
        result = f"{run['error_rate']:.1f}% word error; {run['before']['error_rate']:.1f}% unadapted"
        yield Row(f"{name}: speechocean/target", run["wall"], result)


def peers(bench: Bench) -> Iterator[Row]:
    learners = ssa.read_corpus(bench.corpora / "speechocean/target").speakers
    last_ten = [utterance for spoken in learners.values() for utterance in spoken[-10:]]
    books = ssa.read_corpus(bench.corpora / "librispeech/dev").utterances[::3]
    small = whisper.converted(bench.out / "whisper-small-int8", "openai/whisper-small")
    for name, peer, utterances in (
        ("Whisper small: speechocean/target", partial(whisper.transcribe_faster, small, language="en"), last_ten),
        ("PocketSphinx: speechocean/target", by_pocketsphinx, last_ten),
        ("PocketSphinx: a third of librispeech/dev", by_pocketsphinx, books),
    ):
        seconds, texts = timed(lambda peer=peer, utterances=utterances: peer(utterances), repeats=1)
        error = whisper.error_rates(utterances, texts, ssa.read_lexicon("english"))[0]
        yield Row(name, seconds, f"{error:.1f}% word error")


def ours_on_a_third(bench: Bench) -> Iterator[Row]:
    """PocketSphinx is too slow for all of it."""
    third = bench.table("third", ssa.read_corpus(bench.corpora / "librispeech/dev").utterances[::3])
    run = bench.command("ready-english-third", "decode", f"data={third}")
    yield Row("english: a third of librispeech/dev", run["wall"], f"{run['error_rate']:.1f}% word error")


def measure(bench: Bench) -> Iterator[Row]:
    yield from ours(bench)
    yield from ours_on_a_third(bench)
    yield from peers(bench)
