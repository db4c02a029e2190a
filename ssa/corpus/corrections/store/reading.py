"""The confirmed turns of a studio, for the other commands."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from ssa import events
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.corrections.store.database import Database
from ssa.corpus.corrections.store.edits import Edits
from ssa.corpus.corrections.store.recordings import digest_of, find_files, known_recordings, worked_on
from ssa.corpus.corrections.store.turns import StoredTurn, Turns
from ssa.corpus.layouts.paths import as_id
from ssa.corpus.utterances import Corpus, Utterance, sharing_audio


def as_utterance(turn: StoredTurn, like: Utterance) -> Utterance:
    """`like` is any utterance of its recording."""
    speaker, recording = as_id(turn.speaker) or like.speaker or "unnamed", like.recording_id
    name = f"{recording}-{speaker}-{round(1000 * turn.start):08d}-{round(1000 * turn.end):08d}"
    return Utterance(name, speaker, like.audio, turn.text, turn.start, turn.end, turn.channel, recording)


def _confirmed(path: Path, utterances: Iterable[Utterance]) -> Iterator[tuple[StoredTurn, Utterance]]:
    """Each with an utterance of the recording that has its audio."""
    by_file = {utterance.file: utterance for utterance in utterances if utterance.audio}
    with closing(Database(path)) as database:
        turns, known, precious = Turns(database), known_recordings(database), worked_on(database)
        if conflicts := Edits(turns).conflicts():
            events.caution(
                str(path), f"{len(conflicts)} edit(s) conflict, and are not used. Settle them in the studio."
            )
    root = path.parent.parent
    found = find_files(known, precious, root, by_file) if precious else {}
    files = {own.id: file for file, own in found.items()}
    for own in known:
        done = [turn for turn in turns.of(own.id) if not turn.is_open]
        if own.id in files:
            yield from ((turn, by_file[files[own.id]]) for turn in done)
        elif done and digest_of(root / own.path) != own.digest:  # or it is only left out, as by speakers=
            reason = f"data= does not have this recording, so its {len(done)} corrected turn(s) are not used."
            events.caution(own.path, reason)


def read_store(path: Path, utterances: Iterable[Utterance]) -> Iterator[Correction]:
    """By the names that the recordings have among `utterances`."""
    for turn, like in _confirmed(path, utterances):
        source, speaker = f"{path}, {like.recording_id} at {turn.start:g} s", as_id(turn.speaker) or None
        yield Correction(like.recording_id, turn.start, turn.end, turn.text or "", turn.draft or "", speaker, source)


def with_turns_in_place(corpus: Corpus, done: Sequence[Utterance]) -> Corpus:
    """What is not transcribed of their recordings gives way to these turns. No audio counts twice."""
    files = {utterance.audio for utterance in done}
    repeated = set(sharing_audio(done, (u for u in corpus.utterances if u.has_text and u.audio in files)))
    others = (u for u in corpus.utterances if u.has_text or u.audio not in files)
    return corpus.only([*others, *{u.id: u for u in done if u not in repeated}.values()])


def with_confirmed_turns(corpus: Corpus, path: Path) -> Corpus:
    """With the work in the store at `path`."""
    confirmed = _confirmed(path, corpus.utterances)
    return with_turns_in_place(corpus, [as_utterance(turn, like) for turn, like in confirmed if turn.text])
