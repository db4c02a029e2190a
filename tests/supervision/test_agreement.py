import math
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch

import ssa
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.search.results import Hypothesis, Token
from ssa.supervision.agreement import by_agreement
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.labelling.quality import Reliability, coverage
from ssa.supervision.partners.outputs import read_output

pytestmark = pytest.mark.slow


def untimed(text):
    return {"u": Hypothesis([Token(word, -math.inf, math.inf) for word in text.split()])}


def test_a_case_like_figure_1_has_recall_7_of_9_and_precision_7_of_8():
    reference = "we keep the words on which both systems agree"
    one, other = (
        untimed("we keep the birds on which both uh systems agree"),
        untimed("we keep the birds on witch both systems agree"),
    )
    weights = by_agreement(one, [other])["u"]
    found = Reliability.of([(reference.split(), one["u"].words, weights)])
    assert (found.recall, found.precision) == (7 / 9, 7 / 8)


def test_partners_vote():
    own, others = untimed("a b c"), [untimed("a b x"), untimed("a y c"), untimed("a b z")]
    assert [by_agreement(own, others, votes)["u"] for votes in (1, None, 3)] == [[1, 1, 1], [1, 1, 0], [1, 0, 0]]


def test_the_same_word_at_another_time_is_no_agreement():
    early, near, late = ({"u": Hypothesis([Token("yes", start, start + 0.4)])} for start in (1.0, 1.208, 9.0))
    assert [by_agreement(early, [other])["u"] for other in (near, late)] == [[1], [0]]


def test_coverage_has_the_bins_of_table_8():
    assert coverage([0, 0, 1, 4, 5, 10, 11]) == {"0": 2, "1": 1, "2": 0, "3": 0, "4-5": 2, "6-10": 1, "11+": 1}


def test_frames_outside_the_agreed_words_do_not_change_the_result(mono, new_voices):
    speech = new_voices.only(new_voices.utterances[:10])
    decoded = DecodedSpeech.of(ssa.Recognizer(mono).decoder, speech, {})
    weights = {name: [float(i < 3) for i in range(len(own.tokens))] for name, own in decoded.hypotheses.items()}

    def adapted(spoil):
        cepstra = {name: speech.cepstra[name].copy() for name in weights}
        for name, own in cepstra.items():
            own[spoil(round(decoded.hypotheses[name].tokens[2].end * 100)) :] += 30
        context = Context(mono, ssa.AdaptationSettings(method="cmllr+mllr+map"))
        return fit(context, replace(speech, cepstra=cepstra), decoded.weighted(weights))["synthetic_f4"].changes

    untouched = adapted(lambda end: 10**6)
    torch.testing.assert_close(adapted(lambda end: end + 4), untouched, atol=0, rtol=0)  # deltas reach four frames
    assert not torch.equal(adapted(lambda end: end - 4)["means"], untouched["means"])


@pytest.mark.parametrize("supervision", ["self", "confidence", "agreement", "vote"])
def test_transcripts_never_reach_an_unsupervised_run(run, model_folder, voice, supervision):
    keys = {"model": model_folder("mono"), "data": voice, "supervision": supervision, "test": "same", "iterations": 2}
    keys |= {"partner": model_folder("tri")} if supervision in ("agreement", "vote") else {}
    results = [run("adapt", **keys)]
    for path in voice.glob("*.txt"):
        path.write_text("Thirty zebras quack.")
    results.append(run("adapt", **keys))
    for path in voice.glob("*.txt"):
        path.unlink()
    results.append(run("adapt", **keys))
    for name in ("profiles/anna.safetensors", "hyp.txt"):
        assert len({(out / name).read_bytes() for out in results}) == 1


def test_systems_with_other_rates_and_shifts_agree_in_seconds(run, model_folder, demo, voice, recipes, cache, tmp_path):
    corpus = ssa.read_corpus(demo, training=True)
    speech = ssa.Speech.load(
        corpus.only(corpus.utterances[:144]), ssa.FeatureSettings(sample_rate=12000, frame_shift=0.008), cache
    )
    ssa.train(speech, recipe=recipes("syllable")).save(tmp_path / "partner")
    out = run(
        "adapt",
        model=tmp_path / "partner",
        partner=model_folder("tri"),
        data=voice,
        supervision="agreement+confidence",
        iterations=9,
    )
    assert 1 <= len(run.metrics["iterations"]) < 9  # it stopped by itself
    assert run.metrics["iterations"][-1]["word_precision"] > 90
    assert run.metrics["iterations"][-1]["speech_kept"] > 60
    assert "<mark>" in (out / "report.html").read_text()
    agreed = ssa.read_corpus(out / "agreed")
    assert (
        len(ssa.align(ssa.Model.load(model_folder("mono")), ssa.Speech.load(agreed)))
        >= 0.9 * len(agreed.utterances)
        >= 7
    )


def test_if_nothing_agrees_the_model_stays_as_it_was(run, model_folder, voice, tmp_path):
    (tmp_path / "other.txt").write_text("".join(f"take{n} Nothing alike!\n" for n in range(8)))
    out = run(
        "adapt",
        model=model_folder("mono"),
        data=voice,
        partner=tmp_path / "other.txt",
        supervision="agreement",
        test="same",
    )
    assert "the model stays as it was" in run.printed.err
    assert (out / "hyp.txt").read_text() == (out / "hyp.before.txt").read_text()
    assert "partner=" in run("adapt", model=model_folder("mono"), data=voice, supervision="agreement", fails=True)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.ctm",
            ";; comment\ntake0 1 0.5 0.2 The(2) 0.9\ntake0 A 0.7 0.1 <sil>\ntake0 1 0.8 0.4 2\ntake0 1 1.2 0.3 BOYS.\n",
        ),
        ("a.txt", "take0 The 2 boys!\n"),
        ("a.hyp", "the two boys (take0 -4411)\n"),
        ("a.txt", " The two\nboys.\n"),
        ("texts/take0.txt", "The two boys."),
    ],
)
def test_another_recognisers_output_is_normalised(mono, voice, tmp_path, name, text):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    heard = read_output(
        tmp_path / name.split("/")[0], ssa.Speech.load(ssa.read_corpus(voice / "take0.flac")), mono.lexicon
    )
    assert heard["take0"].words == ["the", "two", "boys"]


def test_a_long_recording_gives_times_in_the_original(run, model_folder, demo, tmp_path):
    files = sorted((demo / "train" / "synthetic_adam").glob("*.flac"))
    waves, texts = (
        [soundfile.read(path)[0] for path in files],
        [path.with_suffix(".txt").read_text() for path in files],
    )
    soundfile.write(tmp_path / "lecture.wav", np.concatenate(waves), 16000)
    (tmp_path / "lecture.txt").write_text(" ".join(texts))
    last_begins, keys = (
        sum(map(len, waves[:-1])) / 16000,
        {"model": model_folder("tri"), "data": tmp_path / "lecture.wav"},
    )
    assert last_begins > 60
    adapted = run("adapt", supervision="self", **keys)
    for command, name in (("decode", "hyp.ctm"), ("align", "words.ctm")):
        rows = [line.split() for line in (run(command, profiles=adapted, **keys) / name).read_text().splitlines()]
        recording, _, start, _, word = rows[-len(texts[-1].split())][:5]
        assert (recording, word) == ("lecture", texts[-1].split()[0].lower())
        assert 0.05 < float(start) - last_begins < 0.45
        assert run.metrics.get("error_rate", 0) < 5
