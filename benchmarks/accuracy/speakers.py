"""Who speaks when, by pyannote.metrics with a collar of 0.25 s on each side."""

import random
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import soundfile

import ssa
from benchmarks.bench import Bench
from ssa.corpus.audio import duration
from ssa.diarization.gaps import with_speech_of_gaps
from ssa.diarization.turns import with_turns
from ssa.reports.tables import Table

Turns = list[tuple[float, float, str]]
RATE = 16_000
HEADER = ["", "wrong speaker %", "missed %", "false alarm %", "diarisation error %", "number right"]


def conversation(bench: Bench, seed: int, voices: int, minutes: float) -> tuple[Path, list[ssa.Utterance]]:
    """LibriSpeech's voices in turn, until the time is up or only one has anything left to say."""
    chance, speakers = random.Random(seed), ssa.read_corpus(bench.corpora / "librispeech/dev").speakers
    left = {
        name: chance.sample(speakers[name], len(speakers[name])) for name in chance.sample(sorted(speakers), voices)
    }
    path, turns, start = bench.out / f"conversation-{seed}-{minutes:g}.wav", list[ssa.Utterance](), 0.0
    with soundfile.SoundFile(path, "w", RATE, 1) as file:
        while start < 60 * minutes and (
            names := [n for n in left if left[n] and not (turns and turns[-1].speaker == n)]
        ):
            said = left[chance.choice(names)].pop()
            file.write(samples := soundfile.read(said.audio)[0])
            end = start + len(samples) / RATE
            turns.append(ssa.Utterance(f"{len(turns):04d}", said.speaker, path, said.text, start, end, None, path.stem))
            start = end
    return path, turns


def _as_turns(utterances: Iterable[ssa.Utterance]) -> Turns:
    return [(own.start, own.end or 0, own.speaker) for own in utterances]


def _found(audio: Path, count: int | None = None) -> Turns:
    return _as_turns(with_turns(ssa.Corpus(audio, (ssa.Utterance("talk", "all", audio),)), count).utterances)


def _between(audio: Path, marked: Turns, others: Turns) -> Turns:
    """The voices in the times of the `others`, by those of the turns that are marked."""
    rows = [*marked, *((start, end, "") for start, end, _ in others)]
    own = (
        ssa.Utterance(str(n), who, audio, None, a, b, None, "talk", is_gap=not who)
        for n, (a, b, who) in enumerate(rows)
    )
    return _as_turns(u for u in with_speech_of_gaps(ssa.Corpus(audio, tuple(own))).utterances if not u.id.isdigit())


def scored(name: str, trials: Sequence[tuple[Path, Turns, Turns]], *, names_count: bool = False) -> list[object]:
    from pyannote.core import Annotation, Segment, Timeline
    from pyannote.metrics.diarization import DiarizationErrorRate
    from pyannote.metrics.identification import IdentificationErrorRate

    metric = (IdentificationErrorRate if names_count else DiarizationErrorRate)(collar=0.5)
    for audio, *sides in trials:
        annotations = [Annotation(), Annotation()]
        for annotation, turns in zip(annotations, sides):
            for number, (start, end, speaker) in enumerate(turns):
                annotation[Segment(start, end), number] = speaker
        metric(*annotations, uem=Timeline([Segment(0, duration(audio))]))
    shares = [100 * metric[kind] / metric["total"] for kind in ("confusion", "missed detection", "false alarm")]
    right = sum(len({turn[2] for turn in said}) == len({turn[2] for turn in found}) for _, said, found in trials)
    return [name, *shares, 100 * abs(metric), f"{right} of {len(trials)}"]


def _halves(turns: Turns) -> tuple[Turns, Turns]:
    """Every other turn of each speaker, and the rest."""
    is_odd = [sum(other[2] == turn[2] for other in turns[:place]) % 2 for place, turn in enumerate(turns)]
    return [t for t, odd in zip(turns, is_odd) if not odd], [t for t, odd in zip(turns, is_odd) if odd]


def real_conversations(bench: Bench) -> dict[str, dict[Path, Turns]]:
    def turns_of(path: Path) -> Turns:
        return [(turn.start, turn.end, turn.speaker) for turn in ssa.read_transcript(path).turns]

    sarawak = {path: turns_of(path.with_suffix(".rttm")) for path in sorted(bench.corpora.glob("sarawak/*.opus"))}
    ami = {path: turns_of(path.with_suffix(".stm")) for path in sorted(bench.corpora.glob("ami/*.opus"))}
    return {"sarawak": sarawak, "ami": ami}


def measure(bench: Bench) -> Iterator[Table]:
    rows, real = [], real_conversations(bench)
    for name, corpus in real.items():
        for how, is_given, most in (("one label", True, 1), ("found", False, 99), ("number given", True, 99)):
            counts = {path: min(most, len({t[2] for t in said})) if is_given else None for path, said in corpus.items()}
            rows.append(scored(f"{name}, {how}", [(p, said, _found(p, counts[p])) for p, said in corpus.items()]))
    trials = [
        (path, rest, _between(path, marked, rest))
        for path, said in real["sarawak"].items()
        for marked, rest in [_halves(said)]
    ]
    rows.append(scored("sarawak, every other turn marked", trials, names_count=True))
    made = (conversation(bench, seed, 2 + seed % 5, 20) for seed in range(10))
    rows.append(scored("librispeech, found", [(path, _as_turns(said), _found(path)) for path, said in made]))
    yield Table("Who speaks when", HEADER, rows)
