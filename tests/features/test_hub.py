"""Finding an encoder's files, on a hub that is made of folders."""

import errno
import json
import os
import shutil
from dataclasses import replace
from unittest.mock import Mock

import huggingface_hub
import pytest
import safetensors.torch
import torch
from huggingface_hub import errors
from tiny_encoders import tiny

import ssa
from ssa.features.encoders import hub
from ssa.features.encoders.loading import find_weights, settled

NEW = ssa.FeatureSettings()
needs_safe_torch = pytest.mark.skipif(torch.__version__ < "2.6", reason="such files are refused")


def as_pickle(folder):
    torch.save(safetensors.torch.load((folder / "model.safetensors").read_bytes()), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()


def frames(folder, settings=NEW):
    wave = 0.01 * torch.randn(4000, generator=torch.Generator().manual_seed(0)) + 0.02
    return find_weights(settings, folder).load([2], torch.device("cpu")).eval()([wave])[0].detach()


@pytest.fixture
def remote(tmp_path, monkeypatch):
    """The folder that holds a folder for each revision of any model. What is fetched goes to `cache` beside it."""

    def snapshot_download(name, revision, allow_patterns):
        (target := tmp_path / "cache" / (revision or "main")).mkdir(parents=True, exist_ok=True)
        for path in (path for pattern in allow_patterns for path in (tmp_path / "hub" / target.name).glob(pattern)):
            shutil.copy(path, target)
        return target

    monkeypatch.setattr(huggingface_hub, "snapshot_download", snapshot_download)
    monkeypatch.setattr(huggingface_hub, "model_info", Mock())
    return tmp_path / "hub"


@needs_safe_torch
@pytest.mark.parametrize("architecture", ["xls-r", "mms", "wavlm"])
def test_weights_that_are_only_in_a_bin_file_give_the_same_frames(remote, architecture):
    tiny(architecture).save_pretrained(remote / "main")
    expected = frames(remote / "main")
    as_pickle(remote / "main")
    assert frames("someone/model").equal(expected)


def test_a_bin_file_is_not_fetched_beside_safetensors_or_for_an_old_torch(remote, monkeypatch):
    tiny("wavlm").save_pretrained(remote / "main")
    (remote / "main/pytorch_model.bin").touch()
    find_weights(NEW, "someone/model")
    as_pickle(shutil.copytree(remote / "main", remote / "old"))
    monkeypatch.setattr(hub, "_SAFE_TORCH", "99")
    for name in ("someone/model", remote / "old"):
        with pytest.raises(ssa.InputError, match="could run code under torch"):
            find_weights(replace(NEW, encoder_revision="old"), name)
    assert not list(remote.parent.glob("cache/*/*.bin"))


@needs_safe_torch
def test_a_bin_file_that_holds_more_than_tensors_is_not_run(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    tiny("wavlm").config.save_pretrained(tmp_path)
    torch.save({"weight": MakesAFolder()}, tmp_path / "pytorch_model.bin")
    with pytest.raises(ssa.InputError, match="holds more than tensors"):
        frames(tmp_path)
    assert not (tmp_path / "made").exists()


def test_the_revision_counts_beside_encoder_and_a_model_keeps_to_it(remote):
    for seed, revision in enumerate(("main", "v1")):
        tiny("whisper", seed).save_pretrained(remote / revision)
    trained = settled(NEW, find_weights(replace(NEW, encoder_revision="v1"), "whisper-made-up"))
    assert trained.encoder_checksum == find_weights(NEW, remote / "v1").checksum
    assert find_weights(trained, "whisper-made-up").revision == "v1"


def test_do_normalize_is_read_from_either_file_but_an_older_model_stays_as_it_was_trained(tmp_path):
    tiny("xls-r").save_pretrained(tmp_path)
    normalized, older = frames(tmp_path), settled(NEW, find_weights(NEW, tmp_path))
    (tmp_path / "preprocessor_config.json").write_text(json.dumps({"do_normalize": False}))
    raw = frames(tmp_path)
    (tmp_path / "preprocessor_config.json").unlink()
    (tmp_path / "processor_config.json").write_text(json.dumps({"feature_extractor": {"do_normalize": False}}))
    newer = settled(NEW, find_weights(NEW, tmp_path))
    assert not raw.equal(normalized) and newer.encoder_checksum != older.encoder_checksum
    assert frames(tmp_path, newer).equal(raw) and frames(tmp_path, older).equal(normalized)


def caused_by(cause):
    error = errors.LocalEntryNotFoundError("Cannot find the files.")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (errors.GatedRepoError("403", response=Mock(headers={})), r"gated\)\. Accept its terms .*hf auth login"),
        (errors.RepositoryNotFoundError("404", response=Mock(headers={})), "no public model of that name"),
        (caused_by(ConnectionError("certificate verify failed")), "certificate verify failed"),
        (OSError(errno.ENOSPC, "No space left on device"), "No space left on device.*HF_HOME"),
    ],
)
def test_a_failed_download_tells_its_cause(monkeypatch, error, message):
    monkeypatch.setattr(huggingface_hub, "snapshot_download", Mock(side_effect=error))
    with pytest.raises(ssa.InputError, match=message):
        find_weights(NEW, "someone/model")


def test_offline_with_a_cold_cache_the_message_says_what_to_download_and_where_to_put_it(monkeypatch, tmp_path):
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    with pytest.raises(ssa.InputError, match=r"model\.safetensors from .*openai/whisper-tiny.*encoder=FOLDER"):
        find_weights(NEW, "whisper-tiny")
    with pytest.raises(ssa.InputError, match="no folder, and no name of an encoder"):
        find_weights(NEW, "wisper")
