"""Finding out from text how it is written: which signs and capitals are letters, and each word's usual case."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ssa.text.orthography import tones
from ssa.text.orthography.markup import ends_sentence, without_sure_markup
from ssa.text.orthography.orthography import APOSTROPHES, CLAUSE_SIGNS, Orthography
from ssa.text.orthography.scripts import CHARACTERS, HAS_UNSPACED, UNSPACED
from ssa.text.orthography.splitting import BRACKETED, split
from ssa.text.orthography.words import QUOTED, edge_words, normalised

# "Many words" are at least three, and this share of the distinct ones.
_FEWEST, _FOR_A_SIGN, _FOR_A_CAPITAL, _FOR_ALL_CAPITALS, _FOR_ENGLISH_HYPHENS = 3, 0.005, 0.01, 0.05, 0.03
_FOR_EDGE_APOSTROPHES, _FOR_PAIRED_APOSTROPHES = 0.002, 0.2
_PUNCTUATION = re.compile("COMMA|FULL STOP|SEMICOLON|DANDA|INVERTED|ELLIPSIS|QUOTATION|TSHEG|SHAD|WORDSPACE|-THAN")
_EMPHASIS = re.compile(r"(?<!\S)([*_]+)(\w.{0,200}?)\1(?!\w)|(?<!\S)\{\w+\}(?!\w)|\+\+\S+\+\+|\S+(?:://|@\w+\.\w)\S+")
_EDGES = '.,;"“”„«»()…'
_LONGEST_SPACED = 3.0, 8.0  # the mean length of words that are set apart: in Han and kana, and in the other scripts


def _are_many(count: int, among: int, share: float) -> bool:
    return count >= max(_FEWEST, share * among)


def _is_lettered(character: str) -> bool:
    return bool(character) and (unicodedata.category(character)[0] in "LM" or tones.is_tone(character, digits=False))


def _may_be_letter(sign: str) -> bool:
    if unicodedata.category(sign) not in ("Po", "Pc", "Sm", "Sk", "Sc") and sign not in "{}°":
        return False
    return sign not in APOSTROPHES + "=" and not _PUNCTUATION.search(unicodedata.name(sign, ""))


def _signs(words: Collection[str]) -> tuple[set[str], set[str]]:
    """Those that touch a letter in many words, and the endings in which a mark of clauses is a letter."""
    counts, endings = Counter[str](), set[str]()
    for word in (word for word in words if not word.isalpha()):
        found = set()
        for before, sign, after in zip(["", *word], word, [*word[1:], ""]):
            if _may_be_letter(sign) and (_is_lettered(after) or (_is_lettered(before) and sign not in CLAUSE_SIGNS)):
                found.add(sign)
                if sign in CLAUSE_SIGNS and _is_lettered(before):
                    endings.add(before + sign)
        counts.update(found)
    signs = {sign for sign, count in counts.items() if _are_many(count, len(words), _FOR_A_SIGN)}
    endings = {ending for ending in endings if ending[-1] in signs}
    if any(tones.is_vowel(ending) and ending[-1] == ":" for ending in endings):  # then any vowel may be long
        endings |= {letter + ":" for letter in set().union(*words) if tones.is_vowel(letter)}
    return signs, endings


def capitals_in(words: Collection[str], *, starts_with_capitals: bool = False) -> set[str]:
    """Those that stand inside many words. Where sentences start with capitals, a few such words prove nothing."""
    mixed = (word for word in words if not (word.islower() or word.isupper() or word.istitle()))
    inner = [{c for before, c in zip(word, word[1:]) if c.isupper() and before not in "-'’/."} for word in mixed]
    counts = Counter(capital for capitals in inner for capital in capitals)
    if not starts_with_capitals and _are_many(sum(map(bool, inner)), len(words), _FOR_ALL_CAPITALS):
        return set(counts)
    fewest = _FEWEST * (3 if starts_with_capitals else 1)
    return {capital for capital, count in counts.items() if count >= max(fewest, _FOR_A_CAPITAL * len(words))}


def _keeps_hyphens(words: Collection[str], orthography: Orthography) -> bool:
    """General language models of English have the parts of such words. Elsewhere a part may be no word at all."""
    count = sum(bool(re.search(r"\w-\w", word)) for word in words if "-" in word)
    return _are_many(count, len(words), _FOR_ENGLISH_HYPHENS) if orthography.code == "en" else count > 0


def _with_apostrophes(orthography: Orthography, texts: Sequence[str], words: Collection[str]) -> Orthography:
    """Whether one at a word's edge is a letter, in which form it is written, and whether its forms differ in sound."""
    forms = Counter(sign for word in words if not word.isalpha() for sign in set(word) & set(APOSTROPHES))
    if not forms:
        return orthography
    apart = {sign for sign, count in forms.items() if sign not in "’‘" and _are_many(count, len(words), _FOR_A_SIGN)}
    if orthography.pronounced_by == "letters" and len(apart) > 1:
        return replace(orthography, signs="".join(sorted({*orthography.signs, *apart, "'"})))
    pairs = [edge_words(found, orthography) for text in texts for found in QUOTED.finditer(text)]
    outside = {word.strip(_EDGES + "?!") for text in texts for word in orthography.plain(QUOTED.sub(" ", text)).split()}
    at_edges = sum(word[:1] == "'" or word[-1:] == "'" for word in outside)
    is_letter = orthography.is_phonemic and (
        _are_many(at_edges, len(words), _FOR_EDGE_APOSTROPHES)
        or _are_many(len({word for pair in pairs for word in pair}), len(words), _FOR_PAIRED_APOSTROPHES)
    )
    is_uniform = len(forms) == 1 and not set(forms) & set(orthography.signs) - {"'"}
    return replace(
        orthography,
        signs="".join(sorted({*orthography.signs, *"'" * is_letter})),
        apostrophe=next(iter(forms)) if is_uniform else "'",
        quoted=tuple(sorted({word for pair in pairs for word in pair} & outside)),
    )


def _are_digits_tones(words: Iterable[str]) -> bool:
    """Tones come in several kinds, and start no word. A lone 7 or 3 is a consonant."""
    numbered = [word for word in words if not word.isalpha() and any(map(str.isalpha, word))]
    digits = {character for word in numbered for character in word if tones.is_tone(character) and character.isdigit()}
    starting, having = (sum(not digits.isdisjoint(word[:size]) for word in numbered) for size in (1, None))
    return len(digits) > 1 and 20 * starting < having


def is_spaced(texts: Sequence[str]) -> bool:
    """Has a script that needs no spaces been typed with one after each word?"""
    runs = [run for text in texts for run in re.findall(f"[{UNSPACED}]+", text)]
    gaps = sum(len(re.findall(f"[{UNSPACED}] +(?=[{UNSPACED}])", text)) for text in texts)
    longest = _LONGEST_SPACED[not any(re.match(f"[{CHARACTERS}]", run) for run in runs)]
    return 2 * gaps >= len(runs) > 0 and sum(map(len, runs)) <= longest * len(runs)


def _usual_case(texts: Sequence[str], orthography: Orthography) -> dict[str, str]:
    """Judged where a word starts no sentence, in texts that are not all in capitals."""
    counts: Counter[str] = Counter()
    for pieces in (line.split() for text in texts if not text.isupper() for line in text.split("\n")):
        follow = zip(pieces, pieces[1:])
        counts.update(piece for before, piece in follow if before[-1].isalnum() or not _may_end_sentence(before))
    forms: dict[str, Counter[str]] = defaultdict(Counter)
    for piece, count in counts.items():
        lower, words = orthography.plain(piece), split(piece, (), orthography)
        if len(words) == 1 and len(lower) == len(piece) and (start := lower.find(words[0])) >= 0:
            typed = piece[start : start + len(words[0])]
            if start == 0 or typed == words[0]:  # or it may open a quotation
                forms[words[0]]["".join(c if c.isupper() else own for c, own in zip(typed, words[0]))] += count
    usual = {word: max(own, key=lambda form: (own[form], form)) for word, own in sorted(forms.items())}
    return {word: form for word, form in usual.items() if form != word}


def _may_end_sentence(typed: str) -> bool:
    return ends_sentence(typed) or typed[-1] in ":-–—"


def learned(orthography: Orthography, texts: Iterable[str], *, hyphens: bool = True) -> Orthography:
    """With what the texts show. Where a table has said which signs and capitals are letters, that stands.

    Args:
        hyphens: Whether they may be found to join the parts of one word.
    """
    lines = [_EMPHASIS.sub(r" \2 ", BRACKETED.sub(" ", without_sure_markup(normalised(text)))) for text in texts]
    pieces = {piece.strip(_EDGES) for line in lines for piece in line.split()}
    words = {piece for piece in pieces if piece and not HAS_UNSPACED.search(piece)}
    signs, endings = _signs(words)
    signs |= {"-"} if hyphens and _keeps_hyphens(words, orthography) else set()
    if not orthography.rules:
        starts = [letters[0] for line in lines if (letters := re.findall(r"[^\W\d_]", line[:20]))]
        capitals = capitals_in(words, starts_with_capitals=sum(map(str.isupper, starts)) > 0.7 * len(starts))
        orthography = replace(
            orthography,
            capitals="".join(sorted({*orthography.capitals, *capitals})),
            tone_digits=_are_digits_tones(words),
        )
    signs = signs - {*orthography.punctuation, *orthography.signs}  # a table that lacks one of these will name it
    endings = {orthography.plain(ending) for ending in endings if ending[-1] in signs}
    orthography = replace(
        orthography,
        signs="".join(sorted({*orthography.signs, *signs})),
        endings=tuple(sorted({*orthography.endings, *endings})),
        spaced=is_spaced(lines),
    )
    orthography = _with_apostrophes(orthography, lines, words)
    return replace(orthography, usual_case=_usual_case(lines, orthography), is_settled=True)
