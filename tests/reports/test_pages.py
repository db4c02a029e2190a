"""`report.html` of `train`, `decode` and `adapt`."""

import re
from collections import Counter

import pytest

import ssa
from ssa.events import Problem
from ssa.reports import verdicts
from ssa.scoring.counts import Score


def top_of(page):
    return re.search(r'<div class="verdict.*?</div>', page, re.DOTALL)[0]


def test_decoding_tells_how_it_went_and_plays_its_worst_utterance_first(mono, voice, tmp_path):
    (voice / "take5.txt").write_text("<b>Nobody</b> mentioned purple elephants yesterday evening.")
    (result := ssa.load(mono).evaluate(voice)).save(tmp_path / "scored")
    page = (tmp_path / "scored/report.html").read_text()
    assert f"{result.letter_error_rate:.0f}% of the letters are wrong" in top_of(page)
    assert re.search("The worst utterances.*?<th[^>]*>(.*?)<", page, re.DOTALL)[1] == "take5"
    assert (
        "elephants yesterday evening</mark>" in page and "confusions of letters" in page and page.count("<audio") == 8
    )

    ssa.load(mono).evaluate((voice / "take0.flac").rename(tmp_path / "<b>.flac")).save(tmp_path / "unscored")
    page = (tmp_path / "unscored/report.html").read_text()
    assert "cannot be counted" in top_of(page) and "<audio" in page and "&lt;b&gt;, at" in page


def test_training_on_too_little_says_so_and_both_it_and_adapting_show_what_was_set_aside(mono, voice, tmp_path):
    (voice / "take3.flac").write_bytes(b"")
    ssa.System.train(voice, recipe={"stages": [{"iterations": 2, "mixtures": 1}]}).result.save(tmp_path / "trained")
    ssa.load(mono).adapt(voice).result.save(tmp_path / "adapted")
    trained, adapted = ((tmp_path / name / "report.html").read_text() for name in ("trained", "adapted"))
    assert (
        "did not give a good model" in top_of(trained) and "are too little" in top_of(trained) and "<audio" in trained
    )
    assert all(re.search("<td>take3</td><td>set aside</td><td>[^<]*is empty", page) for page in (trained, adapted))


@pytest.mark.parametrize(("wrong", "unused", "is_good"), [(5, 0, True), (50, 0, False), (5, 30, False)])
def test_the_verdict_on_training_follows_its_errors_and_what_it_could_not_use(mono, wrong, unused, is_good):
    score = Score({"anna": Counter({("a", "a"): 100 - wrong, ("a", None): wrong})})
    metrics = {"letter_error_rate": wrong, "utterances": 100, "hours": 1}
    verdict = verdicts.of_training(mono, score, metrics, [Problem(str(n), "", True) for n in range(unused)])
    assert verdict.is_good is is_good and any("were missed" in step for step in verdict.next_steps) == (wrong == 50)
