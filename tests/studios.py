"""A studio in a process of its own, and recordings for it."""

import http.client
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
import uuid
from urllib.parse import urlencode

import numpy as np
import soundfile


def as_wav(samples, rate=16_000):
    soundfile.write(buffer := io.BytesIO(), samples, rate, format="WAV")
    return buffer.getvalue()


class Studio:
    def __init__(self, folder, *arguments):
        self.folder, self.arguments, self.port = folder, arguments, 0

    def start(self):
        command = [sys.executable, "-m", "ssa", "studio", *self.arguments, f"port={self.port}"]
        environment = os.environ | {"BROWSER": "sh -c 'echo \"$0\" > opened.txt' %s"}
        with (self.folder / "errors.txt").open("w") as errors:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
            )
        printed = (re.search(r"http://127\.0\.0\.1:(\d+)/\?token=(\S+)", line) for line in self.process.stdout)
        found = next(filter(None, printed), None)
        assert found, (self.folder / "errors.txt").read_text()
        self.address, self.port, self.token = found[0], int(found[1]), found[2]
        return self

    def stop(self, how=signal.SIGKILL):
        if not self.process.stdout.closed:
            self.process.send_signal(how)
            self.process.communicate()
        return self.process.returncode

    def ask(self, path, body=None, headers=None, **fields):
        """The status, and the answer. A path without a leading slash gets the token."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        path = path if path.startswith("/") else f"/{self.token}/{path}?{urlencode(fields)}"
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        with connection.getresponse() as response:
            self.headers, content = response.headers, response.read()
        connection.close()
        return response.status, json.loads(content) if "json" in self.headers["content-type"] else content

    def get(self, path, **fields):
        status, answer = self.ask(path, **fields)
        assert status == 200, answer
        return answer

    def at_rest(self):
        """The state, once the work in the background is done."""
        while (state := self.get("progress")["state"])["is_learning"]:
            time.sleep(0.1)
        assert not state["failure"]
        return state

    def turns(self, recording):
        return self.get("turns", recording=recording)["recording"]["turns"]

    def edit(self, action, **fields):
        status, answer = self.ask("edits", json.dumps({"id": uuid.uuid4().hex, "action": action, **fields}).encode())
        assert status == 200, answer
        return answer["edit"]

    def save(self, turn, text, **fields):
        added = {"like": turn["id"], "text": text, "draft": turn["draft"]}
        return self.edit("text", recording=turn["recording"], remove=[turn["id"]], add=[added], **fields)


def write_conversation(path, voices, sentences, pause=1.3):
    """The folders `voices` take turns. Returns the start, end, voice and text of each sentence."""
    said, parts, noise = [], [], np.random.default_rng(0).normal(0, 1e-2, round(pause * 16_000))
    for audio in (sorted(voice.glob("*.flac"))[number] for number in sentences for voice in voices):
        start, samples = sum(map(len, parts)) / 16_000, soundfile.read(audio)[0]
        said.append(
            (start, start + len(samples) / 16_000, audio.parent.name, audio.with_suffix(".txt").read_text().strip())
        )
        parts += [samples, noise]
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate(parts), 16_000)
    return said
