"""Reading what a person corrected."""

from pathlib import Path

import pytest

import ssa
from ssa.corpus.corrections import read_corrections
from ssa.corpus.corrections.entries import Correction, by_utterance
from ssa.corpus.corrections.tiers import drafts_as_tiers
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.transcript import Transcript

HEAD = "recording,start,end,draft,text\n"
ROWS_FROM_EXCEL = "talk;1,5;2;a cap;Žába\r\ntalk;7;8;um;-\r\ntalk;5;6;=right; * \r\n;;;;\r\n"
DRAFTS = [
    (2, Interval(1, 2, "a <b> & c")),
    (1, Interval(3, 4, 'say "no"')),
    (3, Interval(5, 6, "um")),
    (4, Interval(7, 8, "x")),
]


def read(path):
    return [entry[:4] for entry in read_corrections(path)]


def write(path, tiers):
    Transcript("talk", (), Path("talk.wav"), 9, tuple(tiers)).save(path)
    return path


def edited(tier, texts):
    return tier._replace(intervals=tuple(i._replace(text=texts.get(n, i.text)) for n, i in enumerate(tier.intervals)))


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "talk,1.5,2,a cap,Žába\ntalk,3,4,not done,\ntalk,5,6,'=right,*\ntalk,7,8,um,'-\n",
        ("Recording;Start;End;Draft;Text\r\n" + ROWS_FROM_EXCEL).encode("utf-16"),
    ],
)
def test_only_the_rows_that_were_filled_in_count(lay, content):
    assert read(lay({"stretches.csv": content})) == [
        ("talk", 1.5, 2, "Žába"),
        ("talk", 5, 6, "=right"),
        ("talk", 7, 8, ""),
    ]


@pytest.mark.parametrize("name", ["talk.TextGrid", "talk.eaf"])
def test_a_stretch_is_done_once_its_text_is_filled_in_or_its_draft_is_changed(name, tmp_path):
    draft, text, rank = drafts_as_tiers(DRAFTS, None)
    assert read(write(tmp_path / name, [draft, text, rank])) == []
    write(tmp_path / name, [edited(draft, {1: "say so"}), edited(text, {0: "*", 2: "-"}), rank])
    assert read(tmp_path) == [("talk", 1, 2, "a <b> & c"), ("talk", 3, 4, "say so"), ("talk", 5, 6, "")]


def test_all_that_is_said_in_a_file_of_the_users_own_counts(tmp_path):
    write(tmp_path / "talk.TextGrid", [Tier("Anna", (Interval(1, 2, "good morning"), Interval(3, 4, "to you all")))])
    assert read(tmp_path) == [("talk", 1, 2, "good morning"), ("talk", 3, 4, "to you all")]


def test_earlier_rounds_come_along_and_the_same_correction_counts_once(lay):
    root = lay({"2/stretches.csv": HEAD + "talk,1,2,,new\n", "2/corrected.csv": HEAD + "talk,5,6,,old\n"})
    write(root / "2/elan/talk.eaf", [Tier("text", (Interval(1, 2.05, "new"),))])
    for given in (root / "2", root / "2/stretches.csv", root / "2/elan"):
        assert [entry[3] for entry in read(given)] == ["new", "old"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "talk,1,2,,one\ntalk,1.1,2,,two\n", "line 2 and .*line 3 give different texts"),
        (HEAD + "talk,1,,,one\n", "line 2 has nothing in the end column"),
        (HEAD + "talk,2,1,,one\n", "line 2 ends at 1 s"),
        (HEAD + "talk,1,2,,#NAME?\n", "took its text for a formula"),
        (HEAD + "talk,1,2,,one, two\n", "line 2 does not fit the header"),
        ("talk,1,2,,one\n", "has no header with the columns"),
    ],
)
def test_a_faulty_table_is_refused(lay, content, message):
    with pytest.raises(ssa.InputError, match=message):
        read(lay({"stretches.csv": content}))


def test_each_correction_finds_its_utterance_or_is_reported(problems):
    def utterance(name, speaker, start, end):
        return ssa.Utterance(name, speaker, Path("007.wav"), start=start, end=end, recording="007")

    utterances = [utterance("a1", "a", 0, 10), utterance("a2", "a", 10, 20), utterance("b1", "b", 0, 20)]
    spans = {
        "7": (12, 13, "a"),
        "007": (1, 2, "b"),
        "8": (1, 2, None),
    }  # a spreadsheet has dropped the first one's zeros
    entries = [Correction(name, start, end, "x", "", speaker, name) for name, (start, end, speaker) in spans.items()]
    found = by_utterance([*entries, Correction("007", 8, 12, "x", "", "a", "across")], utterances)
    assert {name: [entry.start for entry in own] for name, own in found.items()} == {"a2": [12], "b1": [1]}
    assert "no recording 8" in problems["8"] and "not within one utterance" in problems["across"]
    with pytest.raises(ssa.InputError, match="no such recording"):
        by_utterance(entries[2:], utterances)


@pytest.mark.parametrize("name", ["talk.TextGrid", "talk.eaf"])
def test_a_very_short_draft_that_nobody_touched_is_no_correction(name, tmp_path):
    short = [(1, Interval(1, 1, "a")), (2, Interval(2, 2.08, "the"))]
    assert read(write(tmp_path / name, drafts_as_tiers(short, None))) == []


def test_drafts_that_nobody_touched_are_no_transcript_beside_their_recording(lay):
    write((root := lay({"talk.wav": ""})) / "talk.eaf", drafts_as_tiers(DRAFTS, None))
    assert not any(utterance.has_text for utterance in ssa.read_corpus(root).utterances)
