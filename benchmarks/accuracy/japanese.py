"""Japanese on whisper-small, tested on 31 new voices, beside the decoders of Whisper itself."""

import random
from collections.abc import Iterator, Sequence

import torch

import ssa
from benchmarks.bench import Bench
from ssa.corpus.audio import read_audio
from ssa.features.encoders.encoder import RATE
from ssa.features.encoders.hub import PARTNER, find_files
from ssa.features.encoders.networks import quietly
from ssa.features.encoders.transcribing import load_transcriber
from ssa.reports.tables import Table
from ssa.scoring.writing import writing_errors
from ssa.storage.files import write_lines
from ssa.text.reading import read_keyed

_SHARE, _BATCH = 48, 12  # utterances that Whisper small's slow decoder gets; and that are decoded at once


def whisper_texts(bench: Bench, name: str, utterances: Sequence[ssa.Utterance]) -> dict[str, str]:
    """Greedy, and told the language. They are kept in the output folder."""
    path = bench.out / f"japanese-{name}.txt"
    texts = read_keyed(path) if path.exists() else {}
    if missing := sorted((u for u in utterances if u.id not in texts), key=lambda u: len(u.text or "")):
        transcribe = load_transcriber(find_files(name, use=PARTNER), "ja", torch.device("cpu"))
        for some in (missing[first : first + _BATCH] for first in range(0, len(missing), _BATCH)):
            with quietly():
                outputs = transcribe([read_audio(utterance, RATE) for utterance in some])
            texts |= {u.id: " ".join(word for word, _ in output.words) for u, output in zip(some, outputs)}
            write_lines(path, (f"{key} {text}" for key, text in sorted(texts.items())))
    return texts


def share_of(utterances: Sequence[ssa.Utterance]) -> list[ssa.Utterance]:
    return random.Random(0).sample(list(utterances), _SHARE)


def measure(bench: Bench) -> Iterator[Table]:
    train, test = (bench.corpora / "japanese" / part for part in ("train", "test"))
    if not (bench.out / "japanese/model.json").exists():
        bench.command("japanese", "train", f"data={train}", "language=ja", "encoder=whisper-small")
    bench.command("japanese-test", "decode", f"model={bench.out / 'japanese'}", f"data={test}")
    lexicon, everything = ssa.Model.load(bench.out / "japanese").lexicon, ssa.read_corpus(test).utterances
    systems = {
        "ssa": read_keyed(bench.out / "japanese-test/hyp.txt"),
        "Whisper base": whisper_texts(bench, "whisper-base", everything),
        "Whisper small": whisper_texts(bench, "whisper-small", share_of(everything)),
    }
    rows = []
    for utterances in (everything, share_of(everything)):
        said = {u.id: lexicon.tokenize(u.text or "") for u in utterances}
        for name, texts in ((name, texts) for name, texts in systems.items() if texts.keys() >= said.keys()):
            errors = writing_errors(said, {key: lexicon.tokenize(texts[key]) for key in said}, lexicon)
            rows.append([name, len(utterances), errors["letter"].error_rate, errors["reading"].error_rate])
    yield Table("Japanese", ["system", "utterances", "character error %", "mora error %"], rows)
