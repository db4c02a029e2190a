"""Recognising any speaker, with a profile or without."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import (
    Profile,
    Profiles,
    adapted_densities,
    match_profiles,
    normalized_as,
    speakers_without_profile,
)
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.graphs.language_models import LmChoice, load_grammar
from ssa.kernels.lattice import Lattice
from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Hypothesis
from ssa.search.speakers import Adapted
from ssa.settings.adaptation import AdaptationSettings, PriorSettings
from ssa.settings.search import SearchSettings
from ssa.supervision import Output
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.vote import voted

_FIRST_PASS_BEAM = 0.75  # of the full beam: the first pass need only be right enough for one transform
# The second pass decodes the speech that it was adapted on, so anything fine-grained would only confirm errors.
_SECOND_PASS = AdaptationSettings(priors=PriorSettings(unsupervised_trust=0.05, gaussian_tau=30.0))
_LONGEST_WORD = 2.0  # seconds, with some silence around it


def _warn_of_running_speech(speech: Speech) -> None:
    if 2 * sum(speech.duration(utterance) > _LONGEST_WORD for utterance in speech.utterances) > len(speech.utterances):
        events.caution(
            "lm",
            f"a list of words allows one word in each utterance, but most last over {_LONGEST_WORD:g} s. If they are "
            "running speech, give lm=[subwords,LIST], or train with text=LIST.",
        )


class Recognizer:
    """A model with a language model."""

    def __init__(
        self,
        model: Model,
        lm: LmChoice | None = None,
        search: SearchSettings | None = None,
        *,
        cache: Path | str | None = None,
        encoding: str | None = None,
    ) -> None:
        """
        Args:
            lm: `words`, `subwords`, `phones`, `syllables`, `english`, or a file: ARPA, text, or a list of isolated
                words. Several are interpolated. By default the model's `default_lm`.
            cache: A folder in which to keep the search graph.
        """
        search, cache = search or SearchSettings(), Path(cache).expanduser() if cache else None
        grammar = load_grammar(
            model,
            lm or model.default_lm,
            order=search.order,
            encoding=encoding,
            rare_words=search.rare_words,
            cache=cache,
        )
        self.model, self.decoder = model, Decoder(model, grammar, search, cache)

    @cached_property
    def _unsupervised(self) -> Context:
        """It keeps what is the same for all speakers."""
        return Context(self.model, _SECOND_PASS if self.model.first_pass else AdaptationSettings(), supervised=False)

    def self_adapted(self, speech: Speech) -> dict[str, Profile]:
        """Profiles from a first pass, with which to recognise the same speakers again."""
        if self.model.first_pass:
            decoded = DecodedSpeech.of(self.decoder.narrowed(_FIRST_PASS_BEAM), speech, {}, best_path=False)
        else:
            decoded = DecodedSpeech.of(self.decoder, speech, {})
        return fit(self._unsupervised, decoded.pieces, decoded.labels)

    def adapted(self, speech: Speech, profiles: Profiles | None, *, two_pass: bool = True) -> tuple[Speech, Adapted]:
        """The speech and the densities to search it with."""
        if self.decoder.grammar.is_isolated:
            _warn_of_running_speech(speech)
        found = match_profiles(profiles or {}, speech)
        if two_pass and self.model.first_pass and (unadapted := speakers_without_profile(speech, found)).utterances:
            found = {**found, **self.self_adapted(unadapted)}
        present = {name: found[name] for name in speech.speakers if name in found}
        return normalized_as(present, speech), adapted_densities(self.model, present)

    def lattices(self, speech: Speech, profiles: Profiles, *, two_pass: bool) -> Iterator[tuple[Utterance, Lattice]]:
        """Each piece of the speech, as it is cut at pauses, with all that the search considered in it."""
        return self.decoder.all_lattices(*self.adapted(speech, profiles, two_pass=two_pass))

    def decode(
        self, speech: Speech, profiles: Profiles | None = None, *, two_pass: bool = True
    ) -> dict[str, Hypothesis]:
        """Hypotheses by utterance id.

        Args:
            two_pass: Whether a speaker-adaptive model adapts by itself to the speakers who have no profile.
        """
        return self.decoder.decode(*self.adapted(speech, profiles, two_pass=two_pass))

    def vote(
        self,
        speech: Speech,
        partners: Sequence[Output],
        profiles: Profiles | None = None,
        *,
        ours: Sequence[Output] = (),
    ) -> dict[str, Hypothesis]:
        """The words on which this model and other recognisers settle, with this one's times.

        Args:
            partners: What outside recognisers made of the speech, as from `ssa.transcribe`.
            ours: What other models of ssa did.
        """
        speech, adapted = self.adapted(speech, profiles)
        decoded = DecodedSpeech.of(self.decoder, speech, adapted)
        return voted(self.decoder, decoded, adapted, ours, partners).hypotheses
