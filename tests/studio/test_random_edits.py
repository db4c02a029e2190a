"""Two clients edit at random, while the studio is killed and started again, and its files are moved."""

import http.client
import io
import json
import random
import threading
from itertools import count

import numpy as np
import pytest
import soundfile
from studios import Studio, write_conversation

import ssa

pytestmark = pytest.mark.slow

SITTINGS, STEPS = 3, 60
NUMBERS = count()


class Client:
    """As a tab does, it acts on the turns as it last saw them, and keeps each edit until that is answered."""

    def __init__(self, studio, chance, heard, answered):
        self.studio, self.chance, self.heard, self.answered = studio, chance, heard, answered
        self.turns, self.outbox, self.mine = [], [], []

    def look(self):
        recordings = self.studio.get("overview")["recordings"]
        self.turns = self.studio.turns(self.chance.choice(recordings)["id"])

    def _text(self, turn):
        """Each text is one new word, which stands for the sound in the middle of its turn."""
        middle = round((turn["start"] + turn["end"]) / 2, 1)
        audio = self.studio.get("stretch.wav", recording=turn["recording"], start=middle - 0.1, end=middle + 0.1)
        self.heard[word := f"word{next(NUMBERS)}"] = middle, soundfile.read(io.BytesIO(audio))[0]
        return word

    def _edit(self):
        turn, after = self.turns[(place := self.chance.randrange(len(self.turns) - 1)) : place + 2]
        action = self.chance.choice(["text"] * 5 + ["move", "split", "join", "speaker", "rename", "undo"])
        if action == "undo" and self.mine:
            return {"action": action, "edit": self.mine.pop()}
        if action == "rename":
            return {"action": action, "speaker": turn["speaker"], "name": self.chance.choice("ABC")}
        old, add, middle = [turn], [{}], (turn["start"] + turn["end"]) / 2
        if action == "move":
            add = [{"end": turn["end"] + 0.05}]
        elif action == "split" and turn["end"] - turn["start"] > 1:
            add = [{"end": middle}, {"start": middle, "text": turn["text"] and ""}]
        elif action == "join" and (turn["text"] is None) == (after["text"] is None):
            text = None if turn["text"] is None else f"{turn['text']} {after['text']}"
            old, add = [turn, after], [{"end": max(turn["end"], after["end"]), "text": text}]
        elif action == "speaker":
            add = [{"speaker": self.chance.choice("ABC")}]
        else:
            action, add = "text", [{"text": self._text(turn)}]
        added = [{"like": turn["id"], **fields} for fields in add]
        seen = [word for own in old for word in (own["text"] or "").split()]
        return {
            "action": action,
            "recording": turn["recording"],
            "remove": [t["id"] for t in old],
            "add": added,
            "seen": seen,
        }

    def step(self):
        if not self.turns or self.chance.random() < 0.4:
            self.look()
        self.outbox.append({"id": f"edit{next(NUMBERS)}", **self._edit()})
        self.send()

    def send(self):
        while self.outbox:
            status, answer = self.studio.ask("edits", json.dumps(self.outbox[0]).encode())
            assert status == 200, answer
            sent = self.outbox.pop(0)
            self.answered[sent["id"]] = sent, answer["edit"]["state"]
            self.mine += [sent["id"]] * (sent["action"] == "text" and answer["edit"]["state"] == "done")


def moved_files(folder, chance):
    """The recordings take one another's names and folders. Returns a place that is left free."""
    contents = [file.read_bytes() for file in sorted(folder.glob("*/*.wav"))]
    places = [folder / speaker / f"{name}.wav" for speaker in ("anna", "ben") for name in ("talk", "walk", "chat")]
    for place in places:
        place.unlink(missing_ok=True)
    for place, content in zip(places := chance.sample(places, len(places)), contents):
        place.write_bytes(content)
    return places[-1]


def test_every_confirmed_edit_ends_on_its_own_audio_or_as_a_conflict(demo, tmp_path, request):
    chance, folder, voice, heard, answered = random.Random(0), tmp_path / "field", demo / "test/synthetic_f4", {}, {}
    for number, name in enumerate(["anna/talk.wav", "ben/walk.wav"]):
        write_conversation(folder / name, [voice], range(5 * number, 5 * number + 5))
    studio = Studio(tmp_path, "data=field", "model=none", "num_speakers=1", "browser=false", "out=out").start()
    request.addfinalizer(studio.stop)
    clients = [Client(studio, chance, heard, answered) for _ in range(2)]
    for sitting in range(SITTINGS):
        studio.at_rest()
        with pytest.raises((ConnectionError, http.client.HTTPException)):
            for step in count():
                if step == STEPS:
                    threading.Timer(chance.uniform(0, 0.05), studio.process.kill).start()
                chance.choice(clients).step()
        studio.stop()
        write_conversation(moved_files(folder, chance), [voice], range(10 + 5 * sitting, 15 + 5 * sitting))
        studio.start()
    for client in clients:
        client.send()

    conflicts = studio.at_rest()["conflicts"]
    in_conflict = {word for edit in conflicts for turn in edit["added"] for word in (turn["text"] or "").split()}
    corpus, kept = ssa.read_corpus(folder), set()
    files = {utterance.recording_id: utterance.file for utterance in corpus.utterances}
    for recording in studio.get("overview")["recordings"]:
        samples = soundfile.read(files[recording["name"]])[0]
        for word in (word for turn in studio.turns(recording["id"]) for word in (turn["text"] or "").split()):
            first = round(16_000 * (heard[word][0] - 0.1))
            assert np.allclose(samples[first : first + 3200], heard[word][1], atol=1e-4), word
            kept.add(word)
    done = [sent for sent, state in answered.values() if state == "done"]
    replaced = {word for sent in done if sent["action"] == "text" for word in sent["seen"]}
    undone = {answered[sent["edit"]][0]["add"][0]["text"] for sent in done if sent["action"] == "undo"}
    confirmed = {sent["add"][0]["text"] for sent, _ in answered.values() if sent["action"] == "text"}
    assert confirmed - replaced - undone <= kept | in_conflict
    assert min(map(len, (kept, in_conflict, replaced, undone))) >= 3
    table = (folder / "studio/corrected.csv").read_text().replace(",", " ").split()
    assert {word for word in table if word.startswith("word")} == kept
