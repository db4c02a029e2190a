"""The commands on a conversation that is partly transcribed in its owner's ELAN file or TextGrid."""

import csv
import shutil

import numpy as np
import pytest
import sample_files
import soundfile
from elan_files import assert_intact, project
from talks import RATE, Sentence, Talk, sound

import ssa
from ssa.corpus.corrections import read_corrections
from ssa.transcript.drafts import is_status
from ssa.transcript.formats import read_tiers

VOICES = {"Ana": "synthetic_f1", "Bo": "synthetic_m1"}
ORDER = ["Ana", "Bo"] * 5


@pytest.fixture
def talk(demo, tmp_path):
    """Ten sentences, and then noise. Returns the folder, and each sentence's speaker, times and text."""
    parts, hiss = [], np.random.default_rng(0).normal(0, 3e-4, 12 * RATE)
    for number, name in enumerate(ORDER):
        audio = sorted((demo / "train" / VOICES[name]).glob("*.flac"))[number]
        parts += [Sentence(audio.with_suffix(".txt").read_text().strip(), soundfile.read(audio)[0], None)]
        parts += [sound(hiss[: RATE // 3])]
    whole = Talk([*parts, sound(hiss[: 3 * RATE]), sound(100 * hiss)])
    (whole.write(tmp_path / "field") / "talk.txt").unlink()
    times = whole.starts.round(3).tolist()
    return tmp_path / "field", [(name, *times[2 * n : 2 * n + 2], parts[2 * n].text) for n, name in enumerate(ORDER)]


@pytest.fixture
def field(talk):
    """Four are transcribed, the fifth has an empty annotation, and the rest have nothing."""
    folder, lines = talk
    marked = [*lines[:4], (*lines[4][:3], "")]
    cues = {name: [line[1:] for line in marked if line[0] == name] for name in VOICES}
    (folder / "talk.eaf").write_text(project(cues))
    return folder


@pytest.fixture
def command(run, model_folder):
    return lambda name, **keys: run(name, model=model_folder("mono"), **keys)


def speech_in(path):
    tiers = {tier.name: tier for tier in read_tiers(path)}
    return sorted((*entry, name) for name in VOICES for entry in tiers[f"tx@{name}"].intervals if entry.text)


def test_the_untranscribed_speech_gets_drafts_on_the_right_tiers_and_noise_gets_none(command, talk, field):
    copy, lines = command("decode", data=field, formats="eaf") / "elan/talk.eaf", talk[1]
    assert_intact(field / "talk.eaf", copy)
    found = speech_in(copy)
    assert found[:4] == [(*line[1:], line[0]) for line in lines[:4]] and found[4][:2] == lines[4][1:3]
    assert [entry[3] for entry in found] == ORDER
    assert np.allclose([entry[:2] for entry in found], [line[1:3] for line in lines], atol=0.45)
    said, heard = (
        {"talk": " ".join(texts).lower().replace(".", "").split()}
        for texts in ([line[3] for line in lines[4:]], [entry[2] for entry in found[4:]])
    )
    assert ssa.score(said, heard).total.error_rate < 25


def test_somebody_without_annotations_gets_a_tier_of_their_own(talk, model_folder):
    folder, lines = talk
    (folder / "talk.eaf").write_text(project({"Ana": [lines[0][1:], lines[2][1:]]}))
    ssa.load(model_folder("mono")).transcribe(folder / "talk.wav").save(copy := folder / "copy.eaf")
    assert_intact(folder / "talk.eaf", copy)
    tiers = (tier for tier in read_tiers(copy) if tier.name.startswith("tx@") and not is_status(tier))
    found = sorted((entry.start, tier.speaker) for tier in tiers for entry in tier.intervals)
    assert [speaker for _, speaker in found] == ["Ana", "speaker1"] * 5


def test_align_adds_words_under_the_speakers_tiers(command, talk, field):
    copy = command("align", data=field / "talk.eaf", formats="eaf") / "elan/talk.eaf"
    assert_intact(field / "talk.eaf", copy)
    tiers = {tier.name: tier for tier in read_tiers(copy)}
    assert [entry.text for entry in tiers["Bo - words"].intervals] == f"{talk[1][1][3]} {talk[1][3][3]}".split()
    assert len(tiers["Bo - phones"].intervals) > 2 * len(tiers["Bo - words"].intervals)


def test_select_offers_what_is_left_and_takes_back_only_what_was_corrected(command, run, talk, field):
    first, lines = command("select", target="corrections", data=field, seconds=1000), talk[1]
    assert_intact(field / "talk.eaf", copy := first / "elan/talk.eaf")
    table = list(csv.DictReader((first / "stretches.csv").read_text().splitlines()))
    assert min((float(row["start"]), float(row["end"])) for row in table) == lines[4][1:3]
    assert len(speech_in(copy)) == 4 + len(table)
    assert read_corrections(first, utterances=ssa.read_corpus(field).utterances) == []

    *_, (_, _, draft, _) = speech_in(copy)
    copy.write_text(copy.read_text().replace(f">{draft}<", f">{draft.upper()}!<"))
    second = command("select", target="corrections", data=field, seconds=1000, corrections=first)
    (done,) = csv.DictReader((second / "corrected.csv").read_text().splitlines())
    assert (done["text"], done["speaker"]) == (f"{draft.upper()}!", "Bo")
    assert run.metrics["stretches"] < len(table) + 1 and run.metrics["set_aside"] == 0


def test_boundaries_in_a_blank_textgrid_are_kept_and_only_speech_is_filled(talk, model_folder):
    folder, lines = talk
    edges = [round(1000 * time) for time in (0, lines[0][2], lines[1][1], lines[1][2], 9999)]
    (folder / "talk.TextGrid").write_text(
        sample_files.textgrid({"text": [(a, b, "") for a, b in zip(edges, edges[1:])]})
    )
    ssa.load(model_folder("mono")).transcribe(folder / "talk.wav").save(copy := folder / "copy.TextGrid")
    intervals = read_tiers(copy)[0].intervals
    assert [(round(1000 * end), bool(text)) for _, end, text in intervals[:3]] == list(
        zip(edges[1:], (True, False, True))
    )
    assert sum(bool(entry.text) for entry in intervals[3:]) >= 2


def test_a_template_serves_a_recording_whose_speakers_an_rttm_gives(command, talk, field, tmp_path):
    template = shutil.move(field / "talk.eaf", tmp_path / "mine.etf")
    turns = (f"SPEAKER talk 1 {a} {b - a:.3f} <NA> <NA> {name} <NA> <NA>\n" for name, a, b, _ in talk[1][:3])
    (field / "talk.rttm").write_text("".join(turns))
    out = command("decode", data=field, formats="eaf+rttm", template=template)
    assert [entry[3] for entry in speech_in(out / "elan/talk.eaf")] == ORDER[:3]
    assert ssa.read_transcript(out / "rttm/talk.rttm").speakers == ["Ana", "Bo"]
    assert "no use without formats=eaf" in command("decode", data=field, formats="srt", template=template, fails=True)
    assert "Cannot read" in command("decode", data=field, formats="eaf", template="gone.etf", fails=True)
