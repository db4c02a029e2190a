"""`ssa studio`, through its server and in a browser."""

import json
import signal
import socket

import numpy as np
import pytest
import soundfile
from browsers import Microphone, chromium, record, until
from studios import Studio, as_wav, write_conversation

import ssa
from ssa.studio import server, takes

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"
HEBREW = "שלום עולם"
_TYPED, _FIELDS = {"bubbles": True, "cancelable": True}, "meter, textarea, input, select"


@pytest.fixture(scope="module")
def desk(demo, model_folder, tmp_path_factory):
    """A studio on a folder with one untranscribed talk. `said` has a recording of each sentence of the pool."""
    root, files = tmp_path_factory.mktemp("studio"), sorted((demo / "test/synthetic_f4").glob("*.flac"))
    (root / "anna").mkdir()
    write_conversation(root / "anna" / f"{MARKUP}.wav", [demo / "test/synthetic_f4"], range(4))
    said = {path.with_suffix(".txt").read_text().strip(): path for path in files[4:14]}
    (root / "pool.txt").write_text("\n".join(said))
    (root / "secret.wav").write_bytes(as_wav(np.full(16_000, 0.1)))
    studio = Studio(root, "data=anna", "pool=pool.txt", f"model={model_folder('mono')}", "out=out").start()
    studio.said = said
    yield studio
    studio.stop()


def test_it_opens_the_browser_and_listens_on_the_loopback_address_only(desk):
    assert desk.ask(f"/?token={desk.token}")[0] == 200
    assert (desk.folder / "opened.txt").read_text().strip() == desk.address
    assert desk.token not in (desk.folder / "out/run.log").read_text()
    with server.listening(0) as listener:
        assert (listener.family, listener.getsockname()[0]) == (socket.AF_INET, "127.0.0.1")
    with pytest.raises(ssa.InputError, match="Choose another"):
        server.listening(desk.port)


@pytest.mark.parametrize(
    "path", ["/", "/?token=", "/?token=wrong", "/state", "/wrong/state", "/app.js", "/%C3%A9/state"]
)
def test_nothing_is_served_without_the_token(desk, path):
    assert desk.ask(path)[0] == 403 and len(desk.token) >= 32


def test_another_host_or_origin_is_refused_even_with_the_token(desk):
    for headers in ({"Host": f"other.example:{desk.port}"}, {"Origin": "http://other.example"}, {"Origin": "null"}):
        assert desk.ask("state", headers=headers)[0] == desk.ask("skip", b"", headers)[0] == 403
    assert desk.ask("state", headers={"Origin": f"http://127.0.0.1:{desk.port}"})[0] == 200
    assert "default-src 'none'" in desk.headers["content-security-policy"]


def test_no_file_outside_the_corpus_is_served(desk):
    for name in ("../secret", "../secret.wav", str(desk.folder / "secret.wav")):
        assert desk.ask("take.wav", name=name)[0] == desk.ask("stretch.wav", recording=name, start=0, end=1)[0] == 400
        assert desk.ask("takes", as_wav(np.zeros(8000)), text="a", again=name)[0] == 400
    assert {desk.ask(path)[0] for path in ("../server.py", "%2e%2e/server.py", "index.html")} == {404}
    stretch = desk.ask("state")[1]["state"]["correcting"]["stretches"][0]
    assert desk.ask("stretch.wav", **{key: stretch[key] for key in ("recording", "start", "end")})[1][:4] == b"RIFF"


def test_uploads_have_a_limit_and_bad_ones_get_a_reason(desk):
    assert desk.ask("takes", bytes(server.LARGEST_UPLOAD + 1), text="a") == (
        413,
        b"An upload may have at most 25 MB. Record something shorter.",
    )
    assert b"not a WAV file" in desk.ask("takes", b"RIFF and no more", text="a")[1]
    assert b"lasts 121.0 s" in desk.ask("takes", as_wav(np.zeros(121 * 8000), 8000), text="a")[1]
    for body in (b"[", b"{}", b'{"recording": "x", "start": 0, "end": NaN}'):
        assert desk.ask("corrections", body)[0] == 400


def test_a_second_studio_on_the_same_folder_is_refused(desk, run, model_folder):
    keys = {"data": desk.folder / "anna", "model": model_folder("mono")}
    assert "Another studio is using" in run("studio", fails=True, **keys)
    assert "needs data=" in run("studio", fails=True)


def test_audio_is_served_in_ranges(desk):
    stretch = desk.ask("state")[1]["state"]["correcting"]["stretches"][0]
    place = {key: stretch[key] for key in ("recording", "start", "end")}
    whole = desk.ask("stretch.wav", **place)[1]
    for wanted, part in (("0-1", slice(0, 2)), ("44-", slice(44, None)), ("-10", slice(-10, None))):
        assert desk.ask("stretch.wav", headers={"Range": f"bytes={wanted}"}, **place) == (206, whole[part])
    assert desk.headers["content-range"] == f"bytes {len(whole) - 10}-{len(whole) - 1}/{len(whole)}"
    assert desk.ask("stretch.wav", headers={"Range": f"bytes={len(whole)}-"}, **place)[0] == 416


def test_free_speech_that_is_silent_or_clipped_is_called_that(desk):
    samples = soundfile.read(next(iter(desk.said.values())))[0]
    hiss = np.random.default_rng(0).integers(-1, 2, 32_000) / 2**15
    for sound, faults in (
        (0 * samples, [takes.SILENT]),
        (hiss, [takes.SILENT]),
        ((20 * samples).clip(-1, 1), [takes.CLIPPED]),
        (samples, []),
    ):
        assert desk.ask("recognize", as_wav(sound))[1]["heard"]["faults"] == faults


def test_a_blocked_microphone_gets_a_cure(desk, browser_installed):
    with chromium(allowed=False) as browser:
        (page := browser.new_page()).goto(desk.address)
        page.click("#record")
        page.wait_for_selector("text=allow the microphone")


def read_sentence(page, microphone, audio, key="Space", button="#record"):
    """Into the right channel alone."""
    samples, rate = soundfile.read(audio)
    record(page, microphone, np.stack([0 * samples, samples], 1), rate, key, button)


def test_a_sitting_survives_a_reload_a_second_tab_and_a_killed_server(desk, browser_installed, run, model_folder):
    anna, microphone, requests = desk.folder / "anna", Microphone(desk.folder / "microphone.wav"), []
    talk = (anna / f"{MARKUP}.wav").read_bytes()
    with chromium(microphone) as browser:
        browser.on("request", lambda request: requests.append(request.url))
        page, other_tab = browser.new_page(), browser.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        for tab in (other_tab, page):
            tab.goto(desk.address)
        skipped = until(page, "$('sentence').textContent")
        page.keyboard.press("s")
        until(page, f"$('sentence').textContent !== {json.dumps(skipped)}")
        for number in (1, 2):
            page.wait_for_selector(f"text=Sentence {number} for anna")
            read_sentence(page, microphone, desk.said[text := page.inner_text("#sentence")])
            page.wait_for_selector(f"text=Take {number} is saved")
            assert (anna / f"studio-000{number}.txt").read_text() == f"{text}\n"
        first_version = (anna / "studio-0002.wav").read_bytes()
        with page.expect_response("**/takes?*again=studio-0002*"):
            read_sentence(page, microphone, desk.said[text], key="r")
        assert first_version != (anna / "studio-0002.wav").read_bytes()
        assert [path.read_bytes() for path in anna.glob("studio/.earlier/*studio-0002.wav")] == [first_version]
        other_tab.wait_for_selector("text=Take 2 is saved")
        page.keyboard.press("Space")
        page.wait_for_selector("#record.recording")
        third = page.inner_text("#sentence")
        page.wait_for_timeout(200)
        page.keyboard.press("Space")
        page.wait_for_selector("text=Read this sentence again")
        assert page.inner_text("#sentence") == third

        for tab in (other_tab, page):
            tab.keyboard.press("Alt+2")
            until(tab, "document.activeElement === $('text') && $('text').value")
        assert "<img" in page.inner_text("#recording-name") and page.locator("img").count() == 1
        draft = page.input_value("#text")
        other_tab.fill("#text", "from the other tab")
        page.keyboard.type(" too")
        page.reload()
        page.wait_for_selector("#text:focus")
        assert page.input_value("#text").replace(" too", "") == draft != page.input_value("#text")
        for key in ({"key": "0", "code": "Numpad0", "altKey": True}, {"key": "Enter", "code": "Enter", "keyCode": 229}):
            assert page.evaluate("(key) => text.dispatchEvent(new KeyboardEvent('keydown', key))", key | _TYPED)
        page.keyboard.press("Enter")
        page.wait_for_selector("text=1 of")
        other_tab.keyboard.press("Enter")
        until(page, "/ too[^]*from the other tab/.test($('conflicts').innerText)")
        other_tab.close()
        page.click("text=Keep this")
        until(page, "!$('conflicts').innerText")

        desk.stop()
        page.fill("#text", f"{HEBREW} {MARKUP}")
        assert page.evaluate("getComputedStyle(document.getElementById('text')).direction") == "rtl"
        page.keyboard.press("Enter")
        page.wait_for_selector("text=Run the same command again")
        old_token = desk.token
        page.goto(desk.start().address)
        page.wait_for_selector("text=2 of")
        assert f"{HEBREW} {MARKUP}" in page.inner_text("#turns") and desk.token != old_token

        page.keyboard.press("Alt+5")
        read_sentence(page, microphone, desk.said[text], button="#try-record")
        page.wait_for_selector("#results")
        assert len(set(page.inner_text("#with-profile").split()) & set(text.lower().split())) > 2
        page.keyboard.press("Alt+4")
        assert page.inner_text("#prompt") == "Sentence 3 for anna" and page.inner_text("#sentence") != skipped
        assert page.evaluate(
            "(all) => [...document.querySelectorAll(all)].every(e => e.ariaLabel || e.labels[0])", _FIELDS
        )
    assert all(url.removeprefix("blob:").startswith(f"http://127.0.0.1:{desk.port}/") for url in requests)
    assert desk.stop(signal.SIGINT) == 0

    assert len(ssa.read_corpus(anna).utterances) == 3 and (anna / f"{MARKUP}.wav").read_bytes() == talk
    keys, rates = {"model": model_folder("mono"), "data": anna, "lm": "phones"}, []
    for more in ({}, {"profiles": desk.folder / "out"}):
        rates.append(json.loads((run("decode", **keys, **more) / "metrics.json").read_text())["error_rate"])
    assert rates[1] < rates[0]
    desk.start()


def test_a_take_is_not_doubled_and_can_be_removed_or_deleted(desk):
    def names():
        return [take["name"] for take in desk.ask("state")[1]["state"]["reading"]["takes"]]

    def add(gain):
        return desk.ask("takes", as_wav(gain * samples), text=text, once=1)[1]["take"]["name"]

    before, text = names(), desk.ask("state")[1]["state"]["reading"]["sentence"]
    samples = soundfile.read(desk.said[text])[0]
    name = add(1)
    assert add(0.9) == name and names() == [*before, name]
    (desk.folder / f"anna/{name}.wav").unlink()
    name = add(1)
    assert names() == [*before, name]
    assert desk.ask("takes/remove", b"", name=name)[0] == 200 and names() == before
    assert not list(desk.folder.glob(f"anna/{name}.*")) and list(desk.folder.glob(f"anna/studio/.earlier/*{name}.wav"))
