"""What is known of phone alphabets, and the way from eSpeak NG's IPA into any of them."""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

Phones = tuple[str, ...]
PhoneMap = dict[str, Phones]


def _table(text: str) -> PhoneMap:
    return {symbol: tuple(rest) for symbol, *rest in map(str.split, text.split(","))}


_IPA_TO_ARPABET = _table(
    "p P, b B, t T, d D, k K, ɡ G, f F, v V, θ TH, ð DH, s S, z Z, ʃ SH, ʒ ZH, h HH, tʃ CH, dʒ JH, m M, n N, ŋ NG,"
    "l L, ɹ R, r R, w W, j Y, ɾ T, ʔ T, x K, ɬ L, əl AH L, n̩ AH N, i IY, ɪ IH, ᵻ IH, ɛ EH, e EY, æ AE, a AE, ɑ AA,"
    "ɒ AA, ɔ AO, o AO, ʊ UH, u UW, ʌ AH, ə AH, ɐ AH, ɚ ER, ɜ ER, eɪ EY, aɪ AY, ɔɪ OY, aʊ AW, oʊ OW, əʊ OW"
)
# Where eSpeak NG writes these for other languages, they are not the English sounds.
_FOREIGN_TO_ARPABET = _table("a AA, e EH, ɾ R, x HH, ʔ, r̝ ZH, r̝̊ SH, r̩ ER, l̩ L, ɲ N Y, ʎ L Y, ø ER, œ ER")
ARPABET = frozenset(phone for phones in _IPA_TO_ARPABET.values() for phone in phones) | {"AX", "AXR", "IX", "DX"}
_IPA_VOWELS = frozenset("aeiouyæøœɐɑɒɔəɘɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻ")
# What to say for a sound that a phone set lacks, nearest first.
_NEAREST = _table(
    "ð θ d z t, θ t s, ʒ ʃ z, ʃ s, ŋ n, ɲ n, ɾ t r ɹ, ʔ t, x k h, ç h ʃ, ɣ ɡ, ɬ l, ʎ l j, ɹ r, r ɹ ɾ, ʁ r ɹ, "
    "β b v, v f,"
    "z s, w u, j i, ɡ k, b p, d t, ʊ u, u ʊ o, y u i, ɪ i, i ɪ e, ᵻ ɪ i, ɨ ɪ i, ɐ ə ʌ a, ʌ ə a, ə ʌ ɐ e, ɚ ɜ ə, ɜ ɚ ə,"
    "ɒ ɑ ɔ o, ɔ o ɑ, o ɔ oʊ, ɑ a ɔ, a ɑ æ, æ a ɛ, ɛ e, e ɛ eɪ, ø e ɜ, œ ɛ ɜ,"
    "c tʃ t k, ɟ dʒ d ɡ, ʈ t, ɖ d t, q k, ɢ ɡ k, g ɡ k, ʡ k, ɓ b p, ɗ d t, ʄ dʒ d, ɠ ɡ k, ʛ ɡ k, ʙ b p, ɱ m, ɳ n,"
    "ɴ ŋ n, ʀ r ɹ, ɽ r ɹ d, ɻ ɹ r, ɺ l r, ⱱ v w, ʋ v w, ɰ w ɡ, ɥ w j, ʍ w, ɸ f p, ɕ ʃ s, ʑ ʒ z ʃ, ʂ ʃ s, ʐ ʒ z ʃ, ʝ j,"
    "ɧ ʃ x, χ x h k, ħ h x, ʕ h ɑ a, ʜ h x, ʢ h x, ɦ h x, h x k, ɮ l, ɭ l, ʟ l, ɫ l, ʘ p, ǀ t, ǃ k, ǂ k, ǁ k, ʦ s,"
    "ʣ z s, ʧ tʃ ʃ, ʤ dʒ ʒ, f p v, l r ɹ, p b, t d, k ɡ, s z ʃ, ʉ u, ɯ u ʊ, ʏ ɪ y i, ɘ ə e, ɵ ə o,"
    "ɤ ʌ ə o, ɞ ɜ ɔ o, ɝ ɜ ɚ e, ɶ æ a"
)


def is_arpabet(phones: Collection[str]) -> bool:
    """With or without stress marks. Single letters alone might as well be spelling."""
    bare = {phone.upper().rstrip("012") for phone in phones}
    return len(bare - ARPABET) <= len(bare) // 10 and any(len(phone) > 1 for phone in bare & ARPABET)


def vowels_of(pronunciations: Collection[Phones]) -> set[str]:
    """By the alphabet where it is ARPAbet or IPA; otherwise by Sukhotin's rule that vowels avoid each other."""
    phones = {phone for pronunciation in pronunciations for phone in pronunciation}
    if is_arpabet(phones):
        return {phone for phone in phones if phone[0].upper() in "AEIOU"}
    spelled = {phone: unicodedata.normalize("NFD", phone) for phone in phones}
    if found := {phone for phone, parts in spelled.items() if parts[0] in _IPA_VOWELS or "\u0329" in parts}:
        return found
    beside = Counter(pair for p in pronunciations for a, b in zip(p, p[1:]) if a != b for pair in ((a, b), (b, a)))
    balance = {a: sum(beside[a, b] for b in phones) for a in sorted(phones)}
    while balance and balance[vowel := max(balance, key=balance.__getitem__)] > 0:
        found.add(vowel)
        balance = {a: total - 2 * beside[a, vowel] for a, total in balance.items() if a != vowel}
    return found


def arpabet_map(phones: Collection[str], *, foreign: bool = False) -> PhoneMap:
    spelling = {phone.upper(): phone for phone in phones}
    return {
        ipa: tuple(spelling[name] for name in names)
        for ipa, names in (_IPA_TO_ARPABET | (_FOREIGN_TO_ARPABET if foreign else {})).items()
        if spelling.keys() >= set(names)
    }


def learn_map(pairs: Sequence[tuple[Phones, Phones]]) -> PhoneMap:
    """What each IPA phone is written as, from words that both eSpeak NG and a lexicon pronounce.

    An IPA phone stands for none, one or two of the lexicon's; the alignments are found by Viterbi EM.
    """
    counts: dict[str, Counter[Phones]] = defaultdict(Counter)
    for ipa, written in pairs:
        for symbol, phone in zip(ipa, written) if len(ipa) == len(written) else ():
            counts[symbol][phone,] += 1
    for _ in range(3):
        previous, counts = counts, defaultdict(Counter)
        for ipa, written in pairs:
            paths: dict[int, tuple[float, list[Phones]]] = {0: (0.0, [])}
            for symbol in ipa:
                longer: dict[int, tuple[float, list[Phones]]] = {}
                for used, (total, pieces) in paths.items():
                    for end in range(used, min(used + 2, len(written)) + 1):
                        piece = written[used:end]
                        score = total + math.log(previous[symbol][piece] + (0.1 if len(piece) == 1 else 0.01))
                        if end not in longer or score > longer[end][0]:
                            longer[end] = score, [*pieces, piece]
                paths = longer
            for symbol, piece in zip(ipa, paths.get(len(written), (0, []))[1]):
                counts[symbol][piece] += 1
    return {symbol: seen.most_common(1)[0][0] for symbol, seen in counts.items() if seen}


def convert(ipa: Phones, mapping: PhoneMap) -> Phones:
    """The phones in a lexicon's alphabet; empty if some sound has no likeness there."""
    by_start = {symbol[0]: phones for symbol, phones in sorted(mapping.items(), key=lambda item: -len(item[0]))}
    converted: list[str] = []
    for symbol in ipa:
        rest = symbol
        while rest:
            size = next((n for n in range(len(rest), 0, -1) if rest[:n] in mapping), 0)
            sound = unicodedata.normalize("NFD", rest)[0]
            if size:
                converted += mapping[rest[:size]]
            elif unicodedata.category(sound) not in ("Mn", "Lm", "Nd"):  # length, tone and such may go
                likeness = next((s for s in (sound, *_NEAREST.get(sound, ())) if s in mapping or s in by_start), None)
                if likeness is None:
                    return ()
                converted += mapping[likeness] if likeness in mapping else by_start[likeness]
            rest = rest[size or 1 :]
    # eSpeak NG writes a linking r after an r-coloured vowel.
    return tuple(p for before, p in zip(["", *converted], converted) if (before.upper(), p.upper()) not in _LINKED)


_LINKED = {("ER", "R"), ("R", "R")}
