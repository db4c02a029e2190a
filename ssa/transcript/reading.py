"""A file of any timed format as a `Transcript`."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ssa.errors import InputError
from ssa.transcript import formats
from ssa.transcript.drafts import is_status, untouched_drafts
from ssa.transcript.formats.labels import PAUSES
from ssa.transcript.formats.rttm import read_rttm
from ssa.transcript.formats.word_json import read_json
from ssa.transcript.formats.word_table import read_words
from ssa.transcript.speaker_names import by_speaker, names_in
from ssa.transcript.speech_tiers import is_word_tier, naming_tier, speaker_of, speech_tiers
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.transcript import Original, Transcript, turns_at_pauses
from ssa.transcript.words import Token, Turn, Word, with_phones

_NO_NAMES = ("text", "words", "word")  # of tiers that say nothing of who speaks


def _speaker(tier: Tier) -> str:
    return "" if (name := speaker_of(tier)).lower() in _NO_NAMES and not tier.speaker else name


def _filled(tier: Tier) -> list[Interval]:
    return [entry for entry in tier.intervals if entry.text.strip() and entry.text.lower() not in PAUSES]


def _timed_words(tier: Tier, phones: Tier | None) -> tuple[Word, ...]:
    words = [Word(text, start, end, _speaker(tier)) for start, end, text in _filled(tier)]
    return with_phones(words, (Token(text, a, b) for a, b, text in (_filled(phones) if phones else ())))


def _turn(entry: Interval, speaker: str, inside: list[Word], *, is_draft: bool) -> Turn:
    """It takes the timed words that lie in it, but keeps its own text where somebody has changed that."""
    if "".join(word.text for word in inside) != "".join(entry.text.split()):
        inside = [Word(text, None, None) for text in entry.text.split()]
    words = tuple(word._replace(speaker=speaker) for word in inside)
    return Turn(speaker, entry.start, entry.end, words, is_draft=is_draft)


def _middle(word: Word) -> float:
    return ((word.start or 0) + (word.end or 0)) / 2


def _turns(
    turn_tiers: Sequence[Tier], words: dict[str, list[Word]], drafts: dict[str, set[Interval]]
) -> Iterator[Turn]:
    """`words` are by speaker. Those that lie in no turn make turns of their own."""
    left = {speaker: sorted(own, key=_middle) for speaker, own in words.items()}
    for tier in turn_tiers:
        names = (_speaker(tier), "_".join(_speaker(tier).split()), speaker_of(tier._replace(speaker=None)), "")
        own = next((left[name] for name in names if name in left), [])
        drafted = {draft[:2] for draft in drafts.get(tier.name, ())}
        for entry in _filled(tier):
            inside = slice(*(bisect_left(own, time, key=_middle) for time in (entry.start, entry.end)))
            yield _turn(entry, _speaker(tier), own[inside], is_draft=entry[:2] in drafted)
            del own[inside]
    for speaker, own in left.items():
        yield from turns_at_pauses(own, Turn(speaker, 0, 0, ()))


def _from_tiers(name: str, tiers: list[Tier], path: Path, wanted: str | None) -> Transcript:
    by_name, words, others = {tier.name: tier for tier in tiers}, defaultdict[str, list[Word]](list), list(tiers)
    for tier in (t for t in tiers if is_word_tier(t) and not any(" " in i.text.strip() for i in t.intervals)):
        phones = by_name.get(f"{tier.name[: -len('words')]}phones")
        words[_speaker(tier)] += _timed_words(tier, phones)
        others = [other for other in others if other is not tier and other is not phones]
    speech = [tier for tier in others if not tier.points]
    if formats.suffix_of(path) in formats.TIERED:
        speech = []
        with suppress(*[InputError] * bool(words and not wanted)):  # the words may be all the speech that it has
            speech = speech_tiers(others, path, wanted)
        if len(speech) == 1 and (names := names_in(naming_tier(others, wanted))).intervals:
            speech = by_speaker(speech[0], names, path)
    turns = tuple(sorted(_turns(speech, words, untouched_drafts(tiers)), key=lambda turn: turn.start))
    taken = {tier.name for tier in speech}
    rest = tuple(tier._replace(parent=None) for tier in others if tier.name not in taken and not is_status(tier))
    return Transcript(name, turns, tiers=rest, is_draft=bool(turns) and all(turn.is_draft for turn in turns))


def _read_all(path: Path, tiers: str | None, encoding: str | None) -> list[Transcript]:
    if formats.suffix_of(path) == ".csv":
        return read_words(path, encoding)
    if formats.suffix_of(path) == ".json" and (ours := read_json(path, encoding)):
        return [ours]
    if formats.suffix_of(path) == ".rttm":
        return [
            Transcript(name, tuple(Turn(speaker, start, end, ()) for start, end, speaker in sorted(turns)))
            for name, turns in read_rttm(path, encoding).items()
        ]
    by_recording = defaultdict(list)
    for tier in formats.read_tiers(path, encoding):
        by_recording[tier.recording or path.stem].append(tier)
    return [_from_tiers(name, own, path, tiers) for name, own in by_recording.items()]


def read_transcript(
    path: Path | str, *, recording: str | None = None, tiers: str | None = None, encoding: str | None = None
) -> Transcript:
    """Read the format that the suffix names.

    Args:
        recording: Which one, if the file holds several.
        tiers: Which tiers of a TextGrid or an ELAN file are speech, joined by `+`. By default those that seem to be.
        encoding: The code page, if the file is not Unicode.
    """
    path = Path(path).expanduser()
    found = _read_all(path, tiers, encoding) or [Transcript(path.stem, ())]
    if len(chosen := [own for own in found if recording in (None, own.recording)]) != 1:
        names = ", ".join(own.recording for own in found[:20])
        raise InputError(f"{path} holds the recordings {names}. Choose one of them with recording=.")
    if formats.suffix_of(path) not in formats.TIERED:
        return chosen[0]
    original = Original(path.absolute(), encoding, tiers, as_read=(chosen[0].turns, chosen[0].tiers))
    return replace(chosen[0], originals=(original,))
