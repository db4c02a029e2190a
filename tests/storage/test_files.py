from pathlib import Path

import pytest

import ssa
from ssa.storage.files import write_lines


def test_names_that_differ_only_in_case_get_files_that_differ_in_more(run, model_folder, voice, tmp_path):
    rows = [
        f"{audio},{('Anna', 'anna')[n % 2]},{audio.with_suffix('.txt').read_text().split(',')[0].strip()}"
        for n, audio in enumerate(sorted(voice.glob("*.flac")))
    ]
    write_lines(data := tmp_path / "metadata.csv", ["file,speaker,text", *rows])
    write_lines(pool := tmp_path / "pool.txt", ["The judge found a book.", "Two cooks."])
    keys = {"model": model_folder("mono"), "data": data}
    adapted = run("adapt", **keys)
    for folder in (
        adapted / "profiles",
        run("select", pool=pool, **keys) / "scripts",
        run("align", segments=True, **keys) / "segments",
    ):
        assert len({path.stem.lower() for path in folder.iterdir()}) == 2
    profiles = ssa.load(keys["model"], profiles=adapted).profiles
    for name in ("anna", "Anna", "anna"):
        profiles[name].save(tmp_path / "again")
    assert sorted(profiles) == ["Anna", "anna"] and len(list((tmp_path / "again").glob("*.json"))) == 2


def test_a_file_that_grows_too_large_is_named(run, model_folder, voice):
    resource, model = pytest.importorskip("resource"), model_folder("mono")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        message = run("align", model=model, data=voice, cache="small", fails=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"{Path('small/features')}" in message and "File too large. The disk or a limit" in message
