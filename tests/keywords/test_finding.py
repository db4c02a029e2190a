"""`ssa find` on synthetic speech, which shows that it works and says nothing of its accuracy."""

import csv
import shutil

import numpy as np
import pytest
import soundfile
from playwright.sync_api import sync_playwright
from praatio import textgrid
from talks import RATE, Talk

import ssa
from ssa.api import indexing
from ssa.corpus.corrections import read_corrections
from ssa.reports.listening_page import Line, Section, listening_page


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def talk(sentences):
    return Talk(sentences[:14])


@pytest.fixture(scope="module")
def system(model_folder):
    return ssa.load(model_folder("tri"))


@pytest.fixture(scope="module")
def archive(talk, tmp_path_factory):
    return talk.write(tmp_path_factory.mktemp("archive") / "anna", "", suffix=".unused")


@pytest.fixture(scope="module")
def index(system, archive):
    return system.index(archive, index=archive.parent / "kept")


@pytest.fixture(scope="module")
def said(talk):
    """The times of each word."""
    found = {}
    for word, times in zip(talk.text().lower().replace(".", "").replace("?", "").split(), talk.times(), strict=True):
        found.setdefault(word, []).append(tuple(times))
    return found


@pytest.fixture(scope="module")
def twice(said):
    return max((word for word in said if len(said[word]) == 2), key=len)


def assert_at(hits, times):
    assert np.array(sorted((hit.start, hit.end) for hit in hits)) == pytest.approx(np.array(times), abs=0.12)


def test_words_are_found_at_their_times_and_others_are_not(system, index, said):
    long = [word for word in said if len(word) > 5]
    hits = system.find(index, [*long, "elephant", "kitchen", "umbrella"]).hits
    right = [
        hit for hit in hits if any(start < (hit.start + hit.end) / 2 < end for start, end in said.get(hit.term, ()))
    ]
    assert len(right) >= 0.9 * max(len(hits), sum(len(said[word]) for word in long))
    assert [hit.score for hit in hits] == sorted((hit.score for hit in hits), reverse=True)


def test_a_word_is_found_that_the_recogniser_cannot_say(system, archive, said, twice, tmp_path):
    (text := tmp_path / "text.txt").write_text(" ".join(word for word in said if word != twice))
    index = system.index(archive, lm=text)
    assert twice not in {word for piece in index.pieces for word in piece.words["word"]}
    assert_at(system.find(index, [twice], threshold=0.1).hits[:2], said[twice])


def test_a_part_gives_its_whole_word_and_a_phrase_its_span(system, index, talk, said, twice):
    words, times = talk.text().split(), talk.times()
    hits = system.find(index, [part := f"*{twice[1:]}", phrase := " ".join(words[1:4])]).hits
    assert_at([hit for hit in hits if hit.term == part], said[twice])
    assert {hit.draft for hit in hits if hit.term == part} == {twice}
    assert_at([hit for hit in hits if hit.term == phrase], [(times[1, 0], times[3, 1])])


def test_a_recording_of_a_word_finds_it_again(system, index, talk, archive, said, twice, tmp_path):
    start, end = said[twice][0]
    assert_at(system.find(index, [f"{archive / 'talk.wav'}@{start:.2f}-{end:.2f}"]).hits, said[twice])
    soundfile.write(tmp_path / "sentence.wav", talk.parts[2].samples, RATE)
    assert_at(system.find(index, tmp_path / "sentence.wav").hits, [talk.times([2])[[0, -1], [0, 1]]])
    result = system.find(index, [archive / "talk.wav", twice])
    assert "Name a stretch of up to 5 s" in result.problems[-1].reason and result.terms == 1


def test_a_kept_index_gives_the_same_hits_without_recognising(system, index, archive, said, tmp_path, monkeypatch):
    expected = system.find(index, said).hits
    monkeypatch.setattr(indexing, "indexed", None)
    moved = shutil.copytree(archive.parent, tmp_path / "moved")
    assert system.find(moved / "anna", said, index=moved / "kept").hits == expected
    assert system.index(moved / "kept").recordings["talk"].audio == moved / "anna/talk.wav"
    shutil.rmtree(moved / "anna")
    assert system.find(moved / "kept", said).hits == expected


def test_an_index_follows_recordings_that_are_added_changed_and_removed(system, demo, tmp_path):
    def searched():
        result = system.find(folder, texts, index=tmp_path / "index")
        return result.newly_indexed, {hit.recording: texts.index(hit.term) for hit in result.hits}

    sources, folder = ssa.read_corpus(demo, training=True).utterances[:3], tmp_path / "anna"
    texts = [utterance.text.strip() for utterance in sources]
    folder.mkdir()
    shutil.copy(sources[0].audio, folder / "a.flac")
    assert searched() == (1, {"a": 0})
    shutil.copy(sources[1].audio, folder / "b.flac")
    assert searched() == (1, {"a": 0, "b": 1})
    shutil.copy(sources[2].audio, folder / "a.flac")
    (folder / "b.flac").unlink()
    assert searched() == (1, {"a": 2})
    assert len(list(tmp_path.glob("index/part-*.json"))) == 2
    assert list(system.index(tmp_path / "index").recordings) == ["a", "b"]


def test_the_cache_has_the_index_in_whatever_order_the_model_is_read(system, voice):
    reordered = system.model.replace(language_models=dict(reversed(system.model.language_models.items())))
    assert [own.find(voice / "take0.flac", "pilot").newly_indexed for own in (system, ssa.load(reordered))] == [1, 0]


def test_an_index_that_cannot_serve_says_why(system, index, archive, model_folder, tmp_path):
    with pytest.raises(ssa.InputError, match="made with another model"):
        ssa.load(model_folder("mono")).find(archive, ["judge"], index=archive.parent / "kept")
    with pytest.raises(ssa.InputError, match="made with another model"):
        ssa.load(model_folder("mono")).find(index, ["judge"])
    with pytest.raises(ssa.InputError, match="is there already, and is no index"):
        system.find(archive, ["judge"], index=archive)
    with pytest.raises(ssa.InputError, match="no speaker ben"):
        system.find(index, ["judge"], speakers="ben")
    (shutil.copytree(archive.parent / "kept", tmp_path / "kept") / "part-000001.safetensors").write_bytes(b"cut")
    with pytest.raises(ssa.InputError, match=r"part-000001.* is damaged. Delete its two files"):
        system.find(tmp_path / "kept", ["judge"])


def test_the_command_writes_hits_that_can_be_confirmed(run, model_folder, index, archive, twice):
    keys = {"model": model_folder("tri"), "terms": f"[{twice},*{twice[1:]}]", "formats": "eaf+TextGrid"}
    out = run("find", data=archive.parent / "kept", **keys)
    hits = rows(out / "hits.csv")
    assert list(hits[0]) == ["term", "recording", "speaker", "start", "end", "score", "context"]
    assert len(hits) == 4 and all(f"[{twice}]" in hit["context"] for hit in hits)
    assert len(textgrid.openTextgrid(str(out / "textgrids/talk.TextGrid"), False).getTier("draft").entries) == 2
    assert read_corrections(out) == []
    header, first, second = (out / "stretches.csv").read_text().splitlines()
    (out / "stretches.csv").write_text(f"{header}\n{first}*\n{second}\n")
    (confirmed,) = read_corrections(out)
    assert (confirmed.recording, confirmed.text) == ("talk", twice)
    assert confirmed.start in [float(hit["start"]) for hit in hits]


def test_a_line_of_the_report_plays_its_stretch_and_text_stays_text(browser_installed, tmp_path):
    soundfile.write(audio := tmp_path / 'a #1 "<b>.wav', np.zeros(9 * RATE), RATE)
    line = Line("<u>a", audio, 5.0, 5.1, "<i>", "<s>word", "<b>", ["<em>"])
    sections = [Section("<b>", "<i>", ["<u>"], [line, line._replace(audio=tmp_path / "gone.wav")])]
    listening_page(path := tmp_path / "out/report.html", "<b>", sections)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_installed).new_page()
        page.goto(path.as_uri())
        assert page.locator("mark").first.inner_text() == "<s>word" and page.locator("b, i, s, u, em").count() == 0
        page.evaluate("times = []; player.onplaying = () => times.push(player.currentTime); 0")
        page.locator("button").first.click()
        page.evaluate("new Promise(done => setInterval(() => player.currentTime > 5 && player.paused && done(), 99))")
        assert page.evaluate("[times[0], player.currentTime]") == pytest.approx([4.2, 5.9], abs=0.8)
        page.locator("button").last.click()
        page.locator("#trouble").wait_for()
