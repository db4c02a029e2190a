"""The store of turns, through a session without its server: edits, moved files, earlier folders and exports."""

import json
import shutil
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from studios import write_conversation

import ssa
from ssa.api.job import running
from ssa.corpus.corrections import read_corrections
from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.settings.commands import Studio
from ssa.studio import server
from ssa.studio.editing.curve import error_curve
from ssa.studio.editing.export import FORMATS
from ssa.studio.editing.letters import special_letters
from ssa.studio.editing.words import words_of
from ssa.studio.opening import find_store
from ssa.studio.serving import opened_store
from ssa.studio.session import Session
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.annotation import Annotation
from ssa.transcript.formats import read_tiers
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.words import Token

RELEASED = Path(__file__).parents[1] / "data/format-2/studio/anna"


class Sitting:
    def __init__(self, session):
        self.session = session

    def ask(self, route, body=None, **fields):
        handle = server.ROUTES["GET" if body is None else "POST", f"/{route}"]
        return handle(self.session, fields, b"" if body is None else json.dumps(body).encode())

    def at_rest(self):
        while self.session.worker.is_busy:
            time.sleep(0.02)
        assert not self.session.worker.failures
        return self

    def turns(self, name="talk"):
        return self.ask("turns", recording=name)["recording"]["turns"]

    def texts(self, name="talk"):
        return [turn["text"] for turn in self.turns(name)]

    def edit(self, action, *old, **fields):
        own = {"recording": old[0]["recording"], "remove": [turn["id"] for turn in old]} if old else {}
        return self.ask("edits", {"id": uuid.uuid4().hex, "action": action, **own, **fields})["edit"]

    def save(self, turn, text, **fields):
        return self.edit("text", turn, add=[{"like": turn["id"], "text": text}], **fields)


@contextmanager
def sitting(data, model="none", **keys):
    settings = Studio(data=str(data), model=str(model), **keys)
    with running(settings) as job, opened_store(store := find_store(settings)) as turns:
        session = Session(job, store, turns, data.parent / "out")
        with session.running():
            yield Sitting(session).at_rest()


@pytest.fixture
def talk(demo, tmp_path):
    """The folder `anna`, and what is said in its one recording."""
    return tmp_path / "anna", write_conversation(tmp_path / "anna/talk.wav", [demo / "test/synthetic_f4"], range(3))


def test_a_stale_edit_is_a_conflict_with_both_texts_and_everything_can_be_undone(talk):
    with sitting(talk[0]) as studio:
        first, second, _ = studio.turns()
        edits = [studio.save(first, "one", id="once"), studio.save(second, "two")]
        assert studio.save(first, "one", id="once") == edits[0] and studio.save(first, "one")["state"] == "settled"
        edits.append(studio.edit("join", *studio.turns()[:2], add=[{**first, "end": second["end"], "text": "one two"}]))
        assert studio.save(second, "too")["state"] == "conflict" and studio.texts() == ["one two", None]
        (conflict,) = studio.session.views.conflicts()
        assert [turn["text"] for turn in conflict["rivals"] + conflict["added"]] == ["one two", "too"]
        edits.append(studio.edit("settle", *conflict["rivals"], edit=conflict["id"]))
        assert studio.texts() == [None, "too", None] and not studio.session.views.conflicts()
        edits.append(studio.edit("rename", speaker="anna", name="Anna B"))
        assert {turn["speaker"] for turn in studio.turns()} == {"Anna B"}
    with sitting(talk[0]) as studio:
        for edit in reversed(edits):
            assert studio.edit("undo", edit=edit["id"])["state"] == "done"
        assert studio.turns()[:2] == [first, second]


def test_a_program_may_change_its_own_stretch_but_an_overlap_is_a_conflict(talk):
    with sitting(talk[0]) as studio:
        stretch = {"recording": "talk", "start": 0.5, "end": 2.0}
        for change in ({"text": "one"}, {"text": "won"}, {"text": "other", "start": 1.0, "end": 2.5}):
            is_conflict = studio.ask("corrections", stretch | change)["is_conflict"]
        assert is_conflict and [text for text in studio.texts() if text] == ["won"]


@pytest.mark.parametrize("fields", [{"start": 2, "end": 1}, {"end": 1e3}, {"start": "nan"}, {"text": 5}])
def test_an_edit_that_makes_no_sense_changes_nothing(talk, fields):
    with sitting(talk[0]) as studio, pytest.raises(ssa.InputError):
        studio.edit("move", turn := studio.turns()[0], add=[{"like": turn["id"], **fields}])


def test_any_text_survives_a_restart_and_reaches_other_commands(talk):
    texts = ["#N/A", "*", "'-a\u202fb \ue000"]
    with sitting(talk[0]) as studio:
        for turn, text in zip(studio.turns(), texts):
            studio.save(turn, text)
    with sitting(talk[0]) as studio:
        assert studio.texts() == texts and not studio.session.views.conflicts()
    utterances = ssa.read_corpus(talk[0]).utterances
    assert [entry.text for entry in read_corrections(talk[0] / "studio", None, utterances)] == texts
    (talk[0] / "studio/turns.sqlite").unlink()
    with sitting(talk[0]) as studio:
        assert studio.texts()[0] == "#N/A"


def test_the_work_follows_its_audio_into_another_format_and_while_the_studio_runs(talk, demo, problems):
    folder, samples = talk[0], soundfile.read(talk[0] / "talk.wav")[0]
    with sitting(folder) as studio:
        studio.save(studio.turns()[0], "mine")
        write_conversation(other := folder.with_name("other.wav"), [demo / "train/synthetic_m1"], range(3))
        recording = studio.at_rest().session.library.named("talk")
        (folder / "talk.wav").rename(folder / "old.wav")
        other.rename(folder / "talk.wav")
        with pytest.raises(ssa.InputError, match="moved or changed"):
            recording.utterance(StoredTurn(recording.id, 0, 1))
        studio.session.worker.wake()
        assert studio.at_rest().texts("old")[0] == "mine" and not any(studio.texts("talk"))
    (folder / "old.wav").unlink()
    with sitting(folder) as studio:
        assert studio.ask("overview")["missing"] == [{"path": "old.wav", "done": 1}]
    assert read_corrections(folder, None, ssa.read_corpus(folder).utterances) == [] and "old.wav" in problems
    soundfile.write(folder / "converted.ogg", samples / 2, 16_000)
    with sitting(folder) as studio:
        assert studio.texts("converted")[0] == "mine"


def test_other_commands_count_each_corrected_second_once(talk, run, model_folder):
    folder, said = talk
    with sitting(folder) as studio:
        for turn, sentence in zip(turns := studio.turns()[:2], said):
            studio.save(turn, sentence[3])
    keys = {"data": folder, "model": model_folder("mono")}
    run("adapt", **keys)
    assert run.metrics["seconds"] == pytest.approx(sum(turn["end"] - turn["start"] for turn in turns), abs=0.1)
    with pytest.raises(ssa.InputError, match="transcript"):  # or what the studio holds out for a trial would come back
        ssa.load(keys["model"]).adapt(ssa.read_corpus(folder))
    run("adapt", supervision="auto", **keys)
    assert run.metrics["seconds"] == pytest.approx(soundfile.info(folder / "talk.wav").duration, abs=0.1)
    (line,) = (run("select", target="corrections", **keys) / "transcript.txt").read_text().splitlines()
    assert line.startswith(f"talk {said[0][3]} {said[1][3]}")


@pytest.mark.parametrize("name", ["talk", "renamed"])
def test_a_released_folder_opens_whole_even_if_another_recording_has_taken_the_name(name, demo, tmp_path):
    shutil.copytree(RELEASED, folder := tmp_path / "anna")
    before = {path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    (folder / "talk.flac").rename(folder / f"{name}.flac")
    write_conversation(
        folder / f"{(other := 'other' if name == 'talk' else 'talk')}.flac", [demo / "train/synthetic_m1"], range(2)
    )
    for _ in range(2):
        with sitting(folder) as studio:
            (turn,) = (turn for turn in studio.turns(name) if turn["text"])
            assert (turn["start"], turn["end"], turn["text"]) == (0.03, 2.46, "Corrected, as typed.")
            assert not any(studio.texts(other)) and not studio.session.views.conflicts()
    assert before <= {path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert [utterance.id for utterance in ssa.read_corpus(folder).utterances] == sorted([name, other, "studio-0001"])


def test_released_corrections_wait_for_their_audio_and_an_edited_clip_is_a_conflict(demo, tmp_path):
    shutil.copytree(RELEASED, folder := tmp_path / "anna")
    (folder / "talk.flac").rename(tmp_path / "away.flac")
    (folder / "studio-talk-0000003.txt").write_text("Edited by hand.")
    with sitting(folder):
        pass
    assert "Corrected, as typed." in (folder / "studio/corrected.csv").read_text()
    (tmp_path / "away.flac").rename(folder / "back.flac")
    with sitting(folder) as studio:
        (conflict,) = studio.session.views.conflicts()
        assert [t["text"] for t in conflict["rivals"] + conflict["added"]] == [
            "Corrected, as typed.",
            "Edited by hand.",
        ]


def test_every_format_is_exported_and_a_word_is_found_in_the_text_and_by_sound(talk, model_folder):
    folder, said = talk
    with sitting(folder, model_folder("mono")) as studio:
        studio.save(studio.turns()[1], said[1][3])
        word = max(said[1][3][:-1].split(), key=len)
        (hit,) = (hit for hit in studio.at_rest().ask("search", term=word[1:].upper())["hits"] if not hit["is_draft"])
        assert hit["context"][1].strip(".") == word and said[1][0] <= hit["start"] < hit["end"] < hit["start"] + 1
        assert any(abs(h["start"] - hit["start"]) < 0.1 for h in studio.ask("search", term=word, sound=1)["hits"])
        with pytest.raises(ssa.InputError, match="only for what is typed"):
            studio.ask("search", term=f"{folder / 'talk.wav'}@0-1", sound=1)
        for kind in FORMATS:
            content = studio.ask("exported", file=studio.ask("export", {}, format=kind)["file"]).content.decode()
            assert ("anna" if kind == "rttm" else word) in content
        with pytest.raises(ssa.InputError, match="not been exported"):
            studio.ask("exported", file="../../anna/talk.wav")


@pytest.mark.parametrize("suffix", ["eaf", "TextGrid"])
def test_the_users_own_file_is_shown_and_comes_back_with_the_new_turns_on_its_tier(talk, suffix):
    folder, said = talk
    tier = Tier("Anna", (Interval(0, round(said[0][1], 2), "theirs"),))
    ssa.Transcript("talk", (), folder / "talk.wav", said[2][1] + 1.3, (tier,)).save(folder / f"talk.{suffix}")
    with sitting(folder) as studio:
        assert studio.texts() == ["theirs", None, None]
        studio.save(studio.turns()[2], "ours")
        path = folder.parent / "out/exports" / studio.ask("export", {}, format=suffix)["file"]
    (written,) = Annotation(read_tiers(path), path).said
    assert (written.name, [entry.text for entry in written.intervals]) == ("Anna", ["theirs", "ours"])


def test_corrected_words_take_the_times_of_the_letters_that_were_heard():
    heard = (Token("icecream", 1.0, 1.8), Token("van", 3.0, 3.6))
    words = words_of(StoredTurn("", 0, 4, text="Ice cream fan", words=heard), Orthography())
    assert np.allclose([word[1:3] for word in words], [(1.0, 1.3), (1.3, 1.8), (3.0, 3.6)])


def test_the_curve_has_the_letter_error_of_the_drafts_after_so_many_minutes():
    drafts = [None, "abxx", "ab cd!", "abcd", "abcd"]
    turns = [StoredTurn("", 0, 15, text="Ab cd.", draft=draft) for draft in drafts]
    assert error_curve(turns, Orthography()) == [(0.75, 25.0, 50.0), (1.25, 0.0, 0.0)]


def test_special_letters_keep_their_marks_and_know_their_key():
    assert special_letters(["Ɛ́ŋ é", "plain"], "ɓ") == [("ɓ", "b"), ("é", "e"), ("ɛ́", "e"), ("ŋ", "n")]
