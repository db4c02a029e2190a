"""Settings of the decoder."""

from dataclasses import dataclass

from ssa.settings.keys import Settings, key


@dataclass(kw_only=True)
class SearchSettings(Settings):
    """Beams are in acoustic log-likelihood. An unset value suits words or phones, whichever is recognised."""

    lm_weight: float | None = key(None, "multiplies the language model's log probabilities", least=0.01)
    word_penalty: float | None = key(None, "is taken off for each word or phone")
    beam: float | None = key(None, "how far behind the best a path may fall", least=1)
    lattice_beam: float | None = key(None, "the same for the paths that the lattice keeps", least=1)
    max_active: int = key(5000, "the most states alive at a frame", least=10)
    order: int = key(3, "of the n-gram that is estimated when lm= is plain text", least=1, most=6)
    rare_words: bool | None = key(None, "add the lexicon's other words to a general lm=; by default, on an encoder")
    pause: float = key(0.2, "seconds of quiet at which a long recording is cut", least=0.02)
    longest: float = key(40.0, "seconds; anything longer is cut, into pieces no longer than this", least=1)
