from dataclasses import replace

import pytest
import torch

import ssa
from ssa.search.alignment.forced import Aligner


@pytest.mark.parametrize("recipe", ["mono", "tri", "sat"])
def test_words_and_phones_follow_the_transcript_in_time(models, new_voices, recipe):
    model, speech = models(recipe), new_voices.only(new_voices.utterances[:12])
    found = ssa.align(model, speech)
    for utterance in speech.utterances:
        words, phones = found[utterance.id]
        assert [word.text.lower() for word in words] == model.lexicon.tokenize(utterance.text)
        assert all(a.end <= b.start + 1e-9 for a, b in zip(phones, phones[1:]))
        # The demo corpus pads each sentence with 0.125 to 0.31 s, and eSpeak NG adds a little.
        assert 0.08 < words[0].start < 0.45


def test_what_a_narrow_beam_loses_is_retried_in_its_right_place(mono, new_voices):
    batch = next(new_voices.batches(mono.front_end))

    def align(beam):
        aligner = Aligner.for_speech(mono, new_voices, beam)
        return aligner.align(batch, mono.emissions, mono.transitions, viterbi=True), aligner.failures

    (wide, _), (retried, failures) = align(1000), align(25)
    assert not (retried.posteriors.frames.diff() == 1).all()  # so some were retried
    aligned = torch.tensor([u.id not in failures for u in batch.utterances]).repeat_interleave(
        torch.tensor(batch.lengths)
    )
    assert retried.posteriors.frames.sort().values.tolist() == aligned.nonzero()[:, 0].tolist()
    assert (wide.posteriors.units[retried.posteriors.frames] == retried.posteriors.units).float().mean() > 0.9


def test_audio_too_short_for_its_transcript_is_listed_with_the_reason(mono, new_voices, problems):
    first, second = new_voices.utterances[:2]
    found = ssa.align(mono, new_voices.only([replace(first, text=first.text * 30), second]))
    assert list(found) == [second.id]
    assert "s of audio, but its transcript needs at least" in problems[first.id]
