"""ELAN's annotations get the times that the file gives, and no others."""

import math
import re

import pytest
from sample_files import dependent_tier, elan

import ssa
from ssa.transcript.formats import read_tiers


@pytest.fixture
def read(lay):
    return lambda text: {tier.name: list(tier.intervals) for tier in read_tiers(lay({"a.eaf": text}) / "a.eaf")}


def unaligned(text, *times):
    return re.sub(f' TIME_VALUE="({"|".join(map(str, times))})"', "", text)


def test_the_parts_of_a_symbolic_subdivision_are_one_interval_in_the_order_of_their_links(read):
    parts = dependent_tier("w", "text", [("text0", "three"), ("text0", "one"), ("text0", "two")])
    for name, previous in (("w0", "w2"), ("w2", "w1")):
        parts = parts.replace(f'ID="{name}"', f'ID="{name}" PREVIOUS_ANNOTATION="{previous}"')
    glosses = dependent_tier("g", "w", [("w0", "3"), ("w1", "1"), ("w2", "2")])
    tiers = read(elan({"text": [(500, 1400, "")]}, glosses + parts))
    assert (tiers["w"], tiers["g"]) == ([(0.5, 1.4, "one two three")], [(0.5, 1.4, "1 2 3")])


@pytest.mark.parametrize(
    ("cues", "times", "expected"),
    [
        ([(0, 300, "a"), (300, 1000, "b")], [300], [(0, 1, "a b")]),
        ([(600, 1000, "c"), (300, 600, "b"), (0, 300, "a")], [300, 600], [(0, 1, "a b c")]),
        ([(0, 300, "a"), (400, 1000, "b")], [300, 400], [(0, 1, "a b")]),
        ([(0, 300, "a"), (400, 1000, "b")], [300], [(0, 0.4, "a"), (0.4, 1, "b")]),
        ([(100, 300, "a"), (400, 1000, "b")], [100, 400], [(0, 0.3, "a"), (0.3, 1, "b")]),
        ([(100, 300, "a"), (400, 1000, "b")], [1000], [(0.1, 0.3, "a"), (0.4, math.inf, "b")]),
    ],
)
def test_an_edge_without_a_time_reaches_to_the_next_that_has_one(read, cues, times, expected):
    assert read(unaligned(elan({"text": cues}), *times))["text"] == expected


def test_a_note_without_times_costs_no_speech_and_can_be_converted(lay, problems):
    text = unaligned(elan({"text": [(1000, 2000, "Good morning")], "notes": [(2500, 2600, "windy")]}), 2600)
    root = lay({"a.wav": "", "a.eaf": text})
    assert [(u.start, u.end, u.text) for u in ssa.read_corpus(root).utterances] == [(1, 2, "Good morning")]
    assert problems == {}
    ssa.read_transcript(root / "a.eaf").save(root / "b.TextGrid")
    assert "windy" in (root / "b.TextGrid").read_text()


def test_an_annotation_whose_parent_is_missing_is_refused(read):
    with pytest.raises(ssa.InputError, match=r"a\.eaf needs 'gone'"):
        read(elan({"text": [(0, 1000, "a")]}, dependent_tier("w", "text", [("gone", "a")])))
