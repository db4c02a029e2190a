"""Somebody's ELAN file or TextGrid comes back as it was, with our drafts or word times added."""

import re
from dataclasses import replace

import pytest
import sample_files
from elan_files import TRANSLATION, assert_intact, assert_valid, parsed, project
from praatio import textgrid

import ssa
from ssa import Token, Transcript, Turn, Word
from ssa.transcript.formats import read_tiers
from ssa.transcript.formats.textgrid.reading import read_grid
from ssa.transcript.transcript import Original

CUES = {"Ana": [(1, 2, "Good morning."), (5, 7, "")], "Bo": [(3, 4, "Go away."), (8, 9, None)]}
HEARD = [("Ana", 1.1, "could warning"), ("Ana", 5.1, "one"), ("Ana", 6.2, "two"), ("Bo", 8.2, "three")]
HEARD += [("Bo", 9.05, "four <&>"), ("Cy", 11, "five")]


def turn(speaker, start, text, end=None, *, phones=False):
    words = [Word(word, start + n * 0.4, start + n * 0.4 + 0.4, speaker) for n, word in enumerate(text.split())]
    words = [word._replace(phones=(Token("p", *word[1:3]),) * phones) for word in words]
    return Turn(speaker, start, end or words[-1].end, tuple(words))


def drafts(path, heard=HEARD, **how):
    turns, audio = tuple(turn(*line) for line in heard), path.with_name("talk.wav")
    return Transcript("talk", turns, audio, 12, is_draft=True, originals=(Original(path, **how),))


def aligned(path):
    turns = turn("Ana", 1, "Good morning.", 2, phones=True), turn("Bo", 3, "Go away.", 4, phones=True)
    return Transcript("talk", turns, path.with_name("talk.wav"), 12, originals=(Original(path),))


def saved(transcript, path):
    transcript.save(path)
    return {tier.name: [entry for entry in tier.intervals if entry.text] for tier in read_tiers(path)}


def said(folder):
    return [(u.speaker, u.text) for u in ssa.read_corpus(folder).utterances]


@pytest.fixture
def own(lay):
    return lay({"in/talk.wav": "", "in/talk.eaf": project(CUES, origin=500)}) / "in/talk.eaf"


@pytest.fixture
def grid(lay):
    tiers = {"Ana": [(1000, 2000, r"G\ctd mo" + "\u0301rning.")], "Bo": [(3000, 4000, 'Go "away".')], "notes": []}
    text = sample_files.textgrid(tiers).replace("9999", "12").replace("<exists>\n3", "<exists>\n4")
    return lay({"in/talk.wav": "", "in/talk.TextGrid": text + '"TextTier" "tones" 1 5 1 1.5 "H*"'}) / "in/talk.TextGrid"


def test_drafts_fill_empty_annotations_and_gaps_on_their_speakers_tier(own, tmp_path):
    tiers = saved(drafts(own), copy := tmp_path / "talk.eaf")
    assert_intact(own, copy)
    assert tiers["tx@Ana"] == [(1, 2, "Good morning."), (5, 7, "one two")]
    assert tiers["tx@Bo"] == [(3, 4, "Go away."), (8, 9, "three"), (9, 9.95, "four <&>")]
    assert tiers["tx@Cy"] == [(10.9, 11.5, "five")]
    assert [entry[:2] for entry in tiers["tx@Bo - draft status"]] == [(8, 9), (9, 9.95)]
    parents = {tier.name: (tier.parent, tier.speaker) for tier in read_tiers(copy)}
    assert (parents["tx@Cy"], parents["ft@Cy"]) == (("ref@Cy", "Cy"), ("tx@Cy", "Cy"))
    assert TRANSLATION in [value.text for value in parsed(copy).iter("ANNOTATION_VALUE")]


@pytest.mark.parametrize("suffix", [".eaf", ".TextGrid"])
@pytest.mark.parametrize("source", ["own", "grid"])
def test_a_draft_is_a_transcript_only_once_its_words_or_its_status_are_changed(request, source, suffix, problems):
    before = said((path := request.getfixturevalue(source)).parent)
    drafts(path).save(copy := path.with_name(f"copy{suffix}"))
    path.unlink()
    path = copy.rename(path.with_suffix(suffix))
    assert [text for _, text in said(path.parent)] == [text for _, text in before]
    assert "have not been changed" in problems[str(path)]
    *text, last = re.split(r"draft #[0-9a-f]{4}", path.read_text().replace("three", "tree"))
    marks = re.findall(r"draft #[0-9a-f]{4}", path.read_text())
    path.write_text("".join(a + b for a, b in zip(text, [*marks[:-1], "ok"])) + last)
    assert set(said(path.parent)) - set(before) == {("Bo", "tree"), ("Cy", "five")}


@pytest.mark.parametrize("source", ["own", "grid"])
def test_recognising_again_replaces_only_the_drafts_that_nobody_touched(request, source):
    drafts(path := request.getfixturevalue(source)).save(path)
    path.write_text(path.read_text().replace("three", "tree"))
    tiers = saved(drafts(path, [("Bo", 8.2, "free"), ("Bo", 9.05, "for")]), path)
    assert [entry.text for entry in tiers.get("Bo") or tiers["tx@Bo"]][1:] == ["tree", "for"]
    assert [text for _, text in said(path.parent)][2:] == ["tree"]


def test_words_and_phones_hang_from_the_speakers_tier_that_has_times(own):
    original = own.with_name("talk.eaf.1.bak")
    for _ in range(2):
        tiers = saved(aligned(own), own)
    assert_intact(original, own)
    assert tiers["Ana - words"] == [(1, 1.4, "Good"), (1.4, 1.8, "morning.")]
    assert [(tier.name, tier.parent) for tier in read_tiers(own)][9:] == [
        ("Ana - words", "ref@Ana"),
        ("Ana - phones", "Ana - words"),
        ("Bo - words", "ref@Bo"),
        ("Bo - phones", "Bo - words"),
    ]
    assert said(own.parent) == [("Ana", "Good morning."), ("Bo", "Go away.")]


@pytest.mark.parametrize("made", [drafts, aligned])
def test_a_textgrid_keeps_its_spans_and_its_text_as_typed(grid, tmp_path, made):
    made(grid).save(copy := tmp_path / "copy.TextGrid")
    old, new = (read_grid(path, as_typed=True) for path in (grid, copy))
    assert (new.span, new.spans[:4]) == (old.span, old.spans)
    for before, after in zip(old.tiers, new.tiers):
        assert (before.name, before.points) == (after.name, after.points)
        assert set(before.intervals) <= set(after.intervals)
    assert len(textgrid.openTextgrid(str(copy), True).tiers) == len(new.tiers) > 4


def test_a_textgrid_becomes_an_elan_file_with_the_words_under_its_tiers(grid, tmp_path):
    aligned(grid).save(copy := tmp_path / "copy.eaf")
    assert {tier.name: tier.parent for tier in read_tiers(copy)}["Bo - words"] == "Bo"


def test_what_was_read_is_saved_as_it_was_unless_it_is_changed(own, tmp_path):
    (transcript := ssa.read_transcript(own)).save(copy := tmp_path / "copy.eaf")
    assert_intact(own, copy)
    assert_intact(copy, own)
    replace(transcript, turns=transcript.turns[:1]).save(copy)
    assert ssa.read_transcript(copy, tiers="Ana").text == "Good morning."
    assert "Bo" not in [tier.name for tier in read_tiers(copy)]


def test_a_template_gives_its_tiers_and_nothing_of_its_recording(own, tmp_path, problems):
    heard = [("Bo", 1, "one"), ("speaker2", 3, "two")]
    draft = replace(drafts(own, heard, is_template=True), audio=tmp_path / "día 2.wav")
    tiers = saved(draft, new := tmp_path / "out/new.eaf")
    assert_valid(new)
    texts = {
        name: [entry.text for entry in filled] for name, filled in tiers.items() if filled and "status" not in name
    }
    assert texts == {"tx@Ana": ["two"], "tx@Bo": ["one"]} and "right hand" in tiers
    assert "speaker2, whose drafts are put on 'tx@Ana'" in problems[str(own)]
    (link,) = parsed(new).iter("MEDIA_DESCRIPTOR")
    assert (link.get("MEDIA_URL"), link.get("RELATIVE_MEDIA_URL")) == (f"file://{tmp_path}/día 2.wav", "../día 2.wav")
    assert "CV_ENTRY_ML" in new.read_text() and "the-first-recording" not in new.read_text()


def test_speech_before_elans_time_zero_is_told_of(lay, tmp_path, problems):
    own = lay({"in/talk.eaf": project({"Ana": [(5, 6, "Yes")]}, origin=3000)}) / "in/talk.eaf"
    tiers = saved(drafts(own, [("Ana", 1, "early"), ("Ana", 3.02, "just")]), copy := tmp_path / "talk.eaf")
    assert_intact(own, copy)
    assert tiers["tx@Ana"] == [(3, 3.52, "just"), (5, 6, "Yes")]
    assert "the speech before that gets no drafts" in problems[str(own)]


@pytest.mark.parametrize("name", ["copy.TextGrid", "copy.eaf"])
def test_on_a_tier_that_all_share_a_draft_gets_its_name_and_an_overlap_its_own_tier(lay, tmp_path, name):
    text = sample_files.textgrid({"Mboshi": [(0, 900, "Yes no")], "French": [], "Speaker": [(0, 900, "Ana B")]})
    own = lay({"talk.TextGrid": text}) / "talk.TextGrid"
    tiers = saved(drafts(own, [("Ana_B", 2, "one two three"), ("Bo", 2.4, "four")]), tmp_path / name)
    assert tiers["Mboshi"][1] == (1.9, 3.3, "one two three") and tiers["Speaker"][1] == (1.9, 3.3, "Ana B")
    assert tiers["Bo"] == [(2.3, 2.9, "four")]
