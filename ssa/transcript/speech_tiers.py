"""Which tiers of a TextGrid or an ELAN file hold what was said, as opposed to phones, translations and notes."""

import re
import statistics
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ssa import events
from ssa.errors import InputError
from ssa.transcript.drafts import drafted_tier, is_status
from ssa.transcript.formats.labels import PAUSES
from ssa.transcript.speaker_names import UNNAMED, holds_names
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Timeline

_APART = r"(?<![^\W\d_])(?:{})(?![^\W\d_])"
_NOT_SPEECH = re.compile(
    _APART.format(
        r"(?i:phon(?:e|eme)?s?|phonetics?|ipa|sampa|syll(?:able)?s?|notes?|comments?|remarks?|transl(?:ation)?s?|"
        r"gloss(?:es)?|gls|morph(?:eme)?s?|gestures?|gaze|noises?|events?|tones|tobi|breaks|misc|segnum|pos|"
        r"traduction|traducción|tradução|übersetzung|kommentare?|commentaires?|notas|перевод)"
        r"|ft[a-z]?|ge|gn|mb|ps|nt|ref|lit|tone|(?<!ORT-)MAU|KAN|MAS|KAS"  # Toolbox's markers, and WebMAUS's
    )
)
_SPEECH = re.compile(_APART.format(r"(?i:text|tx|txt|transcript(?:ion)?|orth(?:ography)?|utterances?|sentences?)"))
_WORDS = re.compile(r"(?i)(?:(.+?)(?: - \d+)? - )?words?|ORT(?:-MAU)?")
_LONGEST_PHONE = 0.12  # seconds, for the median
_FEW = 0.2  # of the words


def _is_speech(text: str) -> bool:
    return text.lower() not in PAUSES and bool(re.search(r"[^\W_]", text))


def spoken(tier: Tier) -> Tier:
    """Without the intervals that are blank, mark a pause, or hold only signs such as ♪. Plain text is kept as it is."""
    intervals = (entry._replace(text=entry.text.strip()) for entry in tier.intervals)
    kept = (entry for entry in intervals if _is_speech(entry.text) or (entry.text and not entry.has_times))
    return tier._replace(intervals=tuple(kept))


def is_word_tier(tier: Tier) -> bool:
    return bool(_WORDS.fullmatch(tier.name.strip()))


def names_its_kind(tier: Tier) -> bool:
    """Is it called `text`, `words` or the like, with no speaker's name beside that?"""
    return speaker_of(tier) == tier.name.strip() and (is_word_tier(tier) or bool(_SPEECH.search(tier.name)))


def speaker_of(tier: Tier) -> str:
    """Also from `NAME - words` and from `tx@NAME`."""
    words = _WORDS.fullmatch(tier.name.strip())
    return tier.speaker or (words and words[1]) or tier.name.rpartition("@")[2].strip() or UNNAMED


def named(tiers: Sequence[Tier], wanted: str) -> dict[str, list[Tier]]:
    """The tiers that each name in `tiers=` stands for. Case does not matter, and `*` is any text."""
    whole = any(tier.name.strip().lower() == wanted.lower() for tier in tiers)
    names = [wanted] if whole else [name.strip(" '\"") for name in re.split("[+,]", wanted.strip("[]"))]
    patterns = {name: name.lower().replace("[", "[[]") for name in names}
    return {
        name: [tier for tier in tiers if fnmatchcase(tier.name.strip().lower(), pattern) and not tier.points]
        for name, pattern in patterns.items()
    }


def _holds_phones(tier: Tier) -> bool:
    short = statistics.median(entry.end - entry.start for entry in tier.intervals) < _LONGEST_PHONE
    return short and len(tier.intervals) > 2 and not is_word_tier(tier) and all(len(e.text) < 6 for e in tier.intervals)


def _word_count(tiers: Sequence[Tier]) -> int:
    return sum(len(entry.text.split()) for tier in tiers for entry in tier.intervals)


def _lineage(name: str, parents: dict[str, str | None]) -> list[str]:
    found = [name]
    while (parent := parents.get(found[-1])) and len(found) <= len(parents):
        found.append(parent)
    return found


def _roots(tiers: Sequence[Tier]) -> dict[str, str]:
    parents = {tier.name: tier.parent for tier in tiers}
    return {name: _lineage(name, parents)[-1] for name in parents}


def _without_dependents(candidates: list[Tier], tiers: Sequence[Tier]) -> list[Tier]:
    """In ELAN, what hangs from a transcription annotates it. Under a tier of numbers, one tier is the speech."""
    parents = {tier.name: tier.parent for tier in tiers}
    families: dict[str, list[tuple[bool, int, int]]] = {}
    for place, tier in enumerate(candidates):
        lineage = _lineage(tier.name, parents)
        is_related = tier.parent or tier.name in parents.values()
        family = lineage[-1] if is_related else f"\n{place}"  # Praat's names may repeat
        families.setdefault(family, []).append((not _SPEECH.search(tier.name), len(lineage), place))
    return [candidates[place] for place in sorted(min(family)[2] for family in families.values())]


def _letters(entry: Interval) -> str:
    return "".join(filter(str.isalnum, entry.text.casefold()))


def _without_derived_words(candidates: list[Tier], drafted: set[str], path: Path) -> list[Tier]:
    """Words that an aligner made of the sentences add nothing to them, and are not what gets corrected."""
    sentences = [tier for tier in candidates if not is_word_tier(tier) or tier.name in drafted]
    if len(sentences) == len(candidates):
        return candidates
    said = Timeline(entry._replace(text=_letters(entry)) for tier in sentences for entry in tier.intervals)
    with_drafts = {speaker_of(tier) for tier in sentences if tier.name in drafted}

    def is_derived(words: Tier) -> bool:
        if with_drafts and (speaker_of(words) in with_drafts or " - " not in words.name):
            return True
        new = [w for w in words.intervals if not any(_letters(w) in e.text for e in said.during(w.start, w.end))]
        if (repeats := len(new) <= _FEW * len(words.intervals)) and new:
            reason = f"the tier {words.name!r} repeats the sentences, which are taken, but not at {new[0].start:.2f} s."
            events.caution(str(path), f"{reason} If the words are what is right, name them with tiers=.")
        return repeats

    return [tier for tier in candidates if tier in sentences or not is_derived(tier)]


def _words_or_sentences(candidates: list[Tier]) -> list[Tier]:
    """The same speech may be there twice. The words are taken, unless they are incomplete."""
    for words in [tier for tier in candidates if is_word_tier(tier)]:
        prefixed = " - " in words.name
        others = [tier for tier in candidates if not is_word_tier(tier)]
        same = [t for t in others if speaker_of(words) in (speaker_of(t), t.name.split(" - ")[0].replace(" ", "_"))]
        sentences = same if prefixed else others
        lanes = [tier for tier in candidates if is_word_tier(tier) and speaker_of(tier) == speaker_of(words)]
        dropped = sentences if _word_count(lanes) >= 0.8 * _word_count(sentences) else lanes
        candidates = [tier for tier in candidates if tier not in dropped]
    return candidates


def _without_copies(candidates: list[Tier], path: Path) -> list[Tier]:
    """Two speakers do not start and stop together again and again: one of the tiers annotates the other."""
    kept: list[Tier] = []
    for tier in sorted(candidates, key=lambda tier: not _SPEECH.search(tier.name)):
        spans = {entry[:2] for entry in tier.intervals}
        for other in kept:
            shared = len(spans & {entry[:2] for entry in other.intervals})
            if shared >= max(
                0.8 * len(spans), 1 if _SPEECH.search(other.name) and not _SPEECH.search(tier.name) else 2
            ):
                reason = f"the tier {tier.name!r} has the times of {other.name!r}, so it is not taken for speech."
                events.caution(str(path), f"{reason} Name the tiers that are with tiers=.")
                break
        else:
            kept.append(tier)
    return [tier for tier in candidates if tier in kept]


def _may_be_speech(tier: Tier) -> bool:
    """By its name, of which a speaker's is no evidence."""
    return not (tier.points or is_status(tier) or _NOT_SPEECH.search(tier.name.rpartition(" - ")[2].partition("@")[0]))


def _matches(tiers: Sequence[Tier], wanted: str) -> list[Tier]:
    found = [tier for group in named(tiers, wanted).values() for tier in group]
    return [tier for tier in tiers if tier in found and not is_status(tier)]


def naming_tier(tiers: Sequence[Tier], wanted: str | None = None) -> Tier | None:
    """One that only says who speaks in each interval."""
    speech = list(filter(_may_be_speech, tiers)) if wanted is None else _matches(tiers, wanted)
    return next((tier for tier in tiers if holds_names(tier, [other for other in speech if other is not tier])), None)


def speech_tiers(tiers: Sequence[Tier], path: Path, wanted: str | None = None, *, finest: bool = False) -> list[Tier]:
    """Those that are `wanted`, or else those that seem to be speech; with only their spoken intervals.

    Args:
        finest: Take a tier of words even where it only repeats one of sentences.
    """
    listed, naming = ", ".join(tier.name for tier in tiers), naming_tier(tiers, wanted)
    if wanted is not None:
        if not (matches := _matches(tiers, wanted)):
            raise InputError(f"{path} has no interval tier {wanted}, only {listed}. Name its speech with tiers=.")
        return [own for tier in matches if tier is not naming and (own := spoken(tier)).intervals]
    drafted = {drafted_tier(tier) for tier in tiers if is_status(tier)}
    filled = [own for tier in tiers if tier is not naming and not is_status(tier) and (own := spoken(tier)).intervals]
    candidates = [t for t in filled if t.name in drafted or (_may_be_speech(t) and not _holds_phones(t))]
    has_blank = bool(blank_speech_tiers(tiers, [], None))
    if filled and not candidates and not has_blank:
        raise InputError(f"none of the tiers of {path} ({listed}) seems to hold speech. Name its speech with tiers=.")
    candidates = [tier for tier in candidates if not tier.has_vocabulary] or candidates * (not has_blank)
    candidates = _without_dependents(candidates, tiers)
    return _without_copies(
        _words_or_sentences(candidates if finest else _without_derived_words(candidates, drafted, path)), path
    )


def blank_speech_tiers(tiers: Sequence[Tier], filled: Sequence[Tier], wanted: str | None) -> list[Tier]:
    """The tiers that are meant for speech and have none yet, beside the `filled` ones."""
    naming = naming_tier(tiers, wanted)
    blank = [
        t for t in (tiers if wanted is None else _matches(tiers, wanted)) if t is not naming and not spoken(t).intervals
    ]
    if wanted is not None:
        return blank
    blank = [
        t for t in blank if _may_be_speech(t) and not t.has_vocabulary and (not t.parent or _SPEECH.search(t.name))
    ]
    if not any(tier.is_segmented for tier in blank):  # Praat says nothing of what a tier is for
        likely = [tier for tier in blank if _SPEECH.search(tier.name)] or blank
        return likely if not filled and len(likely) == 1 else []
    roots, kept = _roots(tiers), list(filled)
    blank = [tier for tier in blank if roots[tier.name] not in {roots[other.name] for other in filled}]
    for tier in sorted(_without_dependents(blank, tiers), key=lambda t: (not t.intervals, not _SPEECH.search(t.name))):
        spans = {entry[:2] for entry in tier.intervals}
        copied = (2 * len(spans & {entry[:2] for entry in other.intervals}) > len(spans) for other in kept)
        if not any(copied) and speaker_of(tier) not in map(speaker_of, kept):
            kept.append(tier)
    return kept[len(filled) :]
