from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import resample_poly

import ssa
from ssa.acoustic.emissions import nearest
from ssa.estimation.normalization import Conditioning, normalize
from ssa.estimation.pdf_mapping import Matches, map_densities
from ssa.features.front_end import FrontEnd
from ssa.features.parallel_speech import Parallel, pair_by_text
from ssa.kernels.warping import warp
from ssa.search.spoken_words import reference_tokens
from ssa.settings.adaptation import SpectralSettings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def twins(demo, tmp_path_factory):
    """Two training voices' sentences, played a quarter faster and so higher."""
    root = tmp_path_factory.mktemp("twins")
    for name in ("adam", "david"):
        (root / name).mkdir()
        for path in sorted((demo / "train" / f"synthetic_{name}").glob("*.flac")):
            soundfile.write(root / name / f"fast-{path.stem}.wav", resample_poly(soundfile.read(path)[0], 4, 5), 16000)
            (root / name / f"fast-{path.stem}.txt").write_text(path.with_suffix(".txt").read_text())
    return root


@pytest.fixture(scope="module")
def fast(twins):
    return ssa.Speech.load(ssa.read_corpus(twins / "adam"))


def accuracy(model, speech, profiles=None):
    heard = {name: own.words for name, own in ssa.Recognizer(model, "phones").decode(speech, profiles).items()}
    return ssa.score(reference_tokens(speech.utterances, model.lexicon, "phone"), heard).total.accuracy


def test_conditioning_follows_section_3_1_1():
    front_end, x = FrontEnd.with_deltas(ssa.FeatureSettings(cepstra=4, deltas=1)), 3 * torch.randn(500, 8) + 6
    unit, centred, weighted = (Conditioning.of(x, kind, front_end)(x) for kind in ("variance", "zero-mean", "weighted"))
    torch.testing.assert_close(unit, x / x.std(0))
    torch.testing.assert_close(centred, unit - unit.mean(0))
    torch.testing.assert_close(weighted.var(0), torch.tensor([2.0, 1, 2, 3, 1, 1, 2, 3]))


@pytest.mark.parametrize("kind", ["variance", "zero-mean", "weighted"])
def test_the_alignment_error_never_rises(mono, fast, training_speech, kind):
    parallel = pair_by_text(fast, training_speech, mono.lexicon.tokenize, mono.front_end)[0]
    for own in (parallel, parallel.swapped()):
        errors = normalize(own, kind, mono.front_end, 32)[1]
        assert np.diff(errors).max() <= 1e-4
        assert errors[-1] < 0.9 * errors[0]


def test_normalisation_undoes_a_planted_scale_and_shift():
    front_end, reference = (
        FrontEnd.with_deltas(ssa.FeatureSettings(cepstra=3, deltas=0)),
        torch.randn(400, 3).cumsum(0),
    )
    target = (2 * reference + 5).repeat_interleave(2, 0)
    mapping = normalize(Parallel(target, reference, [(range(800), range(400))]), "weighted", front_end, 4)[0]
    torch.testing.assert_close(mapping(target)[::2], reference, atol=0.05, rtol=0)


def test_a_planted_codebook_permutation_is_recovered():
    codebook, permutation, codes = 4 * torch.randn(12, 5), torch.randperm(12), torch.randint(12, (300,))
    reference, target = (
        codebook[own] + 0.05 * torch.randn(len(own), 5)
        for own in (codes, codes.repeat_interleave(torch.randint(1, 4, (300,))))
    )
    path = warp(target, reference, [(range(len(target)), range(300))])
    matches = Matches(
        nearest(reference, codebook)[None, path.second],
        nearest(target, codebook[permutation])[None, path.first],
        torch.zeros_like(path.first),
    )
    same = torch.eye(12)[None]  # as densities: state r always emits codeword r
    mapped = map_densities(same, matches, same, same)[0]
    assert mapped.argmax(1).tolist() == permutation.tolist()
    assert mapped.amax(0).min() > 0.9


def test_mapped_densities_are_those_of_explicit_backed_off_matrices_and_sum_to_one():
    matches = Matches(torch.randint(5, (1, 90)), torch.randint(4, (1, 90)), torch.randint(-1, 5, (90,)))
    densities, near_reference, near_target = (
        torch.randn(5, 6).softmax(0),
        *(torch.randn(n, n).softmax(1) for n in (5, 4)),
    )
    fine, broad = torch.tensor([0, 0, 1, 2, 2, 3]), torch.tensor([0, 0, 0, 1, 1, 1])  # no step is in state 5

    def matrix(states, prior, tau):
        counts = torch.zeros(5, 4)
        for r, t, state in zip(matches.reference[0], matches.target[0], matches.states.tolist()):
            counts[r, t] += state in states
        rows = near_reference @ counts @ near_target + tau * prior
        return rows / rows.sum(1, keepdim=True)

    mapped = map_densities(densities[None], matches, near_reference[None], near_target[None], [fine, broad])[0]
    for state in range(6):
        own = matrix(range(-1, 6), 1 / 4, 0.1)
        for classes in (broad, fine):
            own = matrix((classes == classes[state]).nonzero()[:, 0].tolist(), own, 10)
        torch.testing.assert_close(mapped[:, state], densities[:, state] @ own)
    torch.testing.assert_close(mapped.sum(0), torch.ones(6))


@pytest.mark.parametrize(
    ("recipe", "method", "keys"),
    [
        ("mono", "normalize", {}),
        ("mono", "normalize", {"direction": "to-target"}),
        ("mono", "normalize+mllr", {}),
        ("discrete", "normalize", {}),
        ("discrete", "normalize", {"direction": "to-target"}),
        ("discrete", "pdf-map", {"matrices": "one"}),
        ("discrete", "pdf-map", {"matrices": "phone", "codebooks": 1}),
        ("discrete", "pdf-map", {"average": True}),
        ("discrete", "normalize+pdf-map", {}),
        ("discrete", "normalize+pdf-map", {"direction": "to-target"}),
        ("discrete", "map", {}),
        ("discrete", "auto", {}),
    ],
)
def test_mapping_helps_and_densities_sum_to_one(models, fast, training_speech, recipe, method, keys):
    model, test = models(recipe), fast.only(fast.utterances[18:])
    settings = ssa.AdaptationSettings(method=method, spectral=SpectralSettings(**keys))
    profiles = ssa.adapt(
        model, fast.only(fast.utterances[:18]), settings, references=training_speech.speakers["synthetic_adam"]
    )
    # One matrix for all phones blurs a model of many speakers nearly as much as it helps it.
    assert accuracy(model, test, profiles) > accuracy(model, test) + (0 if keys.get("matrices") == "one" else 3)
    if "pdf-map" in method:  # before the module's own softmax, which would hide a fault
        totals = profiles["adam"].changes["logits"].exp().sum(1)
        torch.testing.assert_close(totals, torch.ones_like(totals), atol=1e-4, rtol=0)


def test_references_normalised_to_a_prototype_train_as_one_speaker(fast, training_speech, recipes):
    adam = training_speech.speakers["synthetic_adam"]
    both = replace(
        adam,
        utterances=adam.utterances + fast.utterances,
        cepstra={**adam.cepstra, **fast.cepstra},
        own_means={**adam.own_means, **fast.own_means},
    )
    pooled, normalised = (
        ssa.train(both, recipe=replace(recipes("mono"), prototype=own)) for own in (None, "synthetic_adam")
    )
    assert normalised.emissions.log_variances.mean() < pooled.emissions.log_variances.mean()
    assert accuracy(normalised, fast) < accuracy(pooled, fast) - 10  # it is the prototype's model alone


def test_the_result_is_an_ordinary_profile(run, model_folder, demo, twins):
    keys = {"model": model_folder("discrete"), "data": twins}
    out = run("adapt", method="normalize+pdf-map", references=demo, test="same", **keys)
    assert (run("decode", profiles=out, **keys) / "hyp.txt").read_text() == (out / "hyp.txt").read_text()


def test_with_no_text_in_common_the_error_names_sentences_to_record(run, model_folder, demo, voice):
    message = run(
        "adapt",
        model=model_folder("discrete"),
        data=voice,
        method="pdf-map",
        references=demo,
        reference_speakers="synthetic_m1",
        fails=True,
    )
    assert "no text in common" in message
    assert (demo / "train/synthetic_m1/synthetic_m1-000.txt").read_text().strip() in message
