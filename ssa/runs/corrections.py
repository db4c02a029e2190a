"""`ssa select target=corrections`: recognise, choose the stretches to correct, and write them for a person."""

import logging
import shlex
from collections.abc import Mapping, Sequence
from functools import cached_property

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.profiles import Profiles
from ssa.adaptation.supervised import from_transcripts
from ssa.corpus.corrections import read_corrections
from ssa.corpus.corrections.entries import AS_DRAFTED, NO_SPEECH
from ssa.corpus.corrections.table import EARLIER, STRETCHES
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.page import Page
from ssa.reports.stretches import as_correction, shared_recordings, stretch_table, write_drafts
from ssa.runs import caches, inputs, partners
from ssa.runs.folder import REPLACED
from ssa.runs.run import Run
from ssa.search.results import Hypothesis
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import Phrase, phrases_of
from ssa.selection.transcript import Corrections, errors_for_each_expected, with_corrections_in_place
from ssa.settings.commands import Select
from ssa.storage.files import write_lines
from ssa.supervision import Output
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import divided
from ssa.supervision.vote import voted

WRITES = (STRETCHES, EARLIER, "textgrids", "elan", "transcript.txt")
_SHOWN = 300
log = logging.getLogger(__name__)


class Drafter:
    """Recognises speech, in a vote if there are partners."""

    def __init__(self, run: Run, settings: Select, corpus: Corpus, model: Model, speech: Speech) -> None:
        lm = None if settings.lm in ("phones", "syllables") else settings.lm
        self._run, self._speech = run, speech.without_text()
        self.recognizer = inputs.recognizer(run, model, lm, corpus, settings.search)
        others = partners.load(run, settings, corpus, self._speech, self.recognizer, lm)
        self._ours = [r.decode(self._speech.with_features(r.model.features)) for _, r in others.ours]
        self._outside = [output for _, output in others.outside]
        self.partners: list[Output] = [*self._ours, *self._outside]

    @cached_property
    def unadapted(self) -> dict[str, Hypothesis]:
        decoded = caches.decoded(self._run, self.recognizer.decoder, self._speech)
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


def protect_edits(run: Run) -> None:
    """`overwrite=true` has moved an earlier run's files aside. Failing here puts them back."""
    if (run.out / REPLACED / STRETCHES).exists() and read_corrections(run.out / REPLACED, run.settings.encoding):
        raise InputError(f"{run.out} holds a person's corrections. Give it as corrections=, with another out=.")


def write_stretches(run: Run, corpus: Corpus, chosen: Sequence[Phrase], page: Page) -> None:
    shared = shared_recordings(corpus.utterances)
    table = stretch_table([as_correction(phrase, shared) for phrase in chosen], is_done=False)
    table.write_csv(run.out / STRETCHES)
    page.table(table._replace(rows=table.rows[:_SHOWN]).without("text"))


def _write_transcript(run: Run, speech: Speech, drafts: Mapping[str, Hypothesis], done: Corrections) -> None:
    def words(name: str, text: str | None) -> list[str]:
        if text and name not in drafts:
            return text.split()
        return [token.text for token in with_corrections_in_place(drafts[name].tokens, done.get(name, ()))]

    write_lines(run.out / "transcript.txt", (" ".join([u.id, *words(u.id, u.text)]) for u in speech.utterances))


def _tell(
    run: Run, page: Page, expected: ExpectedErrors, places: list[int], chosen: Sequence[Phrase], scale: float
) -> None:
    left, here = (scale * float(errors.sum()) for errors in (expected.errors, expected.errors[places]))
    seconds = sum(phrase.end - phrase.start for phrase in chosen)
    run.results({"stretches": len(chosen), "seconds": seconds, "errors_left": left, "errors_in_stretches": here})
    summary = (
        f"About {left:.0f} word errors remain in the transcript, and about {here:.0f} of them are in these "
        f"{len(chosen)} stretches, which last {seconds:.0f} s."
    )
    how = (
        f"Fill in the text column of {STRETCHES}, or the text tier in textgrids/ or elan/. Type {AS_DRAFTED} where the "
        f"draft is right, and {NO_SPEECH} where nobody speaks. Then give corrections={shlex.quote(str(run.out))} to "
        "train, adapt or select."
    )
    for line in (summary, how) if chosen else ("Nothing is left to correct that fits the budget.",):
        page.text(line)
        log.info("%s", line)


def select_stretches(settings: Select, run: Run, corpus: Corpus, page: Page) -> None:
    done, model = inputs.corrections(settings, corpus), inputs.model(run, settings, corpus)
    speech = inputs.speech(run, corpus, model)
    written, rest, covered = divided(with_corrections(speech, done))
    untranscribed = speech.part(u for u in speech.utterances if not u.has_text or u.id in done)
    drafter, entries = Drafter(run, settings, corpus, model, untranscribed), [e for own in done.values() for e in own]
    with events.collected():  # the profiles serve only the drafts; `ssa adapt` tells of what does not fit
        profiles = from_transcripts(Context(model, settings), written).profiles if written.utterances else {}
    drafts, is_voted = drafter.adapted(profiles), bool(drafter.partners)
    phrases = phrases_of(rest, drafts, covered)
    expected = ExpectedErrors(model, phrases, entries, is_voted=is_voted)
    chosen = [phrases[place] for place in places] if (places := expected.choose(settings, settings.seed)) else []

    _tell(
        run,
        page,
        expected,
        places,
        chosen,
        errors_for_each_expected(drafter.unadapted, done, model.lexicon, is_voted=is_voted),
    )
    write_stretches(run, corpus, chosen, page)
    write_drafts(run.out, chosen, shared_recordings(corpus.utterances))
    _write_transcript(run, speech, drafts, done)
    if entries:
        stretch_table(entries, is_done=True).write_csv(run.out / EARLIER)
