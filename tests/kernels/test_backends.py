"""`reference` against independent oracles, and the fast backends against `reference`."""

import math

import numpy as np
import pytest
import torch
from hmmlearn.hmm import GMMHMM
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from toys import all_paths, chain, dense, random_graph, random_mixtures, random_transforms, random_transitions

from ssa.kernels import backend_for, reference, use_backend
from ssa.kernels.outer import weighted_outer
from ssa.kernels.types import Graph, Posteriors, Scores

pytestmark = pytest.mark.slow

GPU = "cuda" if torch.cuda.is_available() else "cpu"
FAST = [("cpu", "cpu"), ("cuda", GPU)]


def named(name):
    with use_backend(name):
        kernels = backend_for(torch.zeros(1, device=GPU if name == "cuda" else "cpu"))
    kernels = getattr(kernels, "_backend", kernels)  # without the check that would put another in its place
    assert kernels.__name__ == f"ssa.kernels.{name}"
    return kernels


@pytest.fixture(params=[("reference", "cpu"), *FAST], ids=lambda pair: pair[0])
def backend(request):
    return named(request.param[0]), request.param[1]


@pytest.fixture(params=FAST, ids=lambda pair: pair[0])
def fast(request):
    return named(request.param[0]), request.param[1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("contrast", [1, 900])  # paths that fall a long way behind must still be able to win
def test_forward_and_viterbi_equal_enumeration(backend, seed, contrast):
    kernels, device = backend
    graph, table, transitions = random_graph(4, 3, seed), contrast * torch.randn(6, 3), random_transitions(3)
    paths = all_paths(graph, table, transitions)
    total, best = logsumexp(list(paths.values())), max(paths.values())
    occupancy, stays = np.zeros((6, 3)), np.zeros(3)
    for path, weight in paths.items():
        occupancy[range(6), graph.states[list(path)]] += math.exp(weight - total)
        np.add.at(stays, [graph.states[a] for a, b in zip(path, path[1:]) if a == b], math.exp(weight - total))

    summed, maximum = (
        kernels.align(Scores(table.to(device)), [6], [graph], transitions.to(device), viterbi=viterbi)
        for viterbi in (False, True)
    )

    assert summed.log_likelihood.item() == pytest.approx(total, rel=1e-5, abs=1e-5)
    np.testing.assert_allclose(dense(summed.posteriors, 6, 3), occupancy, atol=1e-4 * contrast**0.5)
    np.testing.assert_allclose(
        np.bincount(summed.posteriors.units.cpu(), summed.stays.cpu(), 3), stays, atol=1e-4 * contrast**0.5
    )
    assert maximum.log_likelihood.item() == pytest.approx(best, rel=1e-5, abs=1e-5)
    assert paths[tuple(maximum.nodes.tolist())] == pytest.approx(best)


def test_forward_and_viterbi_equal_hmmlearn(backend):
    kernels, device = backend
    emissions, x = random_mixtures([2, 2, 2], 3), torch.randn(40, 3)
    moves, start = np.random.default_rng(0).dirichlet([2] * 3, 4)[:3], np.array([0.5, 0.3, 0.2])
    peer = GMMHMM(3, 2, covariance_type="diag")
    peer.startprob_, peer.transmat_ = start, moves
    peer.means_, peer.covars_ = (
        part.detach().double().view(3, 2, 3).numpy() for part in (emissions.means, emissions.variances)
    )
    peer.weights_ = emissions.weight_logits.detach().double().view(3, 2).softmax(1).numpy()
    stay, leave = np.log(moves.diagonal()), np.log(1 - moves.diagonal())
    a, b = np.nonzero(~np.eye(3, dtype=bool))
    graph = Graph.from_arcs(np.arange(3), np.log(start), -leave, a, b, np.log(moves[a, b]) - leave[a])
    arguments = (
        emissions.to(device).scores(x.to(device)),
        [40],
        [graph],
        torch.tensor(np.stack([stay, leave], 1), device=device).float(),
    )

    summed, best = kernels.align(*arguments, viterbi=False), kernels.align(*arguments, viterbi=True)

    assert summed.log_likelihood.item() == pytest.approx(peer.score(x.numpy()), abs=1e-3)
    np.testing.assert_allclose(dense(summed.posteriors, 40, 3), peer.predict_proba(x.numpy()), atol=1e-4)
    assert best.log_likelihood.item() == pytest.approx(peer.decode(x.numpy())[0], abs=1e-3)
    assert best.nodes.tolist() == peer.decode(x.numpy())[1].tolist()


@pytest.mark.parametrize("full", [False, True])
def test_scores_equal_scipy_through_each_gaussians_own_transform(backend, full):
    kernels, device = backend
    plain, x, transforms = (random_mixtures([1, 3, 2], 5, full=full), torch.randn(21, 5), random_transforms(2, 5))
    classes = torch.tensor([0, 1, 0, 1, 1, 0])
    joint = [
        weight
        + np.linalg.slogdet(own[:, :5])[1]
        + multivariate_normal(mean, spread).logpdf(x.numpy() @ own[:, :5].T + own[:, 5])
        for weight, mean, spread, own in zip(
            *(t.detach().numpy() for t in (plain.log_weights, plain.means, plain.covariances, transforms[classes]))
        )
    ]
    expected = np.stack([logsumexp(joint[a:b], 0) for a, b in ((0, 1), (1, 4), (4, 6))], 1)
    table = kernels.score(*plain.transformed(transforms, classes).to(device).scores(x.to(device)))
    np.testing.assert_allclose(table.cpu(), expected, rtol=1e-4, atol=1e-4)


def test_scores_do_not_cancel_far_from_the_origin(fast):
    kernels, device = fast
    emissions = random_mixtures([2, 2], 4)
    emissions, x = emissions.replace(means=emissions.means + 1000), torch.randn(9, 4) + 1000
    expected = reference.score(*emissions.scores(x))
    torch.testing.assert_close(
        kernels.score(*emissions.to(device).scores(x.to(device))).cpu(), expected, atol=2e-3, rtol=0
    )


@pytest.mark.parametrize("viterbi", [False, True])
def test_a_ragged_batch_equals_reference(fast, viterbi):
    """It has one frame, no frames, an impossible graph and a graph that is used twice."""
    kernels, device = fast
    shared = random_graph(9, 4, 1)
    graphs, lengths = (
        [shared, chain([2]), chain([0, 1, 2, 3]), random_graph(21, 4, 2), chain([1]), shared],
        [19, 1, 3, 12, 0, 7],
    )
    emissions, x, transitions = (random_mixtures([1, 4, 2, 3], 3), torch.randn(sum(lengths), 3), random_transitions(4))
    expected = reference.align(emissions.scores(x), lengths, graphs, transitions, viterbi=viterbi)

    found = kernels.align(
        emissions.to(device).scores(x.to(device)), lengths, graphs, transitions.to(device), viterbi=viterbi
    )

    assert expected.log_likelihood.isfinite().tolist() == [True, True, False, True, False, True]
    torch.testing.assert_close(found.log_likelihood.cpu(), expected.log_likelihood, atol=1e-4, rtol=1e-6)
    for own in (lambda a: a.posteriors, lambda a: a.posteriors._replace(weights=a.stays))[: 2 - viterbi]:
        torch.testing.assert_close(dense(own(found), len(x), 4), dense(own(expected), len(x), 4), atol=1e-4, rtol=0)


@pytest.mark.parametrize("full", [False, True])
def test_shares_and_moments_equal_reference(fast, full):
    kernels, device = fast
    emissions = random_mixtures([1, 18, 2, 3], 5, full=full).transformed(random_transforms(2, 5), torch.arange(24) % 2)
    x = torch.randn(50, 5)
    posteriors = Posteriors(
        torch.randint(50, (90,)), torch.randint(3, (90,)), torch.randn(90)
    )  # the last state has none
    expected = [work(*emissions.scores(x), posteriors) for work in (reference.share, reference.accumulate)]
    arguments = (*emissions.to(device).scores(x.to(device)), Posteriors(*(field.to(device) for field in posteriors)))

    torch.testing.assert_close(dense(kernels.share(*arguments), 50, 24), dense(expected[0], 50, 24), atol=1e-4, rtol=0)
    for own, right in zip(kernels.accumulate(*arguments), expected[1]):
        torch.testing.assert_close(own.cpu(), right, atol=2e-3, rtol=1e-4)


def test_ten_thousand_frames_do_not_underflow():
    graph, table, transitions = chain([0, 1, 2] * 100), torch.randn(10_000, 3) - 100, random_transitions(3)
    found, expected = (
        k.align(Scores(table), [10_000], [graph], transitions, viterbi=False) for k in (named("cpu"), reference)
    )
    assert found.log_likelihood.item() == pytest.approx(expected.log_likelihood.item(), abs=0.01)
    torch.testing.assert_close(dense(found.posteriors, 10_000, 3).sum(1), torch.ones(10_000), atol=1e-4, rtol=0)


def test_a_narrow_beam_drops_paths_but_the_rest_still_sum_to_one():
    graph, table, transitions = random_graph(12, 5, 0), 3 * torch.randn(60, 5), random_transitions(5)
    graph = graph._replace(final=np.zeros(12, np.float32))
    narrow, wide = (
        named("cpu").align(Scores(table), [60], [graph], transitions, viterbi=False, beam=beam)
        for beam in (2, math.inf)
    )
    assert narrow.log_likelihood < wide.log_likelihood
    torch.testing.assert_close(dense(narrow.posteriors, 60, 5).sum(1), torch.ones(60), atol=1e-4, rtol=0)


@pytest.mark.parametrize("count", [3, 2001])
def test_weighted_outer_products_equal_einsum(count):
    weights, points = torch.rand(count, 4).double(), torch.randn(count, 13).double()
    torch.testing.assert_close(weighted_outer(weights, points), torch.einsum("ni,nj,nk->ijk", weights, points, points))
