import math
from pathlib import Path

import pytest
from sample_files import TIMED, srt

import ssa
from ssa.supervision.partners.outputs import read_output
from ssa.text.lexicon.pronunciations import Lexicon

CUES = [(1000, 2000, "Good morning."), (3000, 5000, "Talk to me, 2!")]
TALK = ssa.Utterance("talk", "anna", Path("talk.wav"))
HALVES = [ssa.Utterance(f"u{n}", "anna", TALK.audio, None, 4 * n, 4 * n + 4, recording="talk") for n in (0, 1)]


def partner(path, *utterances):
    found = read_output(path, ssa.Speech(ssa.FeatureSettings(), utterances or (TALK,), {}, {}), Lexicon({}))
    return {name: [(t.text, round(t.start, 3), round(t.end, 3)) for t in said.tokens] for name, said in found.items()}


def words(path, *utterances):
    return {name: " ".join(token[0] for token in tokens) for name, tokens in partner(path, *utterances).items()}


@pytest.mark.parametrize("name", TIMED)
def test_each_word_has_the_times_of_its_cue(lay, name):
    root = lay({name: TIMED[name](CUES), f"folder/talk{Path(name).suffix}": TIMED[name](CUES)})
    said = [("good", 1, 2), ("morning", 1, 2), *((word, 3, 5) for word in ("talk", "to", "me", "two"))]
    assert partner(root / name) == partner(root / "folder") == {"talk": said}


def test_of_whispers_files_the_one_with_the_finest_times_is_read(lay):
    segment = '{"start": 1, "end": 2, "text": "Go on", "words": [{"word": " Go", "start": 1, "end": 1.2}, '
    root = lay(
        {"talk.txt": "Go on", "talk.json": '{"segments": [' + segment + '{"word": " on", "start": 1.5, "end": 2}]}]}'}
    )
    assert partner(root) == {"talk": [("go", 1, 1.2), ("on", 1.5, 2)]}


def test_a_cue_is_shared_among_the_utterances_that_it_covers(lay):
    assert words(lay({"a.srt": srt(CUES)}) / "a.srt", *HALVES) == {"u0": "good morning talk to", "u1": "me two"}


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("talk.txt", "Good morning.\ntalk to me.\n", "good morning talk to me"),
        ("other.txt", "talk to me.\nGood morning.\n", "talk to me good morning"),
        ("talk.txt", "talk to me.\n", "talk to me"),
        ("hyp.txt", "talk to me\ntake_2 no\n", "to me"),
        ("hyp.txt", "talk to me (laughs)\n", "to me laughs"),
        ("hyp.txt", "talk to me (talk)\n", "talk to me"),
    ],
)
def test_a_first_word_is_told_from_an_id(lay, name, text, said):
    tokens = partner(lay({name: text}) / name)["talk"]
    assert tokens == [(word, -math.inf, math.inf) for word in said.split()]


def test_text_without_times_is_not_shared_among_utterances_in_silence(lay, problems):
    root = lay({"talk.txt": "Good morning.", "hyp.txt": "x_1 good\nx_2 morning\n"})
    assert words(root / "talk.txt", *HALVES) == {"u0": "good morning", "u1": "good morning"}
    assert "no times" in problems[str(root / "talk.txt")]
    with pytest.raises(ssa.InputError, match="names none of the utterances"):
        words(root / "hyp.txt", *HALVES)


def test_the_sides_of_a_call_are_kept_apart(lay):
    path = lay({"a.ctm": "call A 0.1 0.2 one\ncall B 0.1 0.2 two\n"}) / "a.ctm"
    by_channel = [ssa.Utterance(f"u{n}", "s", Path("call.wav"), channel=n, recording="call") for n in (0, 1)]
    by_name = [ssa.Utterance(f"u{n}", "s", Path(f"{n}.wav"), ctm_name=("call", "AB"[n])) for n in (0, 1)]
    assert words(path, *by_channel) == words(path, *by_name) == {"u0": "one", "u1": "two"}


def test_subtitles_serve_only_the_recording_that_they_are_named_after(lay, problems):
    root, other = lay({"talk.en.srt": srt(CUES), "x.srt": srt(CUES)}), ssa.Utterance("b", "anna", Path("b.wav"))
    assert (list(words(root / "talk.en.srt", TALK, other)), list(problems)) == (["talk"], ["b"])
    with pytest.raises(ssa.InputError, match="names none of the utterances"):
        words(root / "x.srt", TALK, other)
