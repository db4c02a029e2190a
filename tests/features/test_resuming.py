"""Encoding goes on where it stopped."""

import numpy as np
import pytest
import soundfile

import ssa
from ssa.features.encoders import running
from ssa.storage import frames


@pytest.mark.parametrize("is_killed", [False, True], ids=["interrupted", "killed"])
def test_what_the_encoder_had_finished_is_kept_even_within_a_recording(
    encoder_folder, tmp_path, monkeypatch, is_killed
):
    (folder := tmp_path / "talks").mkdir()
    for name, seconds in (("a", 3), ("b", 80)):  # one window, and five
        soundfile.write(folder / f"{name}.wav", 0.1 * np.random.default_rng(0).normal(size=seconds * 16_000), 16_000)
    encoded, most, encode = [], 4, running.Runner._encode

    def counted(self, batch):
        if len(encoded) >= most:
            if is_killed:  # nothing more is written
                patch.setattr(frames._Pack, "write_index", lambda *_, **__: None)
            raise KeyboardInterrupt
        encoded.extend(batch)
        return encode(self, batch)

    def load(cache):
        return ssa.Speech.load(ssa.read_corpus(folder), cache=tmp_path / cache, encoder=encoder_folder).encodings

    monkeypatch.setattr(running, "_SORTED_AT_ONCE", 1)
    monkeypatch.setattr(frames, "_INDEX_EVERY", -1 if is_killed else 1e9)
    monkeypatch.setattr(running.Runner, "_encode", counted)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        load("cache")
    most = 100
    resumed = load("cache")
    assert len(encoded) == 6
    np.testing.assert_equal(resumed, load("other"))
