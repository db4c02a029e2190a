"""`ssa transcribe`, from a conversation to who said what."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from playwright.sync_api import sync_playwright
from talks import RATE

import ssa
from ssa.api import speaker_batches
from ssa.recognition.recognizer import Recognizer
from ssa.reports.transcript_page import transcript_page


@pytest.fixture
def said(demo, tmp_path):
    """Two voices in turn in `talks/talk 1.wav`, and noise beside it. Returns the words of each."""
    first, second = (sorted((demo / voice).glob("*.flac"))[:4] for voice in ("test/synthetic_f4", "train/synthetic_m1"))
    (tmp_path / "talks").mkdir()
    samples = np.concatenate([soundfile.read(file)[0] for pair in zip(first, second) for file in pair])
    soundfile.write(tmp_path / "talks/talk 1.wav", samples, RATE)
    soundfile.write(tmp_path / "talks/wind.wav", np.random.default_rng(0).normal(0, 0.1, 20 * RATE), RATE)
    texts = (" ".join(file.with_suffix(".txt").read_text() for file in own).lower() for own in (first, second))
    return {f"speaker{n}": [word.strip(".,?!") for word in text.split()] for n, text in enumerate(texts, 1)}


def test_each_speaker_gets_their_words_and_noise_gets_none(run, model_folder, said):
    out = run("transcribe", model=model_folder("mono"), data="talks", formats="eaf+srt")
    rows = list(csv.DictReader((out / "words.csv").read_text().splitlines()))
    heard = {name: [row["word"].lower() for row in rows if row["speaker"] == name] for name in said}
    assert ssa.score(said, heard).total.error_rate < 25
    turns = ssa.read_transcript(out / "speakers.rttm").turns
    assert [turn.speaker for turn in turns] == ["speaker1", "speaker2"] * 4
    assert [turn[:3] for turn in ssa.read_transcript(out / "elan/talk 1.eaf").turns] == [turn[:3] for turn in turns]
    assert (out / "transcripts/talk 1.txt").read_text().startswith("speaker1: ")
    assert (out / "transcripts/wind.txt").read_text() == "" and "no speech is found" in run.printed.err


def test_people_are_known_by_their_stored_profiles_and_by_a_stored_models_training_speech(mono, demo, said, tmp_path):
    def own(name):
        corpus = ssa.read_corpus(demo / name)
        return corpus.only(corpus.utterances[-10:])

    ssa.load(mono).adapt(own("test/synthetic_f4"), method="map").save(tmp_path / "adapted")
    assert ssa.load(tmp_path / "adapted").transcribe(tmp_path / "talks/talk 1.wav").speakers[0] == "synthetic_f4"
    ssa.System.train(own("train/synthetic_m1"), recipe=ssa.Recipe(stages=[ssa.Stage(iterations=3)])).save(
        tmp_path / "m"
    )
    assert ssa.load(tmp_path / "m").transcribe(tmp_path / "talks/talk 1.wav").speakers == ["speaker1", "synthetic_m1"]


def test_an_interrupted_job_adapts_once_a_speaker_and_recognises_only_what_is_left(mono, said, tmp_path, monkeypatch):
    decode, batches, system = Recognizer.decode, [], ssa.load(mono, cache=tmp_path / "cache")

    def watched(self, speech, profiles):
        if len(batches) == 3 and batches[-1]:
            batches.append(None)
            raise KeyboardInterrupt
        batches.append((speech.utterances, profiles[speech.utterances[0].speaker]))
        return decode(self, speech, profiles)

    monkeypatch.setattr(Recognizer, "decode", watched)
    monkeypatch.setattr(speaker_batches, "_AT_ONCE", 8)
    with pytest.raises(KeyboardInterrupt):
        system.transcribe(tmp_path / "talks")
    transcript = system.transcribe(tmp_path / "talks")["talk_1"]
    done = [utterance.id for batch in filter(None, batches) for utterance in batch[0]]
    assert sorted(done) == sorted({turn.utterance for turn in transcript.turns})
    assert batches[0][1] is batches[1][1] and batches[0][1].changes


def test_the_report_plays_from_a_word_and_keeps_text_as_text(browser_installed, tmp_path):
    soundfile.write(audio := tmp_path / "a #1 <b>.wav", np.zeros(9 * RATE), RATE)
    words = (ssa.Word("sure", 1, 2), ssa.Word("<i>doubt</i>", 5, 6, confidence=0.2))
    transcript = ssa.Transcript("<u>a", (ssa.Turn("<s>Ana", 1, 6, words),), audio)
    transcript_page(path := tmp_path / "out/report.html", "<b>", [transcript, replace(transcript, audio=None)])
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_installed).new_page()
        page.goto(path.as_uri())
        assert page.locator("section mark").all_inner_texts() == ["<i>doubt</i>"] * 2
        assert page.locator("b, i, s, u").count() == 0
        page.locator("section mark").first.click()
        page.locator("audio").evaluate("player => new Promise(done => player.ontimeupdate = done)")
        assert page.locator("audio").evaluate("player => [player.duration, player.currentTime > 4.8]") == [9, True]
