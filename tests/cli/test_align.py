"""What `ssa align` writes, and what `adapt` and `check` make of a faulty transcript."""

import base64
import csv
import io
import json
import re

import numpy as np
import pytest
import sample_files
import soundfile
from praatio import textgrid
from talks import RATE, Talk, share_near

import ssa


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def times(out):
    return [(row["start"], row["end"]) for row in table(out / "words.csv")]


def in_ms(intervals):
    return [(round(1000 * start), round(1000 * end), text) for start, end, text in intervals]


def grid(**tiers):
    return sample_files.textgrid({name: in_ms(intervals) for name, intervals in tiers.items()})


def tiers_of(out):
    opened = textgrid.openTextgrid(str(out / "textgrids/talk.TextGrid"), False)
    return {tier.name: [entry.label for entry in tier.entries] for tier in opened.tiers}


@pytest.fixture
def align(run, model_folder):
    return lambda data, **keys: run("align", model=model_folder("mono"), data=data, **keys)


@pytest.fixture
def faulty(sentences, tmp_path):
    """The text lacks sentence 3 and has one more after 7. Returns the folder and the words that are in both."""
    talk, before, after = Talk(sentences[:12]), [0, 1, 2, 4, 5, 6, 7], [8, 9, 10, 11]
    text = f"{talk.text(before)}\nNobody mentioned elephants, or Lemons.\n{talk.text(after)}"
    return talk.write(tmp_path / "faulty", text), talk.text(before + after).split()


def test_every_file_has_the_words_that_were_said_and_the_faults_are_counted(align, run, faulty):
    folder, said = faulty
    out = align(folder, formats="[srt,vtt,json]")
    rows = table(out / "words.csv")
    assert list(rows[0]) == ["recording", "speaker", "word", "start", "end", "score", "found"]
    assert [row["word"] for row in rows] == (folder / "talk.txt").read_text().split()
    assert [row["word"] for row in rows if row["found"] == "true"] == said == tiers_of(out)["words"]
    assert {(row["start"], float(row["score"])) for row in rows if row["found"] == "false"} == {("", 0)}
    assert len((out / "words.ctm").read_text().splitlines()) == len(said)
    assert [run.metrics[name] for name in ("gaps", "unsaid_runs", "unsaid_words")] == [1, 1, 5]
    reasons = [row["reason"] for row in table(out / "problems.csv") if row["subject"] == "talk"]
    assert [bool(re.search(r"\d to \d+\.\d\d s", reason)) for reason in reasons] == [True] * 2

    (described,) = json.loads((out / "json/talk.json").read_text())["utterances"]
    assert [word["start"] for word in described["words"]] == [
        (row["start"] and float(row["start"])) or None for row in rows
    ]
    assert len(described["gaps"]) == 1
    for name in ("srt", "vtt"):  # ssa reads them back as the same words at the same times
        (folder / f"talk.{name}").write_bytes((out / name / f"talk.{name}").read_bytes())
        (folder / "talk.txt").unlink(missing_ok=True)
        cues = sorted(ssa.read_corpus(folder).utterances, key=lambda cue: cue.start)
        assert " ".join(cue.text for cue in cues).split() == said
        assert cues[0].start == pytest.approx(float(rows[0]["start"]), abs=0.25)
        (folder / f"talk.{name}").unlink()


def test_the_report_plays_the_worst_stretch_first_and_keeps_text_as_text(align, sentences, tmp_path):
    talk = Talk(sentences[:12])
    text = f'{talk.text([0, 1, 2, 7, 8])} nobody <script>alert("mentioned") elephants {talk.text([9, 10, 11])}'
    page = (align(talk.write(tmp_path / "talk", text.replace(">", " ", 1))) / "report.html").read_text()
    start, end = map(float, re.search(r"<h2>1\. talk, (\S+) to (\S+) s", page).groups())
    assert (start, end) == pytest.approx(talk.times([3, 6])[[0, -1], [0, 1]], abs=0.4)
    first_clip = base64.b64decode(re.search(r"audio/flac;base64,([^\"]+)", page)[1])
    assert (
        soundfile.info(io.BytesIO(first_clip)).duration == pytest.approx(end - start + 3, abs=0.1) and end - start > 9
    )
    assert page.count("<audio") == page.count("<svg") >= 2
    assert "&lt;script" in page
    assert "<script" not in page


def test_segments_are_a_corpus_that_aligns_without_fault(align, run, faulty):
    folder, said = faulty
    out = align(folder, segments=True)
    corpus = ssa.read_corpus(out / "segments")
    assert len(corpus.utterances) == len(table(out / "segments.csv")) >= 8
    assert corpus.utterances[0].text.split() == said[: len(corpus.utterances[0].text.split())]
    align(out / "segments")
    assert [run.metrics[name] for name in ("gaps", "unsaid_words", "set_aside")] == [0, 0, 0]
    assert run.metrics["words"] > 0.85 * len(said)


def test_an_unknown_format_is_refused(align, faulty):
    assert "formats= has no format 'docx'. Choose from srt, vtt, json" in align(faulty[0], formats="docx", fails=True)


def test_each_cue_of_subtitles_is_an_utterance(align, run, sentences, tmp_path):
    talk = Talk(sentences[:2])
    cues = sample_files.srt(in_ms(zip(talk.starts, talk.starts[1:], talk.text().splitlines())))
    assert share_near(times(align(talk.write(tmp_path / "talk", cues, suffix=".srt"))), talk.times()) == 1
    assert run.metrics["utterances"] == 2


def test_a_sentence_in_a_words_tier_keeps_its_place_and_its_tier(align, sentences, tmp_path):
    talk = Talk(sentences[:3])
    a, b, c, d = talk.starts
    text = grid(words=[(a, b, ""), (b, c, talk.text([1])), (c, d, "")])
    out = align(talk.write(tmp_path / "talk", text, suffix=".TextGrid"))
    assert share_near(times(out), talk.times([1])) == 1
    assert list(tiers_of(out).items())[:2] == [("words (input)", [talk.text([1])]), ("words", talk.text([1]).split())]


def test_only_speech_is_aligned_and_all_tiers_come_back_in_order(align, sentences, tmp_path):
    talk = Talk(sentences[:2])
    a, b, c = talk.starts
    given = {"notes": ["statement", "aside"], "text": [talk.text([0]), talk.text([1])], "translation": ["Ja.", "Nein."]}
    text = grid(**{name: [(a, b, first), (b, c, second)] for name, (first, second) in given.items()})
    out = align(talk.write(tmp_path / "talk", text, suffix=".TextGrid"))
    assert share_near(times(out), talk.times()) == 1
    assert list(tiers_of(out).items())[:4] == [*given.items(), ("words", talk.text().split())]


def test_each_speaker_is_aligned_on_their_own_channel(align, sentences, tmp_path):
    near, far = sentences[:2]
    both = np.zeros((max(len(near.samples), RATE + len(far.samples)), 2))
    both[: len(near.samples), 0], both[RATE : RATE + len(far.samples), 1] = near.samples, far.samples / 4
    cut = len(near.samples) / RATE
    (folder := tmp_path / "call").mkdir()
    soundfile.write(folder / "talk.wav", both, RATE)
    (folder / "talk.TextGrid").write_text(grid(A=[(0, cut, near.text)], B=[(1, 1 + len(far.samples) / RATE, far.text)]))
    assert share_near(times(align(folder)), np.concatenate([near.times, far.times + 1])) > 0.9


def test_check_names_the_faults_and_still_passes_the_recording(run, model_folder, faulty):
    out = run("check", model=model_folder("mono"), data=faulty[0])
    assert [run.metrics[name] for name in ("gaps", "unsaid_words", "unusable")] == [1, 5, 0]
    assert "Nobody mentioned elephants, or Lemons." in (out / "problems.csv").read_text()


def test_adaptation_learns_from_what_fits_and_from_nothing_else(mono, faulty, sentences, tmp_path):
    def means(folder):
        speech = ssa.Speech.load(ssa.read_corpus(folder), mono.features)
        (profile,) = ssa.adapt(mono, speech, ssa.AdaptationSettings(method="map")).values()
        return profile.changes["means"] - mono.emissions.means

    clean = means(Talk(sentences[:3] + sentences[4:12]).write(tmp_path / "clean"))
    assert (means(faulty[0]) - clean).norm() < 0.35 * clean.norm()


def test_a_sign_that_stands_alone_stays_in_subtitles_and_segments(align, sentences, tmp_path):
    talk = Talk(sentences[:2])
    first, second = (talk.text([number]).split() for number in range(2))
    text = " ".join(["–", *first[:2], "…", *first[2:], "😀", "–", "«", *second, "»"])
    out = align(talk.write(tmp_path / "talk", text), formats="srt", segments=True)
    assert ssa.read_transcript(out / "srt/talk.srt").text.split() == text.split()
    assert " ".join(row["text"] for row in table(out / "segments.csv")) == text
    assert tiers_of(out)["words"] == first + second


def test_the_table_of_phones_has_those_of_the_ctm_and_scores_a_wrong_one_lowest(align, sentences, tmp_path):
    talk = Talk(sentences[:6])
    assert " the " in talk.text()
    out = align(talk.write(tmp_path / "anna", talk.text().replace(" the ", " though ", 1)))
    phones, lines = table(out / "phones.csv"), [line.split() for line in (out / "phones.ctm").read_text().splitlines()]
    assert [(row["phone"], float(row["start"])) for row in phones] == [(line[4], float(line[2])) for line in lines]
    assert [row["word_start"] for row in phones if row["position"] == "1"] == [start for start, _ in times(out)]
    assert {row["speaker"] for row in phones} == {"anna"} and phones[0]["previous"] == phones[-1]["next"] == ""
    (wrong,) = [float(row["score"]) for row in phones if (row["word"], row["position"]) == ("though", "2")]
    assert wrong < np.quantile([float(row["score"]) for row in phones], 0.1)
