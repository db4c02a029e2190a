"""Odd files, through whole commands."""

import os
import tracemalloc

import pytest
import soundfile
from sample_files import docx

import ssa


@pytest.mark.slow
@pytest.mark.parametrize("command", ["check", "align", "decode"])
def test_names_that_are_not_utf8_are_read_and_written_legibly(run, model_folder, voice, command):
    for path in list(voice.glob("take[01].*")):
        path.rename(voice / os.fsdecode(b"caf\xe9" + path.name[4:].encode()))
    folder = voice.rename(voice.with_name(os.fsdecode(b"Ren\xe9e")))
    soundfile.write(os.fsencode(folder / os.fsdecode(b"caf\xe91.flac")), [0.0, 0.0], 16000)
    run(command, model=model_folder("mono"), data=folder, out=(out := folder.parent / "out"), fails=command == "check")
    assert "Ren%E9e/caf%E91.flac holds only digital silence" in (out / "problems.csv").read_text(encoding="utf-8")
    if command != "check":
        assert "caf%E90 " in next(out.glob("[wh]*.ctm")).read_text(encoding="utf-8")


def test_a_word_file_is_aligned_and_a_pdf_is_named(voice, mono, problems):
    text = (voice / "take0.txt").read_text()
    (voice / "take0.txt").unlink()
    (voice / "take0.docx").write_bytes(docx(f"<w:p><w:r><w:t>{text}</w:t></w:r></w:p>"))
    (voice / "take1.txt").rename(voice / "take1.pdf")
    aligned = ssa.align(mono, ssa.Speech.load(ssa.read_corpus(voice), mono.features))
    assert len(aligned["take0"].words) == len(text.split())
    assert "has no transcript. If take1.pdf is its transcript" in problems["take1"]


def test_a_book_for_a_clip_is_refused_before_its_graph_is_built(voice, mono, problems):
    (voice / "take0.txt").write_text("The judge found a book. " * 2000)
    speech = ssa.Speech.load(ssa.read_corpus(voice / "take0.flac"), mono.features)
    tracemalloc.start()
    aligned = ssa.align(mono, speech)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not aligned and "it has 10000 words" in problems["take0"]
    assert peak < 30e6


def test_missing_audio_is_told_even_when_the_features_come_from_the_cache(voice, tmp_path, problems):
    soundfile.write(path := tmp_path / "a.wav", soundfile.read(voice / "take0.flac")[0], 16000)
    path.write_bytes(path.read_bytes()[:-9600])
    for _ in range(2):
        problems.clear()
        ssa.Speech.load(ssa.read_corpus(path), cache=tmp_path / "cache")
        assert problems[str(path)].startswith("0.3 s of its")
