"""Which tiers of a TextGrid or an ELAN file hold what was said, as opposed to phones, translations and notes."""

import re
import statistics
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ssa import events
from ssa.errors import InputError
from ssa.transcript.formats.labels import PAUSES
from ssa.transcript.tiers import Tier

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
    return tier.speaker or (words and words[1]) or tier.name.rpartition("@")[2].strip() or "unnamed"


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


def _without_dependents(candidates: list[Tier], tiers: Sequence[Tier]) -> list[Tier]:
    """In ELAN, what hangs from a transcription annotates it. Under a tier of numbers, one tier is the speech."""
    parents = {tier.name: tier.parent for tier in tiers}
    families: dict[str, list[tuple[bool, int, int]]] = {}
    for place, tier in enumerate(candidates):
        root, depth = tier.name, 0
        while (parent := parents.get(root)) and depth < len(parents):
            root, depth = parent, depth + 1
        family = root if tier.parent or tier.name in parents.values() else f"\n{place}"  # Praat's names may repeat
        families.setdefault(family, []).append((not _SPEECH.search(tier.name), depth, place))
    return [candidates[place] for place in sorted(min(family)[2] for family in families.values())]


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


def speech_tiers(tiers: Sequence[Tier], path: Path, wanted: str | None = None) -> list[Tier]:
    """Those that are `wanted`, or else those that seem to be speech; with only their spoken intervals."""
    listed = ", ".join(tier.name for tier in tiers)
    if wanted is not None:
        matches = [tier for group in named(tiers, wanted).values() for tier in group]
        if not matches:
            raise InputError(f"{path} has no interval tier {wanted}, only {listed}. Name its speech with tiers=.")
        return [tier for tier in map(spoken, filter(matches.__contains__, tiers)) if tier.intervals]
    filled = [tier for tier in map(spoken, tiers) if tier.intervals]
    # A speaker's name is no evidence of what a tier holds.
    kinds = [tier.name.rpartition(" - ")[2].partition("@")[0] for tier in filled]
    candidates = [
        tier
        for tier, kind in zip(filled, kinds)
        if not (tier.points or _NOT_SPEECH.search(kind) or _holds_phones(tier))
    ]
    if filled and not candidates:
        raise InputError(f"none of the tiers of {path} ({listed}) seems to hold speech. Name its speech with tiers=.")
    return _without_copies(_words_or_sentences(_without_dependents(candidates, tiers)), path)
