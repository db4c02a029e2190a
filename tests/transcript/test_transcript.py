"""A `Transcript` in and out of every format."""

from xml.etree import ElementTree

import numpy as np
import pytest
import sample_files
import soundfile

import ssa
from ssa import Token, Transcript, Turn, Word


def turn(speaker, start, text, *, phones=False):
    words = [Word(word, start + n / 2, start + n / 2 + 0.5, speaker, 0.75) for n, word in enumerate(text.split())]
    words = [word._replace(phones=(Token("p", *word[1:3]),) * phones) for word in words]
    return Turn(speaker, start, words[-1].end, tuple(words))


def talk(*, phones=False):
    lines = [("anna", 0.5, 'Say "<b>" & =this.'), ("ben", 2.0, "שלום עולם"), ("anna", 6.0, "Yes")]
    return Transcript("talk", tuple(turn(*line, phones=phones) for line in lines), duration=8)


@pytest.mark.parametrize("suffix", [".TextGrid", ".eaf", ".json", ".csv"])
@pytest.mark.parametrize("phones", [False, True])
def test_words_speakers_and_times_come_back(tmp_path, suffix, phones):
    talk(phones=phones).save(path := tmp_path / f"talk{suffix}")
    again = ssa.read_transcript(path)
    assert [word[:4] for word in again.words] == [word[:4] for word in talk().words]
    assert (again.text, again.speakers, again.recording) == (talk().text, ["anna", "ben"], "talk")
    assert [len(word.phones) for word in again.words] == [phones and suffix != ".csv"] * 7


def test_the_other_formats_keep_what_they_can(tmp_path):
    for suffix in ("vtt", "srt", "txt", "ctm"):
        talk().save(tmp_path / f"talk.{suffix}")
    cues = ssa.read_transcript(tmp_path / "talk.vtt")
    assert [(*own[:3], own.text) for own in cues.turns] == [(*own[:3], own.text) for own in talk().turns]
    assert [own[1:3] for own in ssa.read_transcript(tmp_path / "talk.srt").turns] == [own[1:3] for own in talk().turns]
    assert (tmp_path / "talk.txt").read_text(encoding="utf-8").splitlines()[1] == "ben: שלום עולם"
    assert {word[:3] for word in ssa.read_transcript(tmp_path / "talk.ctm").words} == {w[:3] for w in talk().words}


def test_in_elan_words_hang_from_their_speaker_and_an_edited_turn_wins(tmp_path):
    talk().save(path := tmp_path / "talk.eaf")
    tiers = [
        [tier.get(key) for key in ("TIER_ID", "PARENT_REF", "PARTICIPANT")]
        for tier in ElementTree.parse(path).iter("TIER")
    ]
    assert tiers[:2] == [["anna", None, "anna"], ["anna - words", "anna", "anna"]]
    path.write_text(path.read_text(encoding="utf-8").replace(">Yes<", ">Oh no<", 1), encoding="utf-8")
    assert [word[:2] for word in ssa.read_transcript(path).turns[-1].words] == [("Oh", None), ("no", None)]


def test_other_tiers_survive_a_conversion(lay):
    grid = sample_files.textgrid({"text": [(0, 900, "Ahoj lidi")], "translation": [(0, 900, "Hello people")]})
    folder = lay({"a.TextGrid": grid})
    ssa.read_transcript(folder / "a.TextGrid").save(folder / "a.eaf")
    again = ssa.read_transcript(folder / "a.eaf")
    assert (again.text, [tier.intervals[0].text for tier in again.tiers]) == ("Ahoj lidi", ["Hello people"])


def test_saving_keeps_a_different_file_of_that_name(lay):
    path = lay({"talk.txt": "A year of work."}) / "talk.txt"
    talk().save(path)
    talk().save(path)
    assert [backup.read_text() for backup in path.parent.glob("*.bak")] == ["A year of work."]


def test_what_cannot_be_written_or_chosen_is_named(lay):
    folder = lay({"plain.txt": "No times here.", "two.ctm": "a 1 0.0 0.5 one\nb 1 0.0 0.5 two\n"})
    with pytest.raises(ssa.InputError, match="no suffix that names a format"):
        talk().save(folder / "talk.pdf")
    with pytest.raises(ssa.InputError, match=r"plain\.srt cannot be written: this transcript has no times"):
        ssa.read_transcript(folder / "plain.txt").save(folder / "plain.srt")
    with pytest.raises(ssa.InputError, match="holds the recordings a, b"):
        ssa.read_transcript(folder / "two.ctm")
    assert ssa.read_transcript(folder / "two.ctm", recording="b").text == "two"


def test_a_draft_that_is_saved_as_its_recording_s_transcript_says_so(tmp_path, caplog):
    draft = Transcript("talk", talk().turns, tmp_path / "talk.wav", is_draft=True)
    draft.save(tmp_path / "draft.srt")
    assert not caplog.text
    draft.save(tmp_path / "talk.srt")
    assert "is read as that one's transcript" in caplog.text


@pytest.mark.parametrize("name", ["talk.eaf", "linked.eaf", "talk.TextGrid"])
def test_a_draft_is_a_transcript_only_once_it_is_corrected(tmp_path, problems, name):
    soundfile.write(tmp_path / "talk.wav", np.zeros(8 * 8000), 8000)
    Transcript("talk", talk().turns, tmp_path / "talk.wav", is_draft=True).save(path := tmp_path / name)
    assert not any(utterance.has_text for utterance in ssa.read_corpus(tmp_path).utterances)
    assert "3 draft(s) in it have not been changed" in str(problems)
    path.write_bytes(path.read_bytes().replace(b"Yes", b"No", 1))
    assert [utterance.text for utterance in ssa.read_corpus(tmp_path).utterances] == ["No"]


def test_a_table_of_words_is_read_as_a_spreadsheet_saves_it(tmp_path):
    (path := tmp_path / "talk.csv").write_text("My words\n\n Word ;Start;End\nyes ; 0,5; 1\n  \nno;;\n")
    assert [word[:3] for word in ssa.read_transcript(path).words] == [("yes", 0.5, 1), ("no", None, None)]


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_a_time_that_is_no_number_is_refused(tmp_path, suffix):
    talk().save(path := tmp_path / f"talk{suffix}")
    path.write_text(path.read_text(encoding="utf-8").replace("6.5", "NaN"), encoding="utf-8")
    with pytest.raises(ssa.InputError, match=f"talk{suffix}"):
        ssa.read_transcript(path)
