"""Transcripts that leave out speech, add text or carry markup, and recordings that hold more than speech."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import mannwhitneyu
from talks import RATE, Talk, chords, share_near, sound

import ssa
from ssa.corpus.utterances import Utterance
from ssa.kernels.cpu import gaps
from ssa.recognition.alignment import align_utterances
from ssa.search.alignment.with_gaps.faults import faults_of
from ssa.search.alignment.with_gaps.stretches import stretches
from ssa.search.results import frame_edges

pytestmark = pytest.mark.slow


@pytest.fixture
def aligned(tmp_path, models):
    """The times of the words that were found, those that were not, the gaps, and the whole result."""

    def aligned(talk, text=None, recipe="mono"):
        model = models(recipe)
        (part,) = align_utterances(model, ssa.Speech.load(ssa.read_corpus(talk.write(tmp_path, text)), model.features))
        faults = faults_of(part.alignment, part.utterance, model.features)
        unsaid = " ".join(word.text for word in part.typed if not word.found)
        return [word[1:3] for word in part.typed if word.found], unsaid, [f[:2] for f in faults if not f.unsaid], part

    return aligned


def speech_of(talk, numbers):
    times = talk.times(numbers)
    return pytest.approx((times[0, 0], times[-1, 1]), abs=0.4)


@pytest.mark.parametrize("recipe", ["mono", "tri", "sat", "syllable", "discrete"])
def test_a_skipped_sentence_is_a_gap_and_moves_no_other_word(aligned, sentences, recipe, problems):
    talk, written = Talk(sentences[:16]), [n for n in range(16) if n != 7]
    times, unsaid, found_gaps, _ = aligned(talk, talk.text(written), recipe)
    assert share_near(times, talk.times(written)) > 0.95
    ((start, end),), (before, skipped) = found_gaps, (talk.times([6]), talk.times([7]))
    assert (unsaid, end) == ("", pytest.approx(skipped[-1, 1], abs=0.4))
    assert before[-1, 1] - 0.2 < start < skipped[0, 0] + 0.4
    assert f"talk.wav, {found_gaps[0][0]:.2f} to {found_gaps[0][1]:.2f} s" in problems["talk"]


@pytest.mark.parametrize("written", [range(4, 12), range(8), range(21, 27)], ids=["start", "end", "a minute"])
def test_untranscribed_speech_at_either_end_is_a_gap(aligned, sentences, written):
    talk = Talk(sentences[: max(12, written.stop)])
    times, unsaid, found_gaps, _ = aligned(talk, talk.text(written))
    assert share_near(times, talk.times(written)) > 0.95
    assert (unsaid, found_gaps) == ("", [speech_of(talk, [n for n in range(len(talk.parts)) if n not in written])])


@pytest.mark.parametrize("recipe", ["mono", "sat"])
def test_text_that_was_never_said_is_named_with_its_place(aligned, sentences, problems, recipe):
    talk, added = Talk(sentences[:12]), "Nobody ever spoke these words. Neither did anyone mention elephants."
    times, unsaid, found_gaps, _ = aligned(talk, f"{talk.text(range(6))} {added} {talk.text(range(6, 12))}", recipe)
    assert share_near(times, talk.times()) > 0.95
    assert (unsaid, found_gaps) == (added, [])
    assert f'10 word(s) were not found in the speech: "{added}"' in problems["talk"]
    assert f"{times[len(talk.times(range(6))) - 1][1]:.2f} to" in problems["talk"]


def test_the_text_is_found_again_after_pages_that_were_not_read(aligned, sentences):
    talk, chance = Talk(sentences), random.Random(0)
    pages = " ".join(chance.choices(["lemon", "window", "quickly", "mountain", "because", "silver", "every"], k=900))
    times, unsaid, _, _ = aligned(talk, f"{talk.text(range(10))} {pages} {talk.text(range(10, 30))}")
    assert unsaid == pages
    assert share_near(times, talk.times()) > 0.95


def test_a_placeholder_covers_its_passage(aligned, sentences):
    talk = Talk(sentences[:11])
    times, _, found_gaps, _ = aligned(talk, f"{talk.text(range(4))} [untranscribed] {talk.text(range(7, 11))}")
    assert times.pop(len(talk.times(range(4)))) == speech_of(talk, range(4, 7))
    assert share_near(times, talk.times([*range(4), *range(7, 11)])) > 0.95
    assert not found_gaps


@pytest.mark.parametrize(
    "markup",
    [
        lambda n: ("INTERVIEWER: ", "SPEAKER 2: ")[n % 2] + "(laughs) " * (n % 3 == 0),
        lambda n: ("Anna: ", "Dr. Miller: ")[n % 2],
        lambda n: f"00:01:{3 * n:02d} ",
        lambda n: f"1:{3 * n:02d} ",
    ],
    ids=["interview", "names", "time stamps", "minutes"],
)
def test_labels_remarks_and_time_stamps_are_not_speech(aligned, sentences, problems, markup):
    talk = Talk(sentences[:8])
    times, _, _, part = aligned(talk, "\n".join(markup(n) + part.text for n, part in enumerate(talk.parts)))
    assert [word.text for word in part.typed] == talk.text().split()
    assert share_near(times, talk.times()) > 0.95
    assert not problems


@pytest.mark.parametrize("recipe", ["mono", "sat"])
def test_music_before_the_speech_takes_no_word(aligned, sentences, recipe):
    talk = Talk([chords(16), *sentences[:6]])
    times, _, found_gaps, _ = aligned(talk, recipe=recipe)
    assert share_near(times, talk.times()) > 0.9
    assert all(end < 16.5 for _, end in found_gaps)


@pytest.mark.parametrize("recipe", ["mono", "sat"])
def test_a_muted_microphone_changes_nothing(aligned, sentences, problems, recipe):
    talk = Talk([*sentences[:3], sound(np.zeros(40 * RATE)), *sentences[3:6]])
    assert share_near(aligned(talk, recipe=recipe)[0], talk.times()) > 0.95
    assert not problems


def test_the_transcript_of_another_long_recording_is_refused(aligned, sentences, problems):
    text = "Nobody will ever speak of lemons or silver mountains, because every window opens quickly. " * 14
    assert aligned(Talk(sentences[:20]), text)[0] == []
    assert "does not sound like its transcript" in problems["talk"]


def test_a_voice_that_the_model_cannot_judge_is_aligned_with_a_warning(mono, new_voices, problems):
    unlike = new_voices.only(
        replace(u, text="Nobody mentioned elephants or lemons.") for u in new_voices.utterances[:6]
    )
    found = ssa.align(mono, unlike)
    assert [len(segmentation.words) for segmentation in found.values()] == [5] * 6
    assert np.median([word.confidence for segmentation in found.values() for word in segmentation.words]) < 0.5
    assert list(problems) == ["synthetic_f4"] and "fits its transcripts poorly" in problems["synthetic_f4"]


def test_wrong_words_get_the_lowest_scores(aligned, sentences):
    talk = Talk(sentences)
    words = talk.text().split()
    words[5::12] = ["plenty"] * len(words[5::12])
    typed = aligned(talk, " ".join(words))[3].typed
    right, wrong = ([word.confidence for word in typed if (word.text == "plenty") == side] for side in (False, True))
    assert 0 <= min(wrong) < max(right) <= 1
    assert mannwhitneyu(right, wrong).statistic / (len(right) * len(wrong)) > 0.95


def test_stretches_hold_only_what_is_in_both_text_and_speech(aligned, sentences):
    talk = Talk(sentences[:12])
    part = aligned(talk, f"{talk.text(range(4))} Nobody mentioned elephants. {talk.text([4, 5, 6, 8, 9, 10, 11])}")[3]
    found = stretches(part.alignment, 0.01)
    assert " ".join(stretch.text for stretch in found).split() == talk.text([*range(7), *range(8, 12)]).split()
    first, end = talk.times([7])[[0, -1], [0, 1]]
    assert all(stretch.end / 100 < first or end < stretch.first / 100 for stretch in found)
    assert max(stretch.end - stretch.first for stretch in found) < 800


def test_the_work_grows_linearly_with_a_faulty_recording(aligned, sentences, monkeypatch):
    def counted(graph, places, states, frames, costs, span):
        first = places.of_node[span.first_node] if 0 <= span.first_node < len(places.of_node) else 0
        first = max(first, span.first_node - len(places.of_node))
        cells[-1] += len(frames.dead) * (span.last_place - first)
        return search(graph, places, states, frames, costs, span)

    cells, search, chance = [], gaps.search, random.Random(0)
    monkeypatch.setattr(gaps, "search", counted)
    for count in (40, 200):
        cells.append(0)
        talk, written = Talk(chance.choices(sentences, k=count)), [n for n in range(count) if n % 10 != 5]
        assert len(aligned(talk, talk.text(written))[0]) == len(talk.times(written))
    assert cells[1] < 9 * cells[0]  # five times the length; its square would be 25


def test_a_boundary_lies_halfway_between_the_centres_of_two_frames():
    utterance, settings = Utterance("u", "s", None, start=2.0), ssa.FeatureSettings()
    assert frame_edges(utterance, settings, [1]) == pytest.approx([2 + (0.0125 + 0.0225) / 2])
    assert frame_edges(utterance, replace(settings, frame_shift=0.02), [1]) == pytest.approx(
        [2 + (0.0125 + 0.0325) / 2]
    )
