"""How much can the choice of 60 seconds matter? Oracles that select on separate labelled speech.

python -m benchmarks.accuracy.selection_room MONO_MODEL CORPORA
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

import ssa
from ssa.adaptation.context import Context
from ssa.corpus.utterances import Corpus, Utterance
from ssa.scoring.bootstrap import paired_interval
from ssa.search.alignment.forced import Aligner
from ssa.search.spoken_words import reference_tokens
from ssa.selection.simulation import Simulation, Split, split_speakers
from ssa.storage.files import default_cache
from ssa.supervision.labelling.labels import LabelledSpeech
from ssa.supervision.transcripts import transcript_labels

_SECONDS, _DRAWS, _TAU = 60.0, 8, 20.0


def prepare(model: ssa.Model, corpus: Corpus, splits: list[Split]) -> Simulation:
    speech = ssa.Speech.load(corpus, model.features, default_cache())
    recognizer = ssa.Recognizer(model, "phones", ssa.SearchSettings(lattice_beam=1, beam=40))
    labels = transcript_labels(model, Aligner.for_speech(model, speech), speech, {})
    recognized = recognizer.decode(speech.only({u for split in splits for u in split.probe}))
    context = Context(model, ssa.AdaptationSettings(method="basis-cmllr+tree-map"))
    return Simulation(
        context, recognizer, speech, reference_tokens(corpus.utterances, model.lexicon, "phone"), recognized, labels
    )


def accuracies(stage: Simulation, split: Split, chosen: list[Utterance], *tests: list[Utterance]) -> list[float]:
    recognized = stage.recognizer.decode(
        stage.speech.only(u for test in tests for u in test), stage.adapt(split.probe + chosen)
    )
    words = {name: own.words for name, own in recognized.items()}
    return [ssa.score({u.id: stage.said[u.id] for u in test}, words).total.accuracy for test in tests]


def by(stage: Simulation, split: Split, criterion: str, seed: int) -> list[Utterance]:
    settings = ssa.SelectionSettings(criterion=criterion, seconds=_SECONDS)
    return [utterance for utterance, _ in stage.select(split, settings, seed, sequential=False)]


@torch.no_grad()
def by_oracle(stage: Simulation, split: Split, labelled: list[Utterance]) -> list[Utterance]:
    """Knowing the pool's audio, keep taking what most raises the MAP likelihood of `labelled` for each second."""
    model = stage.context.model
    pool = [u for u in split.pool if u.id in stage.labels]
    gaussians = next(iter(stage.adapt(split.probe).values())).emissions(model)
    gaussians = gaussians.replace(**dict(model.emissions.named_parameters()))  # only the feature transform stays

    def pulls(utterances: list[Utterance]) -> tuple[torch.Tensor, torch.Tensor]:
        stats = LabelledSpeech(stage.speech.only(utterances), stage.labels, model.front_end).statistics(gaussians)
        pull = (stats.first - stats.occupancy[:, None] * gaussians.means) / gaussians.variances.sqrt()
        return stats.occupancy[:, None].float(), pull.float()

    wanted_count, wanted = pulls(labelled)
    count, pull = pulls(split.probe)
    entries = []
    for i, utterance in enumerate(pool):
        own_count, own = pulls([utterance])
        seen = (own_count[:, 0] > 0.2).nonzero()[:, 0]
        entries.append((seen * 0 + i, seen, own_count[seen], own[seen]))
    owner, g, more_count, more = map(torch.cat, zip(*entries))
    seconds = torch.tensor([stage.speech.duration(u) for u in pool])
    left = _SECONDS
    chosen = []

    def worth(offsets: torch.Tensor, rows: torch.Tensor | slice) -> torch.Tensor:
        return (offsets * (wanted[rows] - 0.5 * wanted_count[rows] * offsets)).sum(1)

    while (seconds <= left).any():
        rise = (
            worth((pull[g] + more) / (_TAU + count[g] + more_count), g) - worth(pull / (_TAU + count), slice(None))[g]
        )
        best = int(
            (torch.zeros(len(pool)).index_add(0, owner, rise) / seconds)
            .masked_fill(seconds > left, -torch.inf)
            .argmax()
        )
        count[g[owner == best]] += more_count[owner == best]
        pull[g[owner == best]] += more[owner == best]
        left, seconds[best] = left - float(seconds[best]), torch.inf
        chosen.append(pool[best])
    return chosen


def show(name: str, differences: list[float]) -> None:
    print(f"{name}: {paired_interval(differences, [1] * len(differences))}", flush=True)


def on_librispeech(model: ssa.Model, corpora: Path) -> None:
    """Each speaker's 20 test utterances are halved: the oracles select on one half and are scored on the other."""
    corpus = ssa.read_corpus(corpora / "librispeech/dev")
    splits = list(split_speakers(corpus, 5, 20, 0).values())
    stage, greedy, best, covariances = prepare(model, corpus, splits), [], [], []
    for split in splits:
        a, b = split.test[:10], split.test[10:]
        draws = np.array([accuracies(stage, split, by(stage, split, "random", seed), a, b) for seed in range(_DRAWS)])
        oracle = [accuracies(stage, split, by_oracle(stage, split, one), other)[0] for one, other in ((a, b), (b, a))]
        greedy.append(float(np.mean(oracle) - draws.mean()))
        best.append((draws[draws[:, 0].argmax(), 1] + draws[draws[:, 1].argmax(), 0]) / 2 - draws.mean())
        covariances.append(np.cov(draws.T)[0, 1])
    show("likelihood oracle over random", greedy)
    show(f"most accurate of {_DRAWS} random choices over random", best)
    print(f"true standard deviation among random choices: {max(np.mean(covariances), 0) ** 0.5:.2f}")


def over_pool_sizes(model: ssa.Model, corpora: Path) -> None:
    """Intervals are over 3 speakers times 4 splits."""
    corpus = ssa.read_corpus(corpora / "arctic")
    splits = [split for seed in range(4) for split in split_speakers(corpus, 5, 95, seed).values()]
    stage = prepare(model, corpus, splits)
    ways: dict[str, Callable[[Split], list[Utterance]]] = {
        "kld": lambda split: by(stage, split, "kld", 0),
        "gain": lambda split: by(stage, split, "gain", 0),
        "oracle": lambda split: by_oracle(stage, split, split.test[55:]),
    }
    usual = [
        np.mean([accuracies(stage, s, by(stage, s, "random", seed), s.test[:55]) for seed in range(3)]) for s in splits
    ]
    for size in (40, 120, 400):
        for name, way in ways.items():
            found = [accuracies(stage, s, way(s._replace(pool=s.pool[:size])), s.test[:55])[0] for s in splits]
            show(f"arctic, pool of {size}, {name} over random", list(np.subtract(found, usual)))


if __name__ == "__main__":
    for study in (on_librispeech, over_pool_sizes):
        study(ssa.Model.load(sys.argv[1]), Path(sys.argv[2]))
