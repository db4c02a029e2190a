from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import ssa
from ssa.acoustic.boundary_model import STATES, BoundaryModel
from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.transitions import Transitions
from ssa.recognition.alignment import AlignedUtterance
from ssa.reports.phones import phone_table
from ssa.search.alignment.boundaries import PhoneRun, _optional, align_runs
from ssa.search.results import Segmentation, Token

ORTHOGRAPHY = ssa.Orthography("und", "letters")


@pytest.mark.parametrize(("said", "optional", "frames"), [(0, {1}, 0), (4, {1}, 4), (0, set(), STATES)])
def test_an_optional_phone_gets_frames_only_if_it_is_heard(said, optional, frames):
    means = 3 * torch.arange(5.0).repeat_interleave(STATES)[:, None]
    model = BoundaryModel(DiagonalMixtures.single(means, torch.ones_like(means)), Transitions(torch.zeros(len(means))))
    features = 3 * torch.tensor([2.0] * 8 + [3.0] * said + [4.0] * 8)[:, None]
    run = PhoneRun(None, 0, features, np.arange(2, 5), np.array([0, 7, 9, len(features)]), np.arange(3), optional)
    assert (align_runs(model, [run]).nodes // STATES == 1).sum() == frames


def segmentation(*words):
    """Each word is a list of its phones and their frames."""
    found, time = Segmentation([], []), 0
    for phones in words:
        start = time
        for text, frames in phones:
            found.phones.append(Token(text, time / 50, (time := time + frames) / 50, 0.5))
        found.words.append(Token("".join(text for text, _ in phones), start / 50, time / 50))
    return found


def test_only_a_phone_of_one_frame_may_be_absent_and_neither_a_whole_word_nor_half_a_long_vowel():
    found = segmentation([("b", 2), ("a", 1)], [("a", 1)], [("l", 1), ("á", 1), ("a", 3)])
    model = SimpleNamespace(orthography=ORTHOGRAPHY, features=ssa.FeatureSettings(frame_shift=0.02))
    assert _optional(model, found) == {1, 3}


def test_an_absent_phone_has_a_row_in_its_own_word_and_no_interval():
    found = segmentation([("l", 2), ("a", 0)], [("ó", 3), ("m", 2)])
    words = [SimpleNamespace(first=0, end=3), SimpleNamespace(first=3, end=7)]
    alignment = SimpleNamespace(words=words, phones=np.array([[0, 0, 2], [0, 2, 3], [0, 3, 5], [0, 5, 7]]))
    part = AlignedUtterance(ssa.Utterance("talk", "anna", Path()), alignment, found)
    assert [phone.text for phone in part.segmentation.phones] == ["l", "ó", "m"]
    assert phone_table([part], ORTHOGRAPHY).rows[1:3] == [
        ["talk", "anna", "la", "a", 0.04, 0.04, 0, None, "false", "a", "", "l", "ó", 2, 2, 0, 0.04],
        ["talk", "anna", "óm", "ó", 0.04, 0.1, 0.06, 0.5, "true", "o", "acute", "a", "m", 1, 2, 0.04, 0.14],
    ]
