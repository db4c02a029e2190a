import codecs
import json
from pathlib import Path

import pytest
import sample_files
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import TIMED, as_bytes, damaged, elan

import ssa
from ssa.transcript.formats import read_tiers

CUES = [(100, 900, "Good “morning”"), (1500, 2600, "it’s me")]
TEXTS = st.lists(st.text("abé語𝄞\"'!=&#1,;", min_size=1, max_size=5).map("x{}".format), min_size=1, max_size=3)
OTHERS = {"nist.ctm": "talk 1 0.1 0.8 good 0.9\ntalk B 1.5 1.1 me\n", "nist.trn": "good morning (talk)\nme (b_2)\n"}
SAVED = {
    "utf-16": lambda text: text.encode("utf-16"),
    "marked utf-8": lambda text: codecs.BOM_UTF8 + text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "blank lines and spaces": lambda text: ("\n\n" + text.replace("\n", " \n") + "\n\n").encode(),
}


@st.composite
def cue_lists(draw):
    cues, time = [], draw(st.sampled_from([0, 3_599_000]))
    for words in draw(st.lists(TEXTS, min_size=1, max_size=4)):
        start = time + draw(st.integers(0, 5000))
        cues.append((start, time := start + draw(st.integers(100, 9000)), " ".join(words)))
    return cues


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The cues of all tiers of a file with this name and content."""

    def read(name, content):
        (folder / name).write_bytes(as_bytes(content))
        intervals = [entry for tier in read_tiers(folder / name) for entry in tier.intervals]
        return [(round(1000 * a), round(1000 * b), text) if b < 1e9 else text for a, b, text in intervals]

    folder = tmp_path_factory.mktemp("timed")
    return read


@pytest.mark.parametrize("name", TIMED)
@settings(max_examples=20)
@given(cues=cue_lists())
def test_what_is_written_is_read_back(read, name, cues):
    assert read(name, TIMED[name](cues)) == cues


@settings(max_examples=20)
@given(cues=cue_lists())
def test_a_ctm_and_a_trn_are_read_back(read, cues):
    words = [(start, end, text.split()[0]) for start, end, text in cues]
    assert read("a.ctm", "".join(f"a 1 {a / 1000} {(b - a) / 1000} {word}\n" for a, b, word in words)) == words
    assert read("a.trn", "".join(f"{text} (u{a})\n" for a, _, text in cues)) == [text for _, _, text in cues]


@pytest.mark.parametrize("name", [*TIMED, *OTHERS])
@settings(max_examples=30)
@given(data=st.data())
def test_damage_gives_sensible_times_or_a_message_that_names_the_file(read, name, data):
    content = data.draw(damaged(as_bytes(OTHERS.get(name) or TIMED[name](CUES))))
    try:
        assert all(isinstance(cue, str) or cue[0] <= cue[1] for cue in read(name, content))
    except ssa.InputError as error:
        assert name in str(error)


@pytest.mark.parametrize("form", SAVED)
def test_how_a_file_was_saved_makes_no_difference(read, form):
    texts = {name: write(CUES) for name, write in TIMED.items() if "binary" not in name}
    assert {name: read(name, SAVED[form](text)) for name, text in texts.items()} == dict.fromkeys(texts, CUES)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.SRT", "My talk\n\n1\n0:00:01.5 --> 0:00:02.5 X1:0\n{\\an8}<i>One</i>\n<font color=red>two</font>"),
        ("a.vtt", "WEBVTT\n\nNOTE 1\n\nSTYLE\n::cue {}\n\nfirst\n00:01.500 --> 00:02.500\nOne<00:02.000><b> two</b>\n"),
        ("a.txt", "[00:01.500 --> 00:02.500]  One two\n"),
        ("a.txt", "1,500000\t2,500000\tOne two\n\\\t100.0\t4000.0\n"),
        ("a.txt", "My labels\nStart;End;Text\n1,5;2,5;One two\n;;\n"),
        ("a.txt", '"1.5"\t"2.5"\tOne two\n'),
        ("a.txt", "1.5E+00\t2.5E+00\tOne two\n"),
        ("a.txt", "start\tend\ttext\n1500\t2500\tOne two\n"),
        ("a.json", '{"transcription": [{"offsets": {"from": 1500, "to": 2500}, "text": " One two"}]}'),
        ("a.json", '{"text": "One two", "chunks": [{"timestamp": [1.5, 2.5], "text": " One two"}]}'),
        ("a.json", '[{"Start": "1.5", "End": 2.5, "Text": "One two"}]'),
        ("a.stm", "a A x 1.5 2.5 One two\na A inter_segment_gap 2.5 3 ignore_time_segment_in_scoring\n"),
    ],
)
def test_the_dialects_of_a_format(read, name, text):
    assert read(name, text) == [(1500, 2500, "One two")]


def test_a_cue_may_be_a_number(read):
    cues = [(0, 900, "1984"), (1000, 2000, "3"), (2000, 3000, "7")]
    assert read("a.srt", sample_files.srt(cues)) == read("a.vtt", sample_files.vtt(cues)) == cues


def test_rolling_captions_give_each_line_once(read):
    text = "WEBVTT\n\n00:00.000 --> 00:01.000\none<00:00.500><c> two</c>\n\n"
    text += "00:01.000 --> 00:01.010\none two\n\n00:01.010 --> 00:02.000\none two\nthree<00:01.500><c> four</c>\n"
    assert read("a.vtt", text) == [(0, 1000, "one two"), (1010, 2000, "three four")]


def test_hvites_phones_give_their_words(read):
    text = "0 1000000 sil -9.1\n1000000 2000000 n -5.0 NO\n2000000 4000000 ow -7.5\n4000000 5000000 sp -1.0\n"
    assert read("a.rec", text) == [(100, 400, "NO")]


def test_whisperx_gives_a_numeral_the_times_of_its_segment(read):
    words = [{"word": "in", "start": 1, "end": 1.2}, {"word": "1984"}]
    text = json.dumps({"segments": [{"start": 1, "end": 2, "text": "in 1984", "words": words}]})
    assert read("a.json", text)[1:] == [(1000, 1200, "in"), (1000, 2000, "1984")]


@pytest.mark.parametrize("value", ['"expanded"', f'SYSTEM "{Path(__file__).as_uri()}"'], ids=["internal", "external"])
def test_xml_entities_are_not_expanded(read, value):
    text = elan({"text": [(0, 1000, "WORD")]}).replace("WORD", "&e;")
    with pytest.raises(ssa.InputError, match="entities, which are never expanded"):
        read("a.eaf", text.replace("?>", f"?><!DOCTYPE ANNOTATION_DOCUMENT [<!ENTITY e {value}>]>"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.srt", "1\n00:00:01,000 --> 00:00:0x,000\nOne\n", "line 2: cannot read"),
        ("a.srt", "1\n00:00:02,000 --> 00:00:01,000\nOne\n", "runs from 2 s to 1 s"),
        ("a.srt", "One two\n", "holds no cues"),
        ("a.txt", "0.100000\t0.400000\tone\noops\n0.400000\t0.700000\ttwo\n", "line 2 is no label"),
        ("a.json", '{"segments": [{"text": "One"}]}', "each with start, end and text"),
        ("a.mlf", '#!MLF!#\n"a.lab"\nONE\n', "ends inside the labels of a"),
        ("a.trn", "one (a)\ntwo\n", "line 2 does not end with"),
        ("a.TextGrid", sample_files.textgrid({"text": CUES})[:-12], "ends too early"),
    ],
)
def test_a_fault_is_named(read, name, text, message):
    with pytest.raises(ssa.InputError, match=message):
        read(name, text)


def test_praat_s_trigraphs_are_decoded_and_a_typed_backslash_comes_back(lay):
    folder = lay({})
    (folder / "a.TextGrid").write_text(sample_files.textgrid({"text": [(0, 900, r"\ngw\ct\'^\:f \sh\e' \bs \qq")]}))
    assert ssa.read_transcript(folder / "a.TextGrid").text == "ŋwɔ́ː ʃé \\ \\qq"
    ssa.Transcript("b", (ssa.Turn("", 0, 1, (ssa.Word(r"C:\ngo\bs", 0, 1),)),)).save(folder / "b.TextGrid")
    assert ssa.read_transcript(folder / "b.TextGrid").text == r"C:\ngo\bs"


def test_of_a_ctm_s_alternatives_the_first_is_taken(lay, problems):
    rows = [
        "0.1 0.2 so",
        "* * <ALT_BEGIN>",
        "0.4 0.2 gonna",
        "* * <ALT>",
        "0.4 0.1 going",
        "0.5 0.1 to",
        "* * <ALT_END>",
    ]
    rows += ["* * <ALT_BEGIN>", "* * @", "* * <ALT>", "0.6 0.1 uh", "* * <ALT_END>", "0.7 0.2 go"]
    folder = lay(
        {"a.ctm": "".join(f"a 1 {row}\n" for row in rows), "b.ctm": "".join(f"a 1 {row}\n" for row in rows[:5])}
    )
    assert ssa.read_transcript(folder / "a.ctm").text == "so gonna go"
    assert "the first is taken" in problems[str(folder / "a.ctm")]
    with pytest.raises(ssa.InputError, match="ends inside an <ALT_BEGIN>"):
        ssa.read_transcript(folder / "b.ctm")
