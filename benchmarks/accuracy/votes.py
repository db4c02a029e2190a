"""Adapting with no transcripts by a vote with Whisper base, and the voted transcript."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import ssa
from benchmarks.accuracy import english
from benchmarks.bench import Bench, Row, area_under_roc
from ssa.reports.tables import gain_interval
from ssa.scoring.bootstrap import Interval, paired_interval
from ssa.scoring.edits import matches
from ssa.search.spoken_words import Words, reference_tokens
from ssa.storage.files import default_cache
from ssa.supervision import Output

PARTNER, FIRST = "whisper-base", 10  # utterances of each speaker


def _heard_by_partner(corpus: ssa.Corpus) -> dict[str, ssa.Hypothesis]:
    speech = ssa.Speech.load(corpus, cache=default_cache())
    return ssa.transcribe(PARTNER, speech, ssa.read_lexicon("english"), cache=default_cache())


def _with_partners_words(bench: Bench, name: str) -> Path:
    """A corpus whose first utterances have the partner's words as their transcripts."""
    corpus = ssa.read_corpus(bench.corpora / name)
    heard = _heard_by_partner(corpus.only(u for own in corpus.speakers.values() for u in own[:FIRST]))
    changed = (replace(u, text=" ".join(heard[u.id].words)) if u.id in heard else u for u in corpus.utterances)
    return bench.table("partners-words", changed)


def _lead(run: dict[str, Any], other: dict[str, Any]) -> Interval:
    pairs = [(counts, other["by_speaker"][name]) for name, counts in run["by_speaker"].items()]
    return paired_interval(
        [ours["accuracy"] - theirs["accuracy"] for ours, theirs in pairs], [c["tokens"] for c, _ in pairs]
    )


def _adapted(bench: Bench, model: Path, labels: str, data: Path, *keys: str) -> dict[str, Any]:
    """Phone error on each speaker's last ten utterances."""
    common = f"model={model}", f"data={data}", f"utterances={FIRST}", "test=10", "lm=phones"
    return bench.command(f"votes-{labels}", "adapt", *common, *keys)


def own_partners(bench: Bench) -> Iterator[Row]:
    """`auto` without a partner takes the model's own lattices of words, once the transcripts are hidden."""
    adapted, data = partial(_adapted, bench, bench.out / "tri"), bench.corpora / "librispeech/dev"
    corpus, lm = ssa.read_corpus(data), bench.corpora / "librispeech/lm.arpa.gz"
    hidden = {u.id for own in corpus.speakers.values() for u in own[:FIRST]}
    table = bench.table("hidden", (replace(u, text=None) if u.id in hidden else u for u in corpus.utterances))
    shutil.copy(lm, table.parent)
    best, own = adapted("transcripts", data), adapted("own", table, "supervision=auto")
    (table.parent / lm.name).unlink()
    yield Row("tri, own output", own["wall"], f"{own['error_rate']:.1f}%, {own['gain'] / best['gain']:.0%} of the gain")
    bench.model("syllable")
    for partner in (bench.out / "syllable", "english-mfcc", "english"):
        vote = adapted("vote", data, "supervision=vote", f"partner={partner}")
        share = f"{vote['error_rate']:.1f}%, {vote['gain'] / best['gain']:.0%} of the gain"
        yield Row(f"tri with {Path(partner).name}", vote["wall"], f"{share}; leads own output by {_lead(vote, own)}")


def adaptation(bench: Bench, model: Path, name: str) -> Iterator[Row]:
    adapted = partial(_adapted, bench, model)
    best = adapted("transcripts", bench.corpora / name)
    plain = adapted("partner", _with_partners_words(bench, name))
    vote = adapted("vote", bench.corpora / name, "supervision=vote", f"partner={PARTNER}")
    rates = ", ".join(f"{run['error_rate']:.1f}" for run in (best["before"], best, plain, vote))
    errors = f"unadapted, transcripts, the partner's words, the vote: {rates}"
    leads = f"the vote leads transcripts by {_lead(vote, best)}, and the partner's words by {_lead(vote, plain)}"
    yield Row(
        f"{model.name} on {name}", vote["wall"], f"{errors}; {vote['gain'] / best['gain']:.0%} of the gain; {leads}"
    )


def _confidence_area(said: Words, output: Output) -> float:
    right, wrong = list[float](), list[float]()
    for name, hypothesis in output.items():
        matching = {j for _, j in matches(said[name], hypothesis.words)}
        for place, token in enumerate(hypothesis.tokens):
            (right if place in matching else wrong).append(token.confidence)
    return area_under_roc(right, wrong)


def transcript(bench: Bench, name: str) -> Iterator[Row]:
    """Of each speaker's first ten utterances, by the ready model and the partner."""
    corpus, model = ssa.read_corpus(bench.corpora / name), ssa.Model.load("english")
    corpus = corpus.only(u for own in corpus.speakers.values() for u in own[:FIRST])
    speech, recognizer = (
        ssa.Speech.load(corpus, model.features, default_cache()),
        ssa.Recognizer(model, cache=default_cache()),
    )
    said, speakers = (
        reference_tokens(corpus.utterances, model.lexicon, "word"),
        {u.id: u.speaker for u in corpus.utterances},
    )
    outputs = {"english": recognizer.decode(speech), PARTNER: _heard_by_partner(corpus)}
    outputs["the vote"] = recognizer.vote(speech, [outputs[PARTNER]])
    scores = {
        system: ssa.score(said, {u: h.words for u, h in output.items()}, speakers) for system, output in outputs.items()
    }
    better = min(scores["english"], scores[PARTNER], key=lambda score: score.total.error_rate)
    for system, output in outputs.items():
        error = f"{scores[system].total.error_rate:.1f}% word error, {gain_interval(better, scores[system])}"
        yield Row(f"{system} on {name}", 0.0, f"{error}; AUC {_confidence_area(said, output):.2f}")


def measure(bench: Bench) -> Iterator[Row]:
    bench.model("tri")
    english.train(bench, "english-10-minutes", bench.sample("librispeech/train", 10))
    for model, name in (
        ("tri", "librispeech/dev"),
        ("tri", "speechocean/target"),
        ("english-10-minutes", "speechocean/target"),
    ):
        yield from adaptation(bench, bench.out / model, name)
    yield from own_partners(bench)
    for name in ("librispeech/dev", "speechocean/target"):
        yield from transcript(bench, name)
