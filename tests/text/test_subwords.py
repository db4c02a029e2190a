import pytest

from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.subwords import Subword, subword_spellings

WORDS = ["a", "though", "box", "x", "queue", "don't", "cat", "thought"]


@pytest.mark.parametrize("source", ["espeak", "graphemes"])
def test_a_words_subwords_have_all_its_letters_and_phones_and_know_its_edges(source):
    lexicon = Lexicon({}, source).covering(WORDS)
    spellings = subword_spellings(WORDS, lexicon)
    for word in WORDS:
        parts = [Subword.from_token(token) for token in spellings[word]]
        assert "".join(part.letters for part in parts) == word
        assert [phone for part in parts for phone in part.phones] == lexicon.phones_of([word])
        assert [part.starts_word for part in parts] == [True] + [False] * (len(parts) - 1)
        assert [part.ends_word for part in parts] == [False] * (len(parts) - 1) + [True]
    assert len(spellings["cat"]) == 3
