"""`target=corrections`: recognise, choose the stretches to correct, and write them for a person."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.profiles import Profiles
from ssa.adaptation.supervised import from_transcripts
from ssa.api import cached_labels, corpora, models, partners
from ssa.api.job import Job
from ssa.api.results import Result
from ssa.corpus.corrections.entries import AS_DRAFTED, NO_SPEECH
from ssa.corpus.corrections.table import EARLIER, STRETCHES
from ssa.corpus.utterances import Corpus
from ssa.features.speech import Speech
from ssa.reports.stretches import as_correction, as_drafts, shared_recordings, stretch_table
from ssa.search.results import Hypothesis
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import Phrase, phrases_of
from ssa.selection.transcript import Corrections, errors_for_each_expected, with_corrections_in_place
from ssa.settings.commands import Command, Select
from ssa.storage.files import file_name
from ssa.supervision import Output
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import divided
from ssa.supervision.vote import voted

_SHOWN = 300
_IN_COPIES = (
    " Or correct the drafts in the copies of your own files, in elan/ or textgrids/. There, change the draft status of "
    "one that is right to ok."
)


class Drafter:
    """Recognises speech, in a vote if there are partners."""

    def __init__(self, job: Job[Select], corpus: Corpus, model: Model, speech: Speech) -> None:
        lm = None if job.settings.lm in ("phones", "syllables") else job.settings.lm
        self._cache, self._speech = job.cache, speech.without_text()
        self.recognizer = models.recognizer(job, model, lm, corpus)
        others = partners.load(job, corpus, self._speech, self.recognizer, lm)
        self._ours = [r.decode(self._speech.with_features(r.model.features)) for _, r in others.ours]
        self._outside = [output for _, output in others.outside]
        self.partners: list[Output] = [*self._ours, *self._outside]

    @cached_property
    def unadapted(self) -> dict[str, Hypothesis]:
        decoded = cached_labels.decoded(self._cache, self.recognizer.decoder, self._speech)
        if not self.partners:
            return decoded.hypotheses
        return voted(self.recognizer.decoder, decoded, {}, self._ours, self._outside).hypotheses

    def adapted(self, profiles: Profiles) -> dict[str, Hypothesis]:
        """Only the speakers who have a profile are recognised again."""
        speech = self._speech.part(u for u in self._speech.utterances if u.speaker in profiles)
        if not speech.utterances:
            return self.unadapted
        if not self.partners:
            return self.unadapted | self.recognizer.decode(speech, profiles)
        ours, outside = (
            [{u.id: o[u.id] for u in speech.utterances if u.id in o} for o in own]
            for own in (self._ours, self._outside)
        )
        return self.unadapted | self.recognizer.vote(speech, outside, profiles, ours=ours)


def add_stretches(job: Job[Command], corpus: Corpus, chosen: Sequence[Phrase]) -> None:
    shared = shared_recordings(corpus.utterances)
    job.result.chosen = [as_correction(phrase, shared) for phrase in chosen]
    table = stretch_table(job.result.chosen, is_done=False)
    job.result.files[STRETCHES] = table.write_csv
    job.result.page.table(table._replace(rows=table.rows[:_SHOWN]).without("text"))


def _add_transcript(
    job: Job[Command], speech: Speech, drafts: Mapping[str, Hypothesis], done: Corrections, model: Model
) -> None:
    def words(name: str, text: str | None) -> list[str]:
        if text and name not in drafts:
            return text.split()
        return [token.text for token in with_corrections_in_place(drafts[name].tokens, done.get(name, ()))]

    lines = (f"{u.id} {model.orthography.join(words(u.id, u.text))}".rstrip(" ") for u in speech.utterances)
    job.result.add_lines("transcript.txt", lines)


def _tell(result: Result, errors: np.ndarray, places: list[int], chosen: Sequence[Phrase]) -> None:
    left, here, seconds = float(errors.sum()), float(errors[places].sum()), sum(p.end - p.start for p in chosen)
    result.add_figures(stretches=len(chosen), seconds=seconds, errors_left=left, errors_in_stretches=here)
    summary = (
        f"About {left:.0f} word errors remain in the transcript, and about {here:.0f} of them are in these "
        f"{len(chosen)} stretches, which last {seconds:.0f} s."
    )
    in_copies = [bool(phrase.utterance.originals) for phrase in chosen]
    how = (
        f"Fill in the text column of {STRETCHES}{', or the text tier in textgrids/ or elan/' * (not all(in_copies))}. "
        f"Type {AS_DRAFTED} where the draft is right, and {NO_SPEECH} where nobody speaks."
        + _IN_COPIES * any(in_copies)
        + " Then give their folder as corrections= to train, adapt or select."
    )
    for line in (summary, how) if chosen else ("Nothing is left to correct that fits the budget.",):
        result.tell(line)


def select_stretches(job: Job[Select], corpus: Corpus) -> None:
    done, model = corpora.corrections(job, corpus), models.model(job, corpus)
    speech = corpora.speech(job, corpus, model)
    written, rest, covered = divided(with_corrections(speech, done))
    untranscribed = speech.part(u for u in speech.utterances if not u.has_text or u.id in done)
    drafter, entries = Drafter(job, corpus, model, untranscribed), [e for own in done.values() for e in own]
    with events.collected():  # the profiles serve only the drafts; `ssa adapt` tells of what does not fit
        profiles = from_transcripts(Context(model, job.settings), written).profiles if written.utterances else {}
    drafts, is_voted = drafter.adapted(profiles), bool(drafter.partners)
    phrases = phrases_of(rest, drafts, covered, model.orthography)
    expected = ExpectedErrors(model, phrases, entries, is_voted=is_voted)
    places = expected.choose(job.settings, job.settings.seed)
    chosen = [phrases[place] for place in places]
    scale = errors_for_each_expected(drafter.unadapted, done, model.lexicon, is_voted=is_voted)
    _tell(job.result, scale * expected.errors, places, chosen)
    add_stretches(job, corpus, chosen)
    for own in as_drafts(chosen, shared_recordings(corpus.utterances)):
        for is_elan in [original.is_elan for original in own.originals[:1]] or (False, True):
            name = file_name(own.recording)
            job.result.files[f"elan/{name}.eaf" if is_elan else f"textgrids/{name}.TextGrid"] = own.save
    _add_transcript(job, speech, drafts, done, model)
    if entries:
        job.result.files[EARLIER] = stretch_table(entries, is_done=True).write_csv
