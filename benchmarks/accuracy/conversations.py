"""Whole conversations against the linguists' own turns: trained on six of `sarawak`, and tested on two, in turn."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import ssa
from benchmarks.bench import Bench
from ssa.diarization.turns import with_turns
from ssa.reports.tables import Table
from ssa.scoring.counts import ErrorCounts


def _folder(path: Path, files: Iterable[Path]) -> Path:
    path.mkdir(parents=True, exist_ok=True)
    for file in (file for file in files if not (path / file.name).exists()):
        shutil.copyfile(file, path / file.name)
    return path


def _segments(transcript: ssa.Transcript, system: ssa.System) -> list[dict[str, object]]:
    return [
        {
            "session_id": transcript.recording,
            "speaker": turn.speaker,
            "start_time": turn.start,
            "end_time": turn.end,
            "words": " ".join("".join(system.model.lexicon.tokenize(turn.text)).replace("<unk>", "")),
        }
        for turn in transcript.turns
    ]


def measure(bench: Bench) -> Iterator[Table]:
    from meeteval.io import SegLST
    from meeteval.wer import cp_word_error_rate

    recordings = sorted((bench.corpora / "sarawak").glob("*.opus"))
    letters, with_speakers = defaultdict[str, list[ErrorCounts]](list), defaultdict[str, int](int)
    for fold in range(4):
        tested, out = recordings[fold::4], bench.out / f"sarawak-{fold}"
        everything = _folder(
            bench.out / "sarawak", (f for own in recordings for f in (own, own.with_suffix(".TextGrid")))
        )
        corpus = ssa.read_corpus(everything, tiers="Sarawak")
        is_tested = {u.id: u.recording in {own.stem for own in tested} for u in corpus.utterances}
        if not (out / "model.json").exists():
            ssa.System.train(
                corpus.only(u for u in corpus.utterances if not is_tested[u.id]), language="ms", encoder="whisper-base"
            ).save(out)
        system, turns = ssa.load(out), corpus.only(u for u in corpus.utterances if is_tested[u.id])
        whole = ssa.read_corpus(_folder(bench.out / f"sarawak-whole-{fold}", tested))
        results = {
            "decode, the linguists' turns": system.evaluate(turns),
            "decode, the turns that are found": system.evaluate(with_turns(whole)),
            "transcribe, whole files": system.transcribe(whole),
        }
        for audio in tested:
            said = _segments(ssa.read_transcript(audio.with_suffix(".TextGrid"), tiers="Sarawak"), system)
            for name, result in results.items():
                heard = _segments(result.transcripts[audio.stem], system)
                sides = ({"all": " ".join(str(own["words"]) for own in side).split()} for side in (said, heard))
                letters[name].append(ssa.score(*sides).total)
                with_speakers[name] += cp_word_error_rate(SegLST(said), SegLST(heard)).errors
    rows = []
    for name, counts in letters.items():
        total = sum(own.tokens for own in counts)
        kinds = [sum(getattr(own, kind) for own in counts) for kind in ("errors", "deletions", "insertions")]
        rows.append([name, *(100 * count / total for count in (*kinds, with_speakers[name]))])
    yield Table("Sarawak Malay", ["", "letter error %", "deleted", "inserted", "by speaker (cp) %"], rows)
