"""Speakers from a tier of names or an RTTM file, and the stretches that are still to be transcribed."""

import pytest
from sample_files import elan, srt, textgrid

import ssa

CUES = [(1000, 2000, "Good morning."), (3000, 4500, "Talk to me.")]
NAMES = [(1000, 2000, "Ana B"), (3000, 4500, "Bo")]
RTTM = "SPEAKER talk 1 0.9 1.2 <NA> <NA> Ana B <NA>\nSPEAKER talk 1 3.0 1.5 <NA> <NA> Bo <NA> <NA>\n"


def rows(path, **keys):
    return [(u.speaker, u.start, u.end, u.text) for u in ssa.read_corpus(path, **keys).utterances]


@pytest.mark.parametrize(
    "files",
    [
        {"talk.TextGrid": textgrid({"Mboshi": CUES, "Speaker": NAMES})},
        {"talk.eaf": elan({"speaker": NAMES, "Mboshi": CUES})},
        {"talk.TextGrid": textgrid({"text": CUES}), "talk.rttm": RTTM},
        {"talk.srt": srt(CUES), "all.rttm": RTTM + RTTM.replace("talk", "other").replace("Bo", "Cy")},
        {"talk.srt": srt(CUES), "talk.rttm": RTTM.replace("talk", "waveform 1")},
        {"talk.TextGrid": textgrid({"Ana B": CUES[:1], "Bo": CUES[1:]}), "talk.rttm": RTTM.replace("Bo", "S2")},
    ],
)
def test_each_interval_gets_its_speaker(lay, problems, files):
    root = lay({"talk.wav": "", **files})
    assert rows(root) == rows(root / "talk.wav") == [("Ana_B", 1, 2, "Good morning."), ("Bo", 3, 4.5, "Talk to me.")]
    assert problems == {}


def test_a_tier_called_speaker_may_hold_the_speech(lay):
    root = lay({"talk.wav": "", "talk.TextGrid": textgrid({"Speaker": CUES, "spare": []})})
    assert [row[3] for row in rows(root)] == ["Good morning.", "Talk to me."]


def test_an_interval_of_several_speakers_is_told_of(lay, problems):
    root = lay({"talk.wav": "", "talk.srt": srt([(1000, 4500, "Good morning. Talk to me.")]), "talk.rttm": RTTM})
    assert [row[0] for row in rows(root)] == ["Bo"]
    assert "several speakers, the first at 1.00 s" in problems[str(root / "talk.rttm")]


def test_without_a_transcript_the_turns_are_the_utterances(lay):
    root = lay({"talk.wav": "", "talk.rttm": RTTM + "SPEAKER talk 1 4.6 0.4 <NA> <NA> Bo 0.93 <NA>\n"})
    assert rows(root) == [("Ana_B", 0.9, 2.1, None), ("Bo", 3, 5, None)]


@pytest.mark.parametrize("line", ["SPEAKER talk 1 0.9 <NA> <NA> Bo", "SPEAKER talk 1 1 -2 <NA> <NA> Bo <NA>", "Bo 1 2"])
def test_a_faulty_rttm_is_named_and_the_transcript_still_used(lay, problems, line):
    root = lay({"talk.wav": "", "talk.srt": srt(CUES), "talk.rttm": RTTM + line})
    assert [row[3] for row in rows(root)] == ["Good morning.", "Talk to me."]
    assert "line 3 is not RTTM" in problems[str(root / "talk.rttm")]


def test_turns_are_written_as_rttm_and_read_back(lay):
    root = lay({"my talk.TextGrid": textgrid({"Mboshi": CUES, "Speaker": NAMES})})
    ssa.read_transcript(root / "my talk.TextGrid").save(root / "out.rttm")
    assert (root / "out.rttm").read_text().startswith("SPEAKER my_talk 1 1.000 1.000 <NA> <NA> Ana_B <NA> <NA>\n")
    assert [turn[:3] for turn in ssa.read_transcript(root / "out.rttm").turns] == [("Ana_B", 1, 2), ("Bo", 3, 4.5)]


@pytest.mark.parametrize(
    "files",
    [
        {"talk.eaf": elan({"Ana_B": CUES[:1], "Bo": [(3000, 4500, "")], "English": [(1000, 2000, "")]})},
        {"talk.TextGrid": textgrid({"text": [CUES[0], (2000, 3000, ""), (3000, 4500, "")], "who": NAMES})},
    ],
)
def test_an_empty_segment_is_an_utterance_where_the_untranscribed_is_wanted(lay, files):
    root, said = lay({"talk.wav": "", **files}), [("Ana_B", 1, 2, "Good morning.")]
    assert rows(root) == said
    assert rows(root, untranscribed=True) == [*said, ("Bo", 3, 4.5, None)]


def test_a_file_with_only_segments_gives_them_and_gives_way_to_a_transcript(lay):
    root = lay({"ana/talk.wav": "", "ana/talk.eaf": elan({"default": [(1000, 2000, "")]})})
    assert rows(root) == [("ana", 1, 2, None)]
    lay({"ana/talk.srt": srt(CUES)})
    assert [row[3] for row in rows(root)] == ["Good morning.", "Talk to me."]


def test_sentences_are_taken_before_the_words_that_were_aligned_to_them(lay, problems):
    words = [
        (1000, 1500, "Good"),
        (1500, 2000, "morning"),
        (3000, 3400, "Talk"),
        (3400, 3700, "to"),
        (3700, 4500, "me"),
    ]
    tiers = {"text": [CUES[0], (3000, 4500, "Talk to us."), (5000, 6000, "Now.")], "words": words}
    root = lay({"talk.wav": "", "talk.TextGrid": textgrid(tiers)})
    assert [row[3] for row in rows(root)] == ["Good morning.", "Talk to us.", "Now."]
    assert "but not at 3.70 s" in problems[str(root / "talk.TextGrid")]
