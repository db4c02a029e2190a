import io
from pathlib import Path

import numpy as np
import pytest
import soundfile
from sample_files import TIMED, dependent_tier, elan, listed, srt, textgrid

import ssa

CUES = [(1000, 2000, "Good morning."), (3000, 4500, "Talk to me.")]
SAID = [(1, 2, "Good morning."), (3, 4.5, "Talk to me.")]
GERMAN = [(1000, 2000, "Guten Morgen."), (3000, 4500, "Sprich mit mir.")]
PHONES = [(1000, 1080, "g"), (1080, 1150, "U"), (1150, 1200, "d")]


def spans(path, **keys):
    return [(u.start, u.end, u.text) for u in ssa.read_corpus(path, **keys).utterances]


@pytest.mark.parametrize("name", TIMED)
def test_each_cue_is_an_utterance(lay, problems, name):
    root = lay({"talk.wav": "", f"talk{Path(name).suffix}": TIMED[name](CUES)})
    assert spans(root) == spans(root / "talk.wav") == SAID
    assert {u.recording for u in ssa.read_corpus(root).utterances} == {"talk"}
    assert problems == {}


def test_labels_of_single_words_are_joined_up_to_a_pause(lay):
    labels = TIMED["audacity.txt"]([(100, 400, "one"), (400, 700, "two"), (2000, 2400, "three")])
    assert spans(lay({"a.wav": "", "a.txt": labels})) == [(0.1, 0.7, "one two"), (2, 2.4, "three")]


def test_labels_without_text_are_an_empty_transcript(lay):
    assert spans(lay({"a.wav": "", "a.txt": TIMED["audacity.txt"]([(100, 400, "")])})) == [(0, None, "")]


def test_subtitles_may_name_their_language_and_their_speakers(lay):
    text = "WEBVTT\n\n00:01.000 --> 00:02.000\n<v Ann B>Good morning\n\n00:03.000 --> 00:04.000\n<v.loud Ben>Go away\n"
    found = listed(lay({"talk.mp4": "", "talk.en-GB.vtt": text}))
    assert [(speaker, said) for _, speaker, _, said in found] == [("Ann_B", "Good morning"), ("Ben", "Go away")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("all.trn", "one (a)\ntwo (set/B.wav)\n"),
        ("words.mlf", '#!MLF!#\n"*/a.lab"\none\n.\n"*/b.lab"\nsil\ntwo\n.\n'),
        ("stm/all.stm", "a 1 x 0 1 one\nb 1 x 0 1 two\n"),
    ],
)
def test_one_file_may_hold_the_transcripts_of_all(lay, name, text):
    root = lay({"a.wav": "", "b.wav": "", "c.wav": "", name: text, "hyp.trn": "wrong (c)\n"})
    assert [row[2:] for row in listed(root)] == [("a.wav", "one"), ("b.wav", "two"), ("c.wav", None)]


def test_metadata_and_partners_beside_the_audio_are_no_transcripts(lay):
    root = lay({"a.wav": "", "a.json": '{"age": 7}', "b.wav": "", "b.srt": srt(CUES), "b.ctm": "b 1 0.1 0.2 no\n"})
    assert spans(root, partners=[root / "b.srt"]) == [(0, None, None)] * 2


def test_a_damaged_transcript_sets_only_its_own_recording_aside(lay, problems):
    root = lay({"a.wav": "", "a.eaf": "<ANNOTATION", "b.wav": "", "b.srt": srt(CUES)})
    assert spans(root) == [(0, None, None), *SAID]
    assert list(problems) == ["a"] and "not well-formed" in problems["a"]


@pytest.mark.parametrize(
    "tiers",
    [
        {"text": CUES, "translation": GERMAN, "notes": [(1000, 2000, "noisy")]},
        {"Deutsch": GERMAN, "transcription": CUES},
        {"sentence": CUES, "words": [(0, 5000, "")]},
        {"words": [(0, 1000, "sp"), *CUES, (4500, 5000, "sil")]},
        {"microphone": CUES},
        {"anna": CUES, "sounds": PHONES},
        {"ORT-MAU": CUES, "KAN-MAU": [(1000, 2000, "g U d")], "MAU": PHONES},
    ],
    ids="+".join,
)
def test_only_speech_is_read_and_none_is_lost(lay, tiers):
    root = lay({"anna/a.wav": "", "anna/a.TextGrid": textgrid(tiers)})
    assert spans(root) == SAID
    assert list(ssa.read_corpus(root).speakers) == ["anna"]


def test_a_tier_of_single_words_is_one_transcript(lay):
    words = [(0, 200, "sp"), (200, 900, "ONE"), (2000, 2500, "TWO"), (2500, 3000, "sil")]
    assert spans(lay({"a.wav": "", "a.TextGrid": textgrid({"word": words})})) == [(0, None, "ONE TWO")]


def test_under_elans_reference_tier_the_transcription_is_the_speech(lay):
    more = dependent_tier("ft@A", "ref@A", [("ref@A0", "Guten Morgen")], "Anna")
    more += dependent_tier("tx@A", "ref@A", [("ref@A0", "Good morning"), ("ref@A1", "Talk to me")], "Anna")
    more += dependent_tier("wd@A", "tx@A", [("tx@A0", "Good"), ("tx@A0", "morning")], "Anna")
    root = lay({"a.wav": "", "a.eaf": elan({"ref@A": [(1000, 2000, "a.001"), (3000, 4500, "a.002")]}, more)})
    assert [(row[1], row[3]) for row in listed(root)] == [("Anna", "Good morning"), ("Anna", "Talk to me")]


def test_tiers_chooses_where_it_is_not_plain(lay, problems):
    root = lay({"a.wav": "", "a.txt": "plain", "a.TextGrid": textgrid({"de": GERMAN, "en 1": CUES, "notes": CUES[:1]})})
    assert spans(root, tiers="EN*") == SAID
    assert list(ssa.read_corpus(root, tiers="de+notes").speakers) == ["de", "notes"]
    with pytest.raises(ssa.InputError, match=r"interval tier fr\. Give tiers= some of de, en 1, notes"):
        ssa.read_corpus(root, tiers="de+fr")
    (root / "a.txt").unlink()
    assert spans(root)[0][2] == "Guten Morgen."
    assert "'en 1' has the times of 'de'" in problems[str(root / "a.TextGrid")]


def test_tiers_is_a_key_of_the_commands(run, lay):
    root = lay({"in/a.wav": "", "in/a.TextGrid": textgrid({"de": GERMAN})})
    assert "interval tier my tier" in run("train", data=root / "in", tiers="my tier", fails=True)


@pytest.mark.parametrize(
    ("gains", "channels"),
    [([[1, 0.05], [0.02, 0.3]], [0, 1]), ([[0, 1], [1, 0]], [1, 0]), ([[1, 0.8], [0.8, 1]], [None, None])],
    ids=["a side each", "the other way round", "one room"],
)
def test_each_speaker_is_read_from_their_channel(lay, gains, channels):
    voices = np.random.default_rng(0).normal(0, 0.1, (2, 8000, 1))
    soundfile.write(audio := io.BytesIO(), np.concatenate(voices * np.array(gains)[:, None]), 8000, format="WAV")
    grid = textgrid({"A": [(0, 1000, "Good morning")], "B": [(1000, 2000, "Go away")]})
    root = lay({"call.wav": audio.getvalue(), "call.TextGrid": grid})
    assert [u.channel for u in ssa.read_corpus(root).utterances] == channels


@pytest.mark.parametrize(
    ("folder", "lone_tier", "speaker"),
    [("field", "Ana", "Ana"), ("field", "Cy", "Cy"), ("field", "text", "field"), ("Ana", "microphone", "Ana")],
)
def test_a_folders_name_is_no_speaker_beside_those_of_its_tiers(lay, folder, lone_tier, speaker):
    talk, alone = textgrid({"Ana": CUES[:1], "Bo": CUES[1:]}), textgrid({lone_tier: CUES})
    files = {"a.wav": "", "a.TextGrid": alone, "b.wav": "", "b.TextGrid": talk}
    root = lay({f"{folder}/{name}": text for name, text in files.items()}) / folder
    assert [row[1] for row in listed(root)] == [speaker, speaker, "Ana", "Bo"]


def test_cues_without_a_voice_among_those_with_one_are_not_the_folders(lay):
    text = "WEBVTT\n\n00:01.000 --> 00:02.000\n<v Ann>Good morning\n\n00:03.000 --> 00:04.000\nGo away\n"
    assert [row[1] for row in listed(lay({"talk.mp4": "", "talk.vtt": text}))] == ["Ann", "unnamed"]
