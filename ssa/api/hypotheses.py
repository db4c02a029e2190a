"""Hypotheses and their errors, as parts of a result."""

from collections.abc import Mapping, Sequence

from ssa import events
from ssa.api.job import Job
from ssa.api.results import Result
from ssa.api.transcripts import of_hypotheses
from ssa.corpus.utterances import Utterance
from ssa.recognition.recognizer import Recognizer
from ssa.reports.tables import confusion_table, counts_table
from ssa.scoring.counts import Score, Transcripts, score
from ssa.scoring.writing import is_scored_by_characters, writing_errors
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import Words, reference_tokens
from ssa.settings.commands import Command
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.formats.nist import write_ctm
from ssa.transcript.transcript import Original

Hypotheses = Mapping[str, Hypothesis]
_MANY_UNKNOWN = 10  # per cent


def keyed_lines(utterances: Sequence[Utterance], tokens: Transcripts, orthography: Orthography) -> list[str]:
    return [f"{utterance.id} {orthography.join(tokens.get(utterance.id, ()))}".rstrip(" ") for utterance in utterances]


def orthography_of(recognizer: Recognizer) -> Orthography:
    """Phones are set apart by spaces in any language."""
    return recognizer.model.orthography if recognizer.decoder.unit == "word" else Orthography(spaced=True)


def words_of(hypotheses: Hypotheses) -> Words:
    return {name: hypothesis.words for name, hypothesis in hypotheses.items()}


def scored(
    utterances: Sequence[Utterance], said: Transcripts, recognized: Transcripts, orthography: Orthography
) -> Score:
    said, recognized = (
        {name: orthography.scored_units(own) for name, own in side.items()} for side in (said, recognized)
    )
    return score(said, recognized, {utterance.id: utterance.speaker for utterance in utterances}, ignore_case=False)


def summary(result: Score) -> dict[str, object]:
    return {
        **result.total.summary(),
        "by_speaker": {name: counts.summary() for name, counts in result.by_speaker.items()},
    }


def add_score(result: Result, found: Score, unit: str) -> None:
    result.score = found
    result.files["speakers.csv"] = counts_table("", "speaker", found.by_speaker, found.total).write_csv
    result.files["tokens.csv"] = counts_table("", unit, found.by_token, found.total).write_csv
    result.files["confusions.csv"] = confusion_table(found).write_csv
    result.metrics |= {"unit": unit, **summary(found)}
    result.add_figures(accuracy=found.total.accuracy, error_rate=found.total.error_rate)


def _note_unknown_words(result: Result, said: Words, known: set[str]) -> None:
    words = [word for sentence in said.values() for word in sentence]
    result.metrics["out_of_vocabulary"] = share = 100 * sum(word not in known for word in words) / max(len(words), 1)
    if share > _MANY_UNKNOWN:
        result.notes.append(
            f"{share:.0f}% of the words said are not in the language model, and so cannot be recognised. Give lm= an "
            "ARPA file or plenty of text like the speech, or use lm=subwords."
        )


def add_transcripts(
    job: Job[Command],
    utterances: Sequence[Utterance],
    recognized: Hypotheses,
    orthography: Orthography,
    template: tuple[Original, ...] = (),
) -> None:
    for name in (incomplete := sorted(name for name, hypothesis in recognized.items() if not hypothesis.complete)):
        reason = "the search reached no end of a sentence; this is its best so far. Try a wider search.beam."
        events.caution(name, reason)
    job.result.metrics["incomplete"] = len(incomplete)
    job.result.transcripts = of_hypotheses(utterances, recognized, orthography, template)


def add_hypotheses(
    job: Job[Command],
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    recognized: Hypotheses,
    template: tuple[Original, ...] = (),
) -> Words:
    """Returns the references. Every utterance gets a line, so one that could not be recognised counts as errors."""
    result, decoder, orthography = job.result, recognizer.decoder, orthography_of(recognizer)
    add_transcripts(job, utterances, recognized, orthography, template)
    result.add_lines("hyp.txt", keyed_lines(utterances, words_of(recognized), orthography))
    result.add_lines("utt2spk", (f"{utterance.id} {utterance.speaker}" for utterance in utterances))
    result.files["hyp.ctm"] = lambda path: write_ctm(path, *result.transcripts.values())
    if not (said := reference_tokens(utterances, recognizer.model.lexicon, decoder.unit)):
        return said
    for u in (u for u in utterances if u.id not in said and not u.unreadable_text):
        subject, what = (
            (u.recording_id, "has stretches without a transcript, which are")
            if u.transcript
            else (u.id, "has no transcript, so it is")
        )
        events.caution(subject, f"{u.audio} {what} recognised but not scored.")
    result.add_lines(
        "ref.txt", keyed_lines([utterance for utterance in utterances if utterance.id in said], said, orthography)
    )
    unit = "character" if is_scored_by_characters(said, orthography) else decoder.unit
    add_score(result, scored(utterances, said, words_of(recognized), orthography), unit)
    if decoder.unit == "word":
        errors = writing_errors(said, words_of(recognized), recognizer.model.lexicon)
        result.add_figures(**{f"{name}_error_rate": counts.error_rate for name, counts in errors.items()})
    if decoder.unit == "word" and not decoder.vocabulary.is_open:
        _note_unknown_words(result, said, set(decoder.tokens))
    return said
