"""From a folder of untranscribed conversations to an ELAN file with named speakers, by the keyboard alone."""

import json
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from browsers import chromium, firefox, until
from studios import Studio, write_conversation

import ssa
from ssa.settings import commands
from ssa.studio.learning.training import trial
from ssa.training.texts import with_text
from ssa.transcript.annotation import Annotation
from ssa.transcript.formats import read_tiers

pytestmark = pytest.mark.slow

OLD_MODEL = Path(__file__).parents[1] / "data/format-1/sat"
PLACE = "$('place').innerText + $('start').value + $('end').value"
IS_FREE = "document.activeElement === $('text') && !$('text').readOnly"


@contextmanager
def chromium_page(folder):
    with chromium() as browser:
        (page := browser.new_page()).on("download", lambda file: file.save_as(folder / file.suggested_filename))
        yield page


class Person:
    """Who knows what is `said`."""

    def __init__(self, page, said):
        self.page, self.said = page, said

    def press(self, keys, outcome="true"):
        self.page.keyboard.press(keys)
        until(self.page, outcome)

    def act(self, keys):
        """And wait until the editor has another turn, or another version of this one."""
        self.press(keys, f"{PLACE} !== {json.dumps(until(self.page, PLACE))} && {IS_FREE}")

    def hears(self, start, end):
        return " ".join(text for first, last, _, text in self.said if start < (first + last) / 2 < end)

    def transcribe(self):
        self.press("Control+a")
        self.page.keyboard.type(self.hears(*until(self.page, "[$('start').valueAsNumber, $('end').valueAsNumber]")))
        self.act("Enter")

    def name(self, name):
        self.press("Alt+n", "document.activeElement === $('speaker')")
        self.page.keyboard.type(name)
        self.act("Enter")


def letter_error(studio, person):
    turns = [turn for turn in studio.turns("talk") if turn["text"] is None]
    pairs = {str(n): (person.hears(turn["start"], turn["end"]), turn["draft"]) for n, turn in enumerate(turns)}
    said, drafted = ({name: list(pair[side].lower()) for name, pair in pairs.items()} for side in (0, 1))
    return ssa.score(said, drafted).total.error_rate


@pytest.mark.parametrize("browser", ["chromium", "firefox"])
def test_a_folder_of_conversations_becomes_an_elan_file(browser, request, demo, tmp_path, encoder_folder):
    """One starts with no model, and the other with one that knows five words."""
    request.getfixturevalue("browser_installed" if browser == "chromium" else "firefox_installed")
    voices = [demo / "train/synthetic_m1", demo / "test/synthetic_f4"]
    said = write_conversation(tmp_path / "field/talk.wav", voices, range(4))
    more = write_conversation(tmp_path / "field/walk.wav", voices, range(4, 15))
    keys = ["model=none", f"encoder={encoder_folder}"] if browser == "chromium" else ["model=poor"]
    with_text(ssa.Model.load(OLD_MODEL), [["the", "cook", "found", "a", "book"]]).save(tmp_path / "poor")
    studio = Studio(tmp_path, "data=field", "num_speakers=2", "out=out", *keys).start()
    request.addfinalizer(studio.stop)
    with (chromium_page if browser == "chromium" else firefox)(tmp_path) as page:
        page.goto(studio.address)
        person = Person(page, said)
        until(page, "/talk[^]*0 of 8 turns[^]*walk/.test($('recording-list').innerText) && $('train').disabled")
        studio.at_rest()
        person.press("Alt+2", IS_FREE)
        person.name("Ben Ota")
        person.transcribe()
        person.name("Añu")
        person.transcribe()
        for turn in studio.turns("walk"):
            studio.save(turn, Person(page, more).hears(turn["start"], turn["end"]))
        studio.at_rest()
        error = letter_error(studio, person)

        person.press("Alt+1", "!$('train').disabled")
        person.press("Alt+t", "$('training-status').innerText.startsWith('The drafts come from the model trained')")
        studio.at_rest()
        assert letter_error(studio, person) < 0.7 * error
        assert page.evaluate("document.querySelectorAll('#error-curve circle').length > 1") == (browser == "firefox")

        person.press("Alt+2", IS_FREE)
        person.act("Alt+j")
        person.act("Alt+z")
        person.transcribe()
        person.press("Enter", "$('hint').innerText.startsWith('Listen to the end')")
        until(page, "!$('hint').innerText")
        person.act("Enter")
        person.act("Alt+ArrowUp")
        person.transcribe()
        person.press("Alt+3", "document.activeElement === $('term')")
        page.keyboard.type(word := max(said[0][3].split(), key=len).upper())
        person.press("Enter", f"$('hits').querySelector('b')?.innerText.toUpperCase() === {json.dumps(word)}")

        person.press("Alt+1", "/4 of 8 turns/.test($('recording-list').innerText)")
        page.evaluate("document.getElementById('export-what').focus()")
        person.press("t", "$('export-what').value")
        person.press("Alt+x", "$('exported').innerText.includes('4 turn(s) are unchecked drafts')")
        until(page, "!$('problem').innerText", 0)
        deadline, exported = time.monotonic() + 60, (tmp_path / "out/exports/talk.eaf").read_bytes()
        while not ((path := tmp_path / "talk.eaf").exists() and path.read_bytes() == exported):
            assert page.evaluate("true") and time.monotonic() < deadline
            time.sleep(0.1)

    annotation = Annotation(read_tiers(path), path)
    written = sorted((entry.start, tier.speaker, entry.text) for tier in annotation.said for entry in tier.intervals)
    assert [row[1:] for row in written] == [(name, row[3]) for name, row in zip(["Ben Ota", "Añu"] * 2, said)]
    assert [row[0] for row in written] == [turn["start"] for turn in studio.turns("talk")[:4]]
    assert sum(map(len, annotation.drafts.values())) == 4


def test_a_model_is_adapted_before_it_is_compared_with_a_new_one(demo):
    corpus = ssa.read_corpus(demo / "test/synthetic_f4")
    corpus, model = corpus.only(corpus.utterances[:15]), ssa.Model.load(OLD_MODEL)
    before, _ = trial(commands.Studio(), corpus, model, corpus.utterances)
    assert before < 0.7 * ssa.load(model).evaluate(corpus.only(corpus.utterances[4::5])).letter_error_rate
