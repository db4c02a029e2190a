"""`target=corrections`: choose the stretches to transcribe or correct, and write them for a person."""

import logging
from collections.abc import Mapping, Sequence

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.supervised import from_transcripts
from ssa.api import corpora, models
from ssa.api.job import Job
from ssa.api.keys import given
from ssa.api.results import Result
from ssa.api.selection.candidates import Candidates, chosen_by_sound
from ssa.api.selection.drafting import Drafter
from ssa.api.selection.outlook import add_outlook
from ssa.corpus.corrections.entries import AS_DRAFTED, NO_SPEECH, Correction
from ssa.corpus.corrections.table import EARLIER, STRETCHES
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.encoders.loading import find_weights
from ssa.features.speech import Speech
from ssa.reports.stretches import as_correction, as_drafts, shared_recordings, stretch_table
from ssa.search.results import Hypothesis
from ssa.selection.phrases import Phrase
from ssa.selection.transcript import Corrections, errors_for_each_expected, with_corrections_in_place
from ssa.settings.commands import Command, Select
from ssa.storage.files import file_name
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import divided

_SHOWN = 300
_ENOUGH_TO_TRAIN = 120.0  # seconds of transcribed speech
_IN_COPIES = (
    " Or correct the drafts in the copies of your own files, in elan/ or textgrids/. There, change the draft status of "
    "one that is right to ok."
)
log = logging.getLogger(__name__)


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


def _how_to_go_on(chosen: Sequence[Phrase]) -> str:
    in_copies, has_drafts = [bool(p.utterance.originals) for p in chosen], any(phrase.draft for phrase in chosen)
    fill = (
        f"Fill in the text column of {STRETCHES}{', or the text tier in textgrids/ or elan/' * (not all(in_copies))}."
    )
    if not has_drafts:
        return (
            f"{fill}{' Or fill in the copies of your own files, in elan/ or textgrids/.' * any(in_copies)} Type "
            f"{NO_SPEECH} where nobody speaks. Then give their folder as corrections= to train, with the same encoder=."
        )
    return (
        f"{fill} Type {AS_DRAFTED} where the draft is right, and {NO_SPEECH} where nobody speaks."
        f"{_IN_COPIES * any(in_copies)} Then give their folder as corrections= to train, adapt or select."
    )


def _tell_of_errors(result: Result, left: float, here: float, chosen: Sequence[Phrase]) -> None:
    result.add_figures(errors_left=left, errors_in_stretches=here)
    if chosen:
        result.tell(f"About {left:.0f} word errors remain in the transcript, and about {here:.0f} of them are chosen.")


def _offer(job: Job[Select], corpus: Corpus, chosen: Sequence[Phrase], done: Sequence[Correction]) -> None:
    result, seconds = job.result, sum(phrase.end - phrase.start for phrase in chosen)
    result.add_figures(stretches=len(chosen), seconds=seconds)
    if chosen:
        result.tell(f"The {len(chosen)} stretches last {seconds:.0f} s. {_how_to_go_on(chosen)}")
    else:
        result.tell("Nothing is left to correct that fits the budget.")
    add_stretches(job, corpus, chosen)
    for own in as_drafts(chosen, shared_recordings(corpus.utterances)):
        for is_elan in [original.is_elan for original in own.originals[:1]] or (False, True):
            name = file_name(own.recording)
            result.files[f"elan/{name}.eaf" if is_elan else f"textgrids/{name}.TextGrid"] = own.save
    if done:
        result.files[EARLIER] = stretch_table(done, is_done=True).write_csv


def _has_no_model(job: Job[Select]) -> bool:
    """`encoder=` alone may also say where the ready model's encoder is, if the purpose is a transcript."""
    settings = job.settings
    if settings.model is not None or settings.encoder is None:
        return False
    if settings.purpose == "model":
        return True
    own = models.base_model(job).features.encoder_checksum
    if find_weights(settings.features, given(settings.encoder) or settings.encoder).checksum != own:
        raise InputError(
            f"encoder={settings.encoder} is not that of the ready English model. Give your model=, or add "
            "purpose=model to choose the first minutes of a language that has no model yet."
        )
    return False


def _first_minutes(job: Job[Select], corpus: Corpus, done: Corrections) -> list[Phrase]:
    if unusable := [key for key in ("test", "partner") if getattr(job.settings, key)]:
        raise InputError(f"{unusable[0]}= needs a model of the language. Give model=, or leave it out.")
    speech = with_corrections(corpora.training_speech(job, corpus), done)
    if (seconds := divided(speech)[0].seconds) >= _ENOUGH_TO_TRAIN:
        log.info(
            "%.0f minutes are transcribed. Train on them and give model=, for drafts and a better choice.", seconds / 60
        )
    return chosen_by_sound(speech, job.settings, job.settings.seed)


def _with_drafts(job: Job[Select], corpus: Corpus, done: Corrections, entries: Sequence[Correction]) -> list[Phrase]:
    model = models.model(job, corpus)
    speech = corpora.speech(job, corpus, model)
    written = divided(corrected := with_corrections(speech, done))[0]
    drafter = Drafter(job, corpus, model, speech.part(u for u in speech.utterances if not u.has_text or u.id in done))
    with events.collected():  # the profiles serve only the drafts; `ssa adapt` tells of what does not fit
        profiles = from_transcripts(Context(model, job.settings), written).profiles if written.utterances else {}
    candidates = Candidates(corrected, drafter, drafts := drafter.adapted(profiles), entries)
    places = candidates.choose(job.settings, job.settings.seed)
    chosen = [candidates.phrases[place] for place in places]
    if job.settings.purpose == "model":
        add_outlook(job, model, candidates)
    else:
        scale = errors_for_each_expected(drafter.unadapted, done, model.lexicon, is_voted=bool(drafter.partners))
        errors = scale * candidates.expected.errors
        _tell_of_errors(job.result, float(errors.sum()), float(errors[places].sum()), chosen)
    _add_transcript(job, speech, drafts, done, model)
    return chosen


def select_stretches(job: Job[Select], corpus: Corpus) -> None:
    done = corpora.corrections(job, corpus)
    entries = [entry for own in done.values() for entry in own]
    chosen = _first_minutes(job, corpus, done) if _has_no_model(job) else _with_drafts(job, corpus, done, entries)
    _offer(job, corpus, chosen, entries)
