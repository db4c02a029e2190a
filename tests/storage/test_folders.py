import shutil
from pathlib import Path

import pytest

from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.storage.folders import ResultFolder, replacing, settle

OLD = {"a.txt": "old", "gone.txt": "old", "grids/1.txt": "old", "grids/2.txt": "old"}
NEW = {"a.txt": "new", "grids/1.txt": "new", "grids/3.txt": "new"}
MINE = {"notes.txt": "mine", "grids/mine.txt": "mine"}


def save(folder, files):
    with replacing(folder, ["a.txt", "gone.txt", "grids"]) as aside:
        for name, text in files.items():
            write_lines(aside / name, [text])


def contents(folder):
    paths = (path for path in folder.rglob("*.txt") if ".ssa" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text().strip() for path in paths}


@pytest.fixture
def folder(lay):
    save(out := lay({f"out/{name}": text for name, text in MINE.items()}) / "out", OLD)
    return out


def test_after_a_stop_at_any_step_the_folder_settles_on_the_old_or_the_new(folder, tmp_path, monkeypatch):
    def after_a_copy(change):
        def step(path, *arguments, **keys):
            stopped.append(shutil.copytree(folder, tmp_path / f"copy{len(stopped)}"))
            return change(path, *arguments, **keys)

        return step

    stopped = []
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink", "rename", "rmdir"):
            patch.setattr(Path, name, after_a_copy(getattr(Path, name)))
        save(folder, NEW)
    outcomes = []
    for copy in stopped:
        settle(copy)
        outcomes.append([OLD | MINE, NEW | MINE].index(contents(copy)))
        save(copy, {"a.txt": "third"})
        assert contents(copy) == {"a.txt": "third"} | MINE
    assert outcomes == sorted(outcomes) and set(outcomes) == {0, 1}


def test_files_of_which_there_is_no_record_are_moved_out_of_the_way_and_kept(folder):
    shutil.rmtree(folder / ".ssa")  # as an earlier release left it
    save(folder, NEW)
    (home,) = folder.glob("replaced-*")
    assert contents(home) == {"a.txt": "old", "gone.txt": "old", "grids/1.txt": "old"}
    assert (NEW | MINE | {"grids/2.txt": "old"}).items() <= contents(folder).items()


def test_a_file_that_is_edited_before_or_while_results_are_written_is_not_lost(folder):
    with replacing(folder, ["a.txt"]) as aside:
        (folder / "a.txt").write_text("meanwhile")
        write_lines(aside / "a.txt", ["new"])
    assert [path.read_text() for path in folder.glob("replaced-*/a.txt")] == ["meanwhile"]
    (folder / "grids/2.txt").write_text("corrected")
    with pytest.raises(InputError, match=r"2\.txt has been changed"):
        save(folder, NEW)
    ResultFolder(folder, ()).remove()
    assert sorted(contents(folder).values()) == ["corrected", "meanwhile", "mine", "mine"]
