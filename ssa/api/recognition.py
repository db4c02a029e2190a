"""`System.evaluate`"""

import textwrap
import time
from collections import defaultdict
from itertools import product

from ssa.adaptation.profiles import Profiles
from ssa.api import cached_labels, corpora, hypotheses, models, partners, transcripts
from ssa.api.job import Job
from ssa.api.report_pages import Recognized, add_decoding_page
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.kernels.lattice import Lattice
from ssa.recognition.recognizer import Recognizer
from ssa.reports.tables import Table, counts_table
from ssa.search.decoding.decoder import Decoder, LatticeReader
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import Words
from ssa.settings.commands import Decode, RecognizingCommand
from ssa.text.orthography.orthography import Orthography

_WEIGHTS, _PENALTIES = (0.7, 0.85, 1.0, 1.15, 1.3), (-1.0, -0.5, 0.0, 0.5, 1.0)  # in units of the LM weight
_RATES = {
    "letter": "Letter error, without spaces,",
    "toneless_letter": "Without tone, letter error",
    "toneless_word": "Without tone, word error",
    "reading": "The error of the readings, in morae or syllables,",
    "toneless_reading": "Without tone, the error of the readings",
}


class _Tuning:
    """The best words of each lattice under a grid of other LM weights and word penalties."""

    def __init__(self, decoder: Decoder) -> None:
        weight, penalty = decoder.beams[:2]
        self._decoder, self._grid = (
            decoder,
            [(weight * a, penalty + weight * b) for a, b in product(_WEIGHTS, _PENALTIES)],
        )
        self._pieces: list[tuple[Utterance, list[list[str]]]] = []

    def __call__(self, piece: Utterance, lattice: Lattice) -> None:
        self._pieces.append((piece, [self._decoder.words(lattice, *point) for point in self._grid]))

    def table(self, corpus: Corpus, said: Words, orthography: Orthography) -> Table:
        rows = []
        for number, point in enumerate(self._grid):
            recognized: Words = defaultdict(list)
            for piece, versions in sorted(self._pieces, key=lambda pair: pair[0].start):
                recognized[piece.whole or piece.id] += versions[number]
            rows.append([*point, hypotheses.scored(corpus.utterances, said, recognized, orthography).total.error_rate])
        return Table("The best weights for this speech", ["search.lm_weight", "search.word_penalty", "error %"], rows)


def _recognizer(job: Job[Decode], corpus: Corpus) -> tuple[Recognizer, Speech, Profiles]:
    model = models.model(job, corpus)
    speech, profiles = corpora.speech(job, corpus, model), models.profiles(job.settings.profiles, model)
    began = time.perf_counter()
    recognizer = models.recognizer(job, model, job.settings.lm, corpus)
    job.result.metrics |= {"graph_seconds": time.perf_counter() - began, "speech_seconds": speech.seconds}
    return recognizer, speech, profiles


def _recognized(
    job: Job[Decode],
    corpus: Corpus,
    recognizer: Recognizer,
    speech: Speech,
    profiles: Profiles,
    each: LatticeReader | None = None,
) -> dict[str, Hypothesis]:
    if not job.settings.partner:
        began = time.perf_counter()
        if each:
            found = recognizer.decoder.decode(*recognizer.adapted(speech, profiles), each)
        else:
            found = cached_labels.recognized(job.cache, recognizer, speech, profiles)
        job.result.metrics["search_seconds"] = seconds = time.perf_counter() - began
        job.result.add_figures(times_real_time=speech.seconds / seconds)
        return found
    if each:
        raise InputError("partner= votes on the model's best words. Leave out tune=true.")
    return voted(job, corpus, recognizer, speech, profiles)


def voted(
    job: Job[RecognizingCommand], corpus: Corpus, recognizer: Recognizer, speech: Speech, profiles: Profiles
) -> dict[str, Hypothesis]:
    if recognizer.decoder.unit != "word":
        raise InputError("partner= votes on the model's best words. Give an lm= of words.")
    others = partners.load(job, corpus, speech, recognizer, job.settings.lm)
    ours = [partner.decode(corpora.speech(job, corpus, partner.model)) for _, partner in others.ours]
    return recognizer.vote(speech, [output for _, output in others.outside], profiles, ours=ours)


def evaluate(job: Job[Decode]) -> Recognized:
    suffixes, template = transcripts.named_formats(job.settings.formats), transcripts.template_of(job.settings)
    corpus, result = corpora.corpus(job, untranscribed=bool(suffixes)), job.result
    if template and not suffixes:
        raise InputError(f"template={job.settings.template} has no use without formats=. Add formats=eaf or TextGrid.")
    recognizer, speech, profiles = _recognizer(job, corpus)
    tuning = _Tuning(recognizer.decoder) if job.settings.tune else None
    recognized = _recognized(job, corpus, recognizer, speech, profiles, tuning)
    said = hypotheses.add_hypotheses(job, recognizer, corpus.utterances, recognized, template)
    transcripts.add_files(result, result.transcripts.values(), suffixes)
    found = Recognized(corpus.utterances, said, hypotheses.words_of(recognized))
    add_decoding_page(result, corpus, recognizer.model, found, is_adapted=bool(profiles))
    if not (score := result.score):
        start = textwrap.shorten(" ".join(own.text for own in result.transcripts.values()), 200, placeholder=" …")
        result.notes.append(f"There is no transcript to score against. The words, which hyp.txt has, begin: {start}")
        return found
    title = f"{result.unit.capitalize()} errors"
    result.tables.append(counts_table(title, "speaker", score.by_speaker, score.total))
    for name, sentence in _RATES.items():
        if f"{name}_error_rate" in result.metrics and (name, result.unit) != ("letter", "character"):
            result.notes.append(f"{sentence} is {result.metrics[f'{name}_error_rate']:.2f}%.")
    if tuning:
        result.files["tuning.csv"] = (
            table := tuning.table(corpus, said, hypotheses.orthography_of(recognizer))
        ).write_csv
        result.tables.append(table._replace(rows=sorted(table.rows, key=lambda row: row[2])[:3]))  # type: ignore[arg-type,return-value]
    return found
