import pytest
import torch
from toys import random_mixtures, sample

from ssa.estimation import cmllr
from ssa.estimation.basis import basis_cmllr, expected_statistics, learn_basis
from ssa.estimation.cmllr import feature_statistics, gradients_at_identity, one_class, solve_rows
from ssa.estimation.mllr import AffineStatistics, extended
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import Statistics
from ssa.estimation.structural import Regression, shared_offsets


@pytest.fixture
def emissions():
    return random_mixtures([2] * 20, 3, spread=2.0)


def regression_of(emissions, classes=3):
    speech = torch.ones(emissions.states, dtype=torch.bool)
    return Regression.of(emissions, RegressionTree.grow(emissions, speech, classes), speech)


def test_the_tree_posterior_equals_one_big_linear_solve(emissions):
    regression = regression_of(emissions)
    stats, variances = Statistics.of(emissions, *sample(emissions, 60)), regression.default_variances() * 30
    evidence, nodes = regression.evidence(emissions, stats, 0.5), len(regression.kinds)
    above = torch.eye(nodes).double()  # [node, itself or an ancestor]
    for node, parent in list(enumerate(regression.tree.parents))[1:]:
        above[node] += above[parent]
    design, rows = torch.kron(above, torch.eye(4).double()), []
    for i in range(3):
        precision = (
            design.T @ torch.block_diag(*evidence.quadratic[:, i]) @ design
            + (1 / variances[regression.kinds, i]).flatten().diag()
        )
        rows.append((design @ torch.linalg.solve(precision, design.T @ evidence.linear[:, i].flatten())).view(nodes, 4))
    expected = (torch.stack(rows, 1)[regression.tree.leaves] * extended(regression.points)[:, None]).sum(
        2
    ) * regression.units
    torch.testing.assert_close(regression.offsets(evidence, variances), expected)


def test_learning_finds_which_entries_vary_between_speakers(emissions):
    regression, speakers = regression_of(emissions), []
    for _ in range(25):
        speaker = emissions.replace(means=emissions.means + torch.randn(1) * torch.tensor([1.0, 0, 0]))
        speakers.append(regression.evidence(emissions, Statistics.of(emissions, *sample(speaker, 1500)), 1.0))
    biases = regression.learn(speakers)[0, :, -1] * regression.units**2
    assert 0.5 < biases[0] < 1.6
    assert biases[1:].max() < 0.03


def test_a_few_rows_of_wide_features_give_the_priors_of_all():
    emissions = random_mixtures([1] * 200, 66, spread=2.0)
    regression, speakers = regression_of(emissions, classes=2), []
    for _ in range(8):
        speaker = emissions.replace(means=emissions.means + 0.5 * torch.randn(66) * regression.units.float())
        evidence = regression.evidence(emissions, Statistics.of(emissions, *sample(speaker, 1500)), 1.0)
        speakers.append(regression.to_learn_from(evidence))
    variances = regression.learn(speakers)
    assert variances.shape == regression.default_variances().shape
    assert variances[0, :, -1].tolist() == pytest.approx([0.5**2] * 66, rel=0.5)
    assert variances[0, :, :-1].max() < 0.01


def test_shared_offsets_equal_gaussian_process_regression(emissions):
    stats = Statistics.of(emissions, *sample(emissions, 30))
    levels = [(torch.arange(40), 10.0), (emissions.owners, 20.0), (emissions.owners // 5, 5.0)]
    covariance = sum((groups[:, None] == groups).double() / tau for groups, tau in levels)
    pull = stats.first - stats.occupancy[:, None] * emissions.means
    torch.testing.assert_close(
        shared_offsets(emissions, stats, levels),
        torch.linalg.solve(covariance.inverse() + stats.occupancy.diag(), pull),
    )


def test_the_basis_begins_with_the_direction_in_which_speakers_differ(emissions):
    direction, parts = torch.randn(3, 4), []
    for amount in torch.linspace(-0.08, 0.08, 12):
        x, posteriors = sample(emissions, 4000)
        x = x + amount * (extended(x).float() @ direction.T)
        parts.append(gradients_at_identity(emissions, x, posteriors, x, 4000))
    basis = learn_basis(*map(torch.cat, zip(*parts)), expected_statistics(emissions, torch.ones(20).double()))
    assert torch.cosine_similarity(basis[0].flatten(), direction.flatten(), 0).abs() > 0.95

    stats = feature_statistics(emissions, x, posteriors, one_class(emissions))
    whole = solve_rows(stats, torch.ones(1, 3, 4, dtype=torch.bool))[0]
    torch.testing.assert_close(
        basis_cmllr(stats[0], basis, 1e-6), whole, atol=2e-3, rtol=0
    )  # a complete basis is CMLLR


def test_the_basis_of_wide_features_finds_the_direction_too():
    emissions, direction, parts = random_mixtures([1] * 200, 66), torch.randn(66, 67), []
    for amount in torch.linspace(-0.02, 0.02, 6):
        x, posteriors = sample(emissions, 4000)
        x = x + amount * (extended(x).float() @ direction.T)
        parts.append(gradients_at_identity(emissions, x, posteriors, x, 4000))
    basis = learn_basis(*map(torch.cat, zip(*parts)), expected_statistics(emissions, torch.ones(200).double()))
    assert torch.cosine_similarity(basis[0].flatten(), direction.flatten(), 0).abs() > 0.8


def test_the_models_own_expected_statistics_ask_for_no_transform(emissions):
    stats = AffineStatistics.stack([expected_statistics(emissions, torch.rand(20).double())])
    torch.testing.assert_close(solve_rows(stats, torch.ones(1, 3, 4, dtype=torch.bool))[0], torch.eye(3, 4).double())


def test_conjugate_gradients_find_the_same_posterior(emissions):
    regression = regression_of(emissions)
    stats, variances = Statistics.of(emissions, *sample(emissions, 200)), regression.default_variances() * 30
    exact = regression.offsets(regression.evidence(emissions, stats, 0.5), variances)
    found = regression.offsets_by_gradients(emissions, stats, 0.5, variances)
    torch.testing.assert_close(found, exact, atol=1e-3 * float(exact.abs().max()), rtol=0)


def test_with_tied_variances_cmllr_has_a_closed_form_that_no_sweep_of_the_rows_improves(monkeypatch):
    emissions = random_mixtures([1] * 200, 66, spread=2.0)
    emissions = emissions.with_covariances(emissions.covariances[:1].expand(200, -1))
    features, posteriors = sample(emissions, 3000)
    distorted, free = features @ (torch.eye(66) + 0.03 * torch.randn(66, 66)) + 0.5, torch.ones(1, 66, 67).bool()
    stats = feature_statistics(emissions, distorted, posteriors, one_class(emissions))
    xi = extended(distorted)
    assert stats.quadratic[0, 5].numpy() == pytest.approx((xi.T @ xi / emissions.variances[0, 5]).detach(), rel=1e-4)
    at_once = solve_rows(stats, free)
    monkeypatch.setattr(cmllr, "WIDE", 1000)
    by_rows = solve_rows(stats, free)
    assert cmllr.objective(stats, at_once) >= cmllr.objective(stats, by_rows) - 1e-3
    assert 0 < (at_once - by_rows).abs().max() < 1e-2
