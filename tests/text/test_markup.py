import pytest

from ssa.text.orthography.markup import ends_sentence, spoken_pieces
from ssa.text.orthography.words import UNKNOWN, Tokenizer


def likeliest(text):
    return " ".join(word for piece in spoken_pieces(text, Tokenizer()) for word in piece.readings[0])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("SPEAKER 2: Good morning.\nINTERVIEWER: (laughs) Yes.", "good morning yes"),
        ("00:01:03 Good [00:01:04.5] morning (1:05)", "good morning"),
        ("Anna: Yes.\nBen: No.\nAnna: Why?\nBen: So.", "yes no why so"),
        ("It was (inaudible) there", f"it was {UNKNOWN} there"),
        ("He said: go (or stay) now", "he said go or stay now"),
        ("WARNING: KEEP OUT", "warning keep out"),
    ],
)
def test_markup_is_dropped_and_speech_that_looks_like_it_is_kept(text, said):
    assert likeliest(text) == said


def test_what_may_be_markup_is_left_for_the_audio_to_decide():
    pieces = {piece.typed: piece.readings for piece in spoken_pieces("Note: we met (briefly) at 9:30", Tokenizer())}
    assert all(() in pieces[typed][1:] for typed in ("Note:", "(briefly)", "9:30"))
    assert pieces["met"] == (("met",),)


def test_a_title_ends_no_sentence():
    assert [ends_sentence(typed) for typed in ("over.", 'it?"', "Mr.", "J.", "and,")] == [
        True,
        True,
        False,
        False,
        False,
    ]
