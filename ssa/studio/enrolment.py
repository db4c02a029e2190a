"""Adapting to a speaker while they read: check a take, update the profile, and choose the next sentence."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import count
from pathlib import Path

import numpy as np
import soundfile

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profile, adapted_densities, normalized_as
from ssa.adaptation.supervised import from_transcripts
from ssa.corpus.audio import AudioError
from ssa.corpus.utterances import Utterance
from ssa.diarization.voiceprints import Voiceprint, combined, voiceprint
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.graphs.with_gaps import GapGraph
from ssa.recognition.recognizer import Recognizer
from ssa.search.alignment.forced import Aligner
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech, GapAligner
from ssa.search.alignment.with_gaps.fitting_speech import FittingSpeech, fitting_stretches
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import reference_tokens
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.pool import Budget
from ssa.selection.probing import count_units
from ssa.selection.script import Script
from ssa.selection.units import Units
from ssa.settings.adaptation import AdaptationSettings
from ssa.settings.selection import SelectionSettings
from ssa.studio import checking, sounds, takes
from ssa.studio.takes import Take
from ssa.supervision.labelling.labels import Labels
from ssa.supervision.transcripts import transcript_labels

_COMPARED = 2  # earlier takes that show how well this voice usually fits
_PACE, _MOST_OF_IT = 0.09, 0.5  # seconds a phone; the share of the words of a sentence


@dataclass(frozen=True)
class _Lesson:
    """Transcribed speech, with all that adaptation and selection need of it."""

    speech: Speech
    pieces: Speech  # that fit
    labels: Labels
    recognized: dict[str, Hypothesis]  # phones, before it was adapted on


class Enrolment:
    """One speaker's profile, take by take. It writes no files, and is not safe to share between threads.

    Attributes:
        profile: From all the takes so far; None until one has been used.
    """

    def __init__(
        self,
        model: Model,
        pool: Sequence[str] = (),
        speaker: str = "speaker",
        *,
        adaptation: AdaptationSettings | None = None,
        selection: SelectionSettings | None = None,
        seed: int = 0,
        cache: Path | str | None = None,
    ) -> None:
        """`pool` holds the sentences that may be asked for."""
        self.model, self.speaker, self._cache = model, speaker, cache
        self.profile: Profile | None = None
        self._voices: dict[str, Voiceprint] = {}  # of each lesson
        self._context = Context(model, adaptation or AdaptationSettings())
        self._script = Script(model, pool, _PACE, selection or SelectionSettings(), seed=seed)
        self._pool = pool
        self._lessons: dict[str, _Lesson] = {}
        self._said: dict[str, list[str]] = {}
        self._next: str | None = None
        self._decoy: GapGraph | None = None
        self._numbers = count(1)
        self._features = Speech.empty(model.features, model.device)

    @cached_property
    def _phones(self) -> Recognizer:
        return sounds.phone_recognizer(self.model, self._pool, self._cache)

    @property
    def _profiles(self) -> dict[str, Profile]:
        return {self.speaker: self.profile} if self.profile else {}

    def warm_up(self) -> None:
        """Load the encoder and the kernels now, so that the first take does not wait for them."""
        bursts = np.random.default_rng(0).normal(0, 0.1, 48_000) * np.sin(np.arange(48_000) / 700) ** 2
        with tempfile.TemporaryDirectory() as folder, events.collected():
            soundfile.write(path := Path(folder, "noise.wav"), bursts, 16_000)
            speech = self.speech_in(path, min(self.model.lexicon.entries, key=len, default="a"))
        with events.collected():
            self._phones.decode(speech, two_pass=False)
            fit(self._context, *self._labelled(speech, self._aligned(speech, trusting=True)))

    @property
    def seconds(self) -> float:
        """Of the speech that the profile is from."""
        return sum(lesson.pieces.seconds for lesson in self._lessons.values())

    def speech_in(self, audio: Path | str, text: str | None = None) -> Speech:
        """A recording as this speaker's, in the model's features."""
        utterance = Utterance(f"take {next(self._numbers)}", self.speaker, Path(audio).expanduser(), text)
        with events.collected() as problems:
            speech = self._features.of([takes.trimmed(utterance)])
        if not speech.utterances:
            raise AudioError(problems[0].reason)
        return speech

    def _aligned(self, speech: Speech, *, trusting: bool) -> AlignedSpeech:
        earlier = [lesson.speech.only(lesson.speech.utterances[-1:]) for lesson in self._lessons.values()]
        short = [part for part in earlier if part.seconds < 30][-_COMPARED:]
        together = normalized_as(self._profiles, reduce(Speech.joined, short, speech))
        aligner = GapAligner(self.model, together, decoy=self._decoy)
        aligned = aligner.align(adapted_densities(self.model, self._profiles), trusting=trusting)
        self._decoy = aligner.decoy if self.model.lexicon.counts else None  # or it is made of the takes' own words
        return aligned

    def _checked(self, speech: Speech, *, trust: bool) -> tuple[AlignedSpeech | None, bool]:
        """The take's alignment, unless it is of another sentence; and whether it surely is of this one."""
        (utterance,) = speech.utterances
        found = checking.lead(self.model, speech, utterance.text or "")
        aligned = self._aligned(speech, trusting=(is_sure := trust or found >= checking.SURE))
        heard = [word for word, is_heard in takes.heard_words(aligned.alignments[utterance.id]) if is_heard]
        if not (is_sure or aligned.unsuited) and len(heard) >= _MOST_OF_IT * len(str(utterance.text).split()):
            found = max(found, checking.lead(self.model, speech, " ".join(heard)))  # some words may be left out
        return aligned if is_sure or found >= checking.least_lead(self.model) else None, is_sure

    def _labelled(self, speech: Speech, aligned: AlignedSpeech, *, is_sure: bool = False) -> tuple[Speech, Labels]:
        """What fits of it; or all of a take that is surely right, if its words fit the model too badly to tell."""
        pieces, words = FittingSpeech.of(speech, fitting_stretches(aligned))
        if is_sure and not words:
            pieces, words = speech, reference_tokens(speech.utterances, self.model.lexicon, "word")
        lexicon = self.model.lexicon.covering(word for said in words.values() for word in said)
        forced = Aligner(self.model.tying, lexicon, words, self.model.features.frame_shift, beam=math.inf)
        return pieces, transcript_labels(self.model, forced, pieces, adapted_densities(self.model, self._profiles))

    def _learn(self, name: str, lesson: _Lesson) -> None:
        self._lessons[name], self._voices[name] = lesson, voiceprint(lesson.speech.utterances)
        self._said |= reference_tokens(lesson.speech.utterances, self.model.lexicon, "phone")
        texts = [utterance.text or "" for utterance in lesson.speech.utterances]
        self._script.exclude(texts)
        self._next = None if self._next in texts else self._next
        self._refit()

    def _refit(self) -> None:
        labels = {piece: found for own in self._lessons.values() for piece, found in own.labels.items()}
        pieces = (own.pieces for own in self._lessons.values())
        profile = fit(self._context, reduce(Speech.joined, pieces), labels)[self.speaker] if labels else None
        self.profile = profile and replace(profile, voice=combined([self._voices[name] for name in self._lessons]))

    def add(self, audio: Path | str, text: str | None = None, *, name: str | None = None, trust: bool = False) -> Take:
        """Check a take and, unless it is silent or of another sentence, adapt on it.

        Args:
            text: What was read; by default `next_sentence()`.
            name: A take that is used replaces the earlier one of the same name.
            trust: Whether to use it even if it does not sound like `text`.
        """
        if not (text := text or self.next_sentence()) or not self.model.lexicon.tokenize(text):
            raise InputError(f"{audio} has no words to go with it. Give the text that was read.")
        faults = takes.sound_faults(Path(audio).expanduser(), self.model.features)
        if takes.SILENT in faults and not trust:
            return Take(text, faults=faults)
        try:
            (utterance,) = (speech := self.speech_in(audio, text)).utterances
        except AudioError:  # which is left only for a file without a signal
            return Take(text, faults=[takes.SILENT])
        faults = [fault for fault in faults if fault != takes.SILENT]
        with events.collected():  # the take tells of them
            aligned, is_sure = self._checked(speech, trust=trust)
            pieces, labels = self._labelled(speech, aligned, is_sure=is_sure) if aligned else (speech, {})
            if not (aligned and labels):
                return Take(text, faults=[*faults, takes.UNUSABLE if trust else takes.OTHER_TEXT])
            accuracy, recognized = sounds.accuracy(self._phones, speech, self._profiles)
            self._learn(name or utterance.id, _Lesson(speech, pieces, labels, recognized))
        words = takes.heard_words(aligned.alignments[utterance.id])
        if aligned.unsuited or utterance.id in aligned.forced:
            return Take(text, [(word, True) for word, _ in words], faults + [takes.UNCHECKED] * (not is_sure), accuracy)
        return Take(text, words, faults + [takes.UNREAD] * (not all(heard for _, heard in words)), accuracy)

    def add_speech(self, speech: Speech, name: str, *, shows_errors: bool = True) -> None:
        """Adapt on any amount of this speaker's transcribed speech, in place of what had this name before."""
        if not speech.utterances:
            return self.remove(name)
        _, pieces, labels = from_transcripts(self._context, speech)
        recognized = self._phones.decode(speech, two_pass=False) if shows_errors else {}
        self._learn(name, _Lesson(speech, pieces, labels, recognized))

    def remove(self, name: str) -> None:
        """Make the profile without the take of this name."""
        self._lessons.pop(name, None)
        self._refit()

    def _counts(self, units: Units) -> UnitCounts:
        recognized = {name: own for lesson in self._lessons.values() for name, own in lesson.recognized.items()}
        read = [utterance for lesson in self._lessons.values() for utterance in lesson.speech.utterances]
        return count_units(units, self._said, recognized, read, read)

    def next_sentence(self) -> str | None:
        """The one most worth reading, until it has been read or skipped. None once the pool is used up."""
        if self._next is None and (chosen := self._script.selector.next(self._counts, Budget(1, np.inf))):
            self._next = chosen[0].text
        return self._next

    def skip(self, text: str | None = None) -> None:
        """Never ask for this sentence; by default the next one."""
        self._script.exclude([text] if text else [])
        self._next = None if text in (None, self._next) else self._next

    def weak_sounds(self) -> list[tuple[str, str]]:
        """The phones that were most often misrecognised, each with a word that was read and has it."""
        texts = (u.text or "" for lesson in self._lessons.values() for u in lesson.speech.utterances)
        return sounds.weakest(self._counts(units := Units(self.model.tying)).errors, units, self.model.lexicon, texts)
