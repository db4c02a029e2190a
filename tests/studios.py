"""A studio in a process of its own, and a browser whose microphone is a file."""

import http.client
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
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


class Microphone:
    """Chromium reads the file anew whenever a page opens the microphone."""

    def __init__(self, path):
        self.path = path
        self.plays(np.zeros(1600), 16_000)

    def plays(self, samples, rate):
        soundfile.write(self.path, np.pad(samples, (rate // 2, 0)), rate)
        self.seconds = len(samples) / rate + 0.7


@contextmanager
def chromium(microphone, *, allowed=True):
    from playwright.sync_api import sync_playwright

    flags = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={microphone.path}%noloop"]
    flags += ["--use-fake-ui-for-media-stream" + "=deny" * (not allowed), "--disable-gpu", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        context = browser.new_context()
        context.set_default_timeout(60_000)
        yield context
        browser.close()


def record(page, microphone, audio, key="Space", button="#record"):
    page.reload()
    microphone.plays(*soundfile.read(audio))
    page.wait_for_selector(f"{button}:enabled")
    page.keyboard.press(key)
    page.wait_for_selector(f"{button}.recording")
    page.wait_for_timeout(1000 * microphone.seconds)
    page.keyboard.press("Space")
