"""Windows is pretended here: its code page is cp1252, and its disk keeps no short names."""

import os
import tempfile

import pytest

import ssa
from ssa.graphs.fst import Fst, determinized
from ssa.storage import narrow_paths
from ssa.storage.narrow_paths import narrow_name, scratch_file


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(narrow_paths, "_ON_WINDOWS", True)
    monkeypatch.setattr(narrow_paths, "_ANSI", "cp1252")
    monkeypatch.delenv("PUBLIC", raising=False)
    monkeypatch.delenv("PROGRAMDATA", raising=False)


def use_as_temp(folder, monkeypatch):
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))


def test_a_name_is_in_the_code_page_or_else_the_short_one(windows, tmp_path, monkeypatch):
    assert narrow_name(tmp_path / "José").endswith(b"Jos\xe9")
    assert narrow_name(tmp_path / "Jiří") is None
    monkeypatch.setattr(narrow_paths, "_short_path", lambda path: "C:/Users/JI~1")
    assert narrow_name(tmp_path / "Jiří") == b"C:/Users/JI~1"


def test_a_temporary_folder_without_a_narrow_name_is_passed_over(windows, tmp_path, monkeypatch):
    use_as_temp(tmp_path / "Jiří", monkeypatch)
    with pytest.raises(ssa.InputError, match="Set TEMP"), scratch_file():
        pass
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    with scratch_file() as (path, name):
        assert path.parent.parent == tmp_path and name == os.fsencode(path)


def test_the_fst_library_gets_a_paths_own_bytes(tmp_path, monkeypatch):
    use_as_temp(tmp_path / os.fsdecode(b"Jos\xe9"), monkeypatch)
    assert len(determinized(Fst.from_rows([(0, 1, 1, 1, -1), (0, 1, 1, 1, -1)], {1: 0})).arcs.sources) == 1
