"""Chromium, whose microphone is a file; and Firefox, with as much of Playwright's page as the tests need of both."""

import json
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import soundfile

_KEYS = {"Alt": "\ue00a", "Control": "\ue009", "Enter": "\ue006", "Escape": "\ue00c", "Home": "\ue011"}
_KEYS |= {"ArrowUp": "\ue013", "ArrowRight": "\ue014", "ArrowDown": "\ue015"}


def until(page, condition, seconds=120):
    """Wait for an expression of JavaScript, in which `$` finds an element by its id. Returns its value."""
    deadline = time.monotonic() + seconds
    while not (value := page.evaluate(f"(($) => {condition})((id) => document.getElementById(id))")):
        assert time.monotonic() < deadline, (condition, page.evaluate("document.body.innerText"))
        time.sleep(0.1)
    return value


class Microphone:
    """Chromium reads the file anew whenever a page opens the microphone."""

    def __init__(self, path):
        self.path = path
        self.plays(np.zeros(1600), 16_000)

    def plays(self, samples, rate):
        soundfile.write(self.path, np.pad(samples, [(rate // 2, 0), (0, 0)][: samples.ndim]), rate)
        self.seconds = len(samples) / rate + 0.7


@contextmanager
def chromium(microphone=None, *, allowed=True):
    from playwright.sync_api import sync_playwright

    flags = ["--use-fake-device-for-media-stream"]
    flags += [f"--use-file-for-fake-audio-capture={microphone.path}%noloop"] if microphone else []
    flags += ["--use-fake-ui-for-media-stream" + "=deny" * (not allowed), "--disable-gpu", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        context = browser.new_context()
        context.set_default_timeout(60_000)
        yield context
        browser.close()


def record(page, microphone, samples, rate, key, button):
    page.reload()
    microphone.plays(samples, rate)
    page.wait_for_selector(f"{button}:enabled")
    page.keyboard.press(key)
    page.wait_for_selector(f"{button}.recording")
    page.wait_for_timeout(1000 * microphone.seconds)
    page.keyboard.press("Space")


class FirefoxPage:
    """Playwright drives only its own build of Firefox, so this speaks Marionette, which every Firefox has."""

    def __init__(self, port):
        self._stream, self.keyboard = socket.create_connection(("127.0.0.1", port)).makefile("rwb"), self
        self._receive()
        self._ask("NewSession", unhandledPromptBehavior="accept")

    def _receive(self):
        size = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(size)))

    def _ask(self, command, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result

    def _strike(self, chords):
        strokes = [
            {"type": kind, "value": _KEYS.get(key, key)}
            for keys in chords
            for kind, ordered in (("keyDown", keys), ("keyUp", keys[::-1]))
            for key in ordered
        ]
        self._ask("PerformActions", actions=[{"type": "key", "id": "keyboard", "actions": strokes}])

    def goto(self, address):
        self._ask("Navigate", url=address)

    def evaluate(self, expression):
        return self._ask("ExecuteScript", script=f"return {expression}", args=[])["value"]

    def press(self, keys):
        self._strike([keys.split("+")])

    def type(self, text):
        self._strike([[letter] for letter in text])


@contextmanager
def firefox(folder):
    """Its downloads go to `folder`."""
    (profile := folder / "firefox").mkdir()
    preferences = {"marionette.port": 0, "browser.download.folderList": 2, "browser.download.dir": str(folder)}
    preferences |= {"browser.download.alwaysOpenPanel": False, "media.cubeb.force_mock_context": True}
    (profile / "user.js").write_text("".join(f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in preferences.items()))
    command = [shutil.which("firefox-esr") or "firefox", "--headless", "--marionette", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while not ((port := profile / "MarionetteActivePort").exists() and port.read_text()):
                assert process.poll() is None
                time.sleep(0.1)
            yield FirefoxPage(int(port.read_text()))
        finally:
            process.terminate()
