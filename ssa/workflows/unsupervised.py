"""The part of `ssa adapt` that has no transcripts: partners, rounds, and how good the labels were."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.agreement import COVERAGE_BINS, Reliability, agreed, as_phones, coverage, stretches
from ssa.adaptation.context import Context
from ssa.adaptation.partners import read_output
from ssa.adaptation.recognizer import Recognizer
from ssa.adaptation.rounds import Output, Round, System, unsupervised
from ssa.adaptation.supervision import WordWeights
from ssa.corpus.layouts import kaldi
from ssa.corpus.utterances import Corpus
from ssa.features.speech import Speech
from ssa.reports.page import Page
from ssa.reports.tables import Table
from ssa.search.transcripts import references
from ssa.settings.commands import Adapt
from ssa.workflows import caches, inputs, outputs
from ssa.workflows.run import Run

WRITES = ("agreed",)
_WORDS_SHOWN = 15_000


class Rounds:
    """Runs all the rounds when it is made. Transcripts are looked at only afterwards, by `report`."""

    def __init__(
        self,
        run: Run,
        settings: Adapt,
        corpus: Corpus,
        context: Context,
        recognizer: Recognizer,
        speech: Speech,
    ) -> None:
        self._run, self._speech, self._unit = run, speech, recognizer.decoder.unit
        self._lexicon = context.model.lexicon.covering(
            map(str.lower, recognizer.decoder.tokens) if self._unit == "word" else ()
        )
        given = (
            []
            if settings.partner is None
            else settings.partner
            if isinstance(settings.partner, list)
            else [settings.partner]
        )
        paths = [Path(str(partner)) for partner in given]
        ours = [path for path in paths if (path / "model.json").exists()]
        self._names = [
            "model",
            *(path.absolute().name for path in sorted(paths, key=lambda path: path not in ours)),
        ]
        systems = [System(context, recognizer.decoder, speech)]
        # References were prepared for the main model alone.
        own = replace(settings, method="auto") if context.given_bank else settings
        for path in ours:
            model = inputs.with_words(Model.load(path, run.device), settings, corpus)
            partner = inputs.recognizer(run, model, settings.lm, corpus, settings.search)
            systems.append(System(Context(model, own), partner.decoder, inputs.speech(run, corpus, model)))
        outside = [
            read_output(path, speech, self._lexicon, self._unit, settings.encoding)
            for path in paths
            if path not in ours
        ]
        best_path = settings.supervision != "lattice"
        systems = [
            own._replace(heard=caches.heard(run, own.decoder, own.speech, best_path=best_path)) for own in systems
        ]
        self._rounds: list[Round] = []
        for latest in unsupervised(systems, outside, settings):
            self._rounds.append(latest._replace(profiles=[]))
            self.profiles = latest.profiles[0]

    def _weights(self, round_: Round) -> WordWeights:
        return round_.weights[0] or {name: [1.0] * len(own.tokens) for name, own in round_.outputs[0].items()}

    def _figures(self, round_: Round) -> tuple[dict[str, float], dict[str, dict[str, int]]]:
        heard, weights, utterances = round_.outputs[0], self._weights(round_), self._speech.utterances
        spans = [
            (token.end - token.start, weight)
            for name, own in heard.items()
            for token, weight in zip(own.tokens, weights[name])
        ]
        figures = {
            "speech kept %": 100
            * sum(span * weight for span, weight in spans)
            / max(sum(span for span, _ in spans), 1e-9)
        }
        kept = {self._unit: {name: (own.words, weights[name]) for name, own in heard.items()}}
        if self._unit == "word":
            kept["phone"] = {name: as_phones(*own, self._lexicon) for name, own in kept["word"].items()}
        for unit, own in kept.items():
            if said := references(utterances, self._lexicon, unit):
                found = Reliability.of((said[name], *own[name]) for name in said)
                figures |= {
                    f"{unit} precision %": 100 * found.precision,
                    f"{unit} recall %": 100 * found.recall,
                }
        if said := references(utterances, self._lexicon, self._unit):
            for name, output in zip(self._names, round_.outputs):
                figures[f"error of {name} %"] = outputs.scored(
                    utterances, said, outputs.words_of(output)
                ).total.error_rate
        covered = {}
        for speaker, own_speech in self._speech.speakers.items():
            counts = Counter(p for u in own_speech.utterances for p, weight in zip(*kept["phone"][u.id]) if weight)
            covered[speaker] = coverage(counts[phone] for phone in self._lexicon.phones)
        return figures, covered

    def report(self, page: Page) -> None:
        run, (figures, covered) = self._run, zip(*map(self._figures, self._rounds))
        for number, own in enumerate(figures, 1):
            events.record(
                number,
                {f"labels/{name.removesuffix(' %').replace(' ', '_')}": value for name, value in own.items()},
            )
        run.metrics["iterations"] = [own | {"coverage": counts} for own, counts in zip(figures, covered)]
        table = Table(
            "The labels of each iteration",
            ["iteration", *figures[0]],
            [[n, *own.values()] for n, own in enumerate(figures, 1)],
        )
        run.show(table)
        page.table(table)
        rows = [[n, speaker, *counts.values()] for n, own in enumerate(covered, 1) for speaker, counts in own.items()]
        page.table(Table("Phones by how often the labels hold them", ["iteration", "speaker", *COVERAGE_BINS], rows))
        last = self._rounds[-1]
        if (weights := last.weights[0]) is not None:
            kept = [
                own
                for u in self._speech.utterances
                for own in stretches(u, last.outputs[0][u.id].tokens, weights[u.id])
            ]
            kaldi.write(run.out / "agreed", kept)
            self._transcripts(page, last.outputs, weights)

    def _transcripts(self, page: Page, heard: list[Output], weights: WordWeights) -> None:
        page.heading("What was heard in the last iteration, with the kept stretches marked")
        room = _WORDS_SHOWN
        for shown, utterance in enumerate(self._speech.utterances):
            if room <= 0:
                page.text(
                    f"{len(self._speech.utterances) - shown} more utterances are not shown; agreed/text has "
                    "all that was kept."
                )
                break
            own = heard[0][utterance.id].tokens
            versions = {"model": [(token.text, weight > 0) for token, weight in zip(own, weights[utterance.id])]}
            for number, (name, output) in enumerate(zip(self._names[1:], heard[1:]), 1):
                tokens = output[utterance.id].tokens if utterance.id in output else []
                marked = {j for i, j in agreed(own, tokens).items() if weights[utterance.id][i]}
                versions[f"{number}: {name}"] = [(token.text, j in marked) for j, token in enumerate(tokens)]
            page.transcripts(utterance.id, versions)
            room -= len(own)
