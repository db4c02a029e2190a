import pytest
import torch
from toys import random_mixtures, random_transforms, sample

from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.estimation.clustering import allocate, mix_up
from ssa.estimation.cmllr import cmllr, feature_statistics, one_class
from ssa.estimation.densities import maximum_a_posteriori, maximum_likelihood
from ssa.estimation.mllr import AffineStatistics, extended, mllr
from ssa.estimation.projections import Scatter, lda, mllt
from ssa.estimation.regression_tree import RegressionTree, free_entries
from ssa.estimation.statistics import Statistics
from ssa.kernels.types import Posteriors

BLOCKS = torch.tensor([0, 0, 1, 1])


@pytest.fixture
def emissions():
    return random_mixtures([1] * 60, 4, spread=3.0)


def all_in_one(frames):
    return Posteriors(torch.arange(frames), torch.zeros(frames, dtype=torch.int64), torch.ones(frames))


def grown(emissions, classes):
    return RegressionTree.grow(emissions, torch.ones(emissions.states, dtype=torch.bool), classes)


def planted(structure, count=1):
    return torch.where(free_entries(structure, BLOCKS), random_transforms(count, 4), torch.eye(4, 5))


def test_statistics_add_across_batches_and_survive_a_file(emissions, tmp_path):
    x, posteriors = sample(emissions, 300)
    early = posteriors.frames < 120
    total = Statistics.of(emissions, x, posteriors.where(early)) + Statistics.of(emissions, x, posteriors.where(~early))
    total.save(tmp_path / "sums")
    torch.testing.assert_close(vars(Statistics.load(tmp_path / "sums")), vars(Statistics.of(emissions, x, posteriors)))


@pytest.mark.parametrize("full", [False, True])
def test_mapped_statistics_equal_those_of_mapped_frames(full):
    emissions, x, transform = (random_mixtures([1], 4, full=full), torch.randn(50, 4), random_transforms(1, 4)[0])
    mapped = Statistics.of(emissions, x, all_in_one(50)).mapped(transform)
    direct = Statistics.of(emissions, (extended(x) @ transform.double().T).float(), all_in_one(50))
    torch.testing.assert_close(vars(mapped), vars(direct) | ({} if full else {"second": None}), atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("full", [False, True])
def test_maximum_likelihood_gives_the_sample_moments(full):
    emissions, x = random_mixtures([1], 3, full=full), torch.randn(200, 3) @ torch.randn(3, 3) + 5
    new, report = maximum_likelihood(
        emissions, Statistics.of(emissions, x, all_in_one(200)), torch.full((3,), 1e-6).double()
    )
    covariance = x.T.double().cov(correction=0)
    torch.testing.assert_close(new.means[0], x.mean(0))
    torch.testing.assert_close(new.covariances[0], covariance if full else covariance.diagonal(), atol=1e-4, rtol=1e-4)
    assert report.gain == pytest.approx((new(x) - emissions(x)).mean().item(), rel=1e-4)


@pytest.mark.parametrize("full", [False, True])
def test_variance_floor_holds_on_constant_features(full):
    emissions, floor = random_mixtures([1], 3, full=full), torch.tensor([0.1, 0.2, 0.3]).double()
    new, report = maximum_likelihood(emissions, Statistics.of(emissions, torch.ones(40, 3), all_in_one(40)), floor)
    torch.testing.assert_close(new.variances[0], floor.float())
    assert report.floored == 3


def test_full_covariances_stay_positive_definite_with_fewer_frames_than_dimensions():
    emissions, x = random_mixtures([1], 12, full=True), torch.randn(4, 12)
    new, _ = maximum_likelihood(
        emissions, Statistics.of(emissions, x, all_in_one(4)), torch.full((12,), 0.01).double(), 5.0
    )
    assert torch.linalg.eigvalsh(new.covariances).min() > 0.0099


def test_a_gaussian_without_frames_keeps_its_parameters():
    emissions = random_mixtures([1, 2], 3)
    new, report = maximum_likelihood(
        emissions, Statistics.of(emissions, torch.randn(9, 3), all_in_one(9)), torch.zeros(3).double()
    )
    torch.testing.assert_close((new.means[1:], new.log_weights[1:]), (emissions.means[1:], emissions.log_weights[1:]))
    assert report.refused == 2


def test_map_on_a_case_worked_by_hand():
    prior, x = DiagonalMixtures.single(torch.zeros(1, 1), torch.ones(1, 1)), torch.tensor([[1.0], [3.0]])
    stats = Statistics.stack([Statistics.of(prior, x, all_in_one(2))])
    ((new, _),) = maximum_a_posteriori([prior], stats, tau=2, variance_tau=2, weight_tau=2)
    assert new.means.item() == pytest.approx((2 * 0 + 1 + 3) / 4)
    assert new.variances.item() == pytest.approx((0 + 4 + 2 * (1 + 1)) / 4)


@pytest.mark.parametrize("structure", ["full", "block", "diagonal", "bias"])
def test_mllr_recovers_planted_transforms_for_two_speakers_at_once(emissions, structure):
    tree, truths, stats = grown(emissions, 2), [], []
    for _ in range(2):
        own = planted(structure, 2)[tree.leaves - 1].double()
        truths.append(emissions.replace(means=(own @ extended(emissions.means)[..., None])[..., 0]))
        stats.append(Statistics.of(emissions, *sample(truths[-1], 40_000)))
    for (new, report), truth in zip(
        mllr([emissions] * 2, Statistics.stack(stats), tree, BLOCKS, structure=structure), truths
    ):
        torch.testing.assert_close(new.means, truth.means, atol=0.08, rtol=0)
        assert report.note == f"2 {structure} transform(s) for 2 class(es)"


@pytest.mark.parametrize("structure", ["full", "block"])
def test_mllr_with_tied_variances_gives_what_it_would_with_variances_that_hardly_differ(emissions, structure):
    tied = DiagonalMixtures.single(emissions.means, torch.tensor([0.2, 1.0, 3.0, 0.5]).repeat(60, 1))
    apart = DiagonalMixtures.single(tied.means, tied.variances * (1 + 1e-5 * torch.rand(60, 4)))
    truth = tied.replace(means=extended(tied.means) @ planted("full")[0].double().T)
    stats, tree = Statistics.stack([Statistics.of(tied, *sample(truth, 5000))]), grown(tied, 2)
    one, other = (mllr([own], stats, tree, BLOCKS, structure=structure)[0][0].means for own in (tied, apart))
    torch.testing.assert_close(one, other, atol=1e-3, rtol=0)
    assert (one - tied.means).abs().max() > 0.3


def test_mllr_recovers_a_planted_variance_scale(emissions):
    truth = emissions.replace(log_variances=emissions.log_variances + torch.tensor([0.7, 0, -0.7, 0]))
    stats = Statistics.stack([Statistics.of(emissions, *sample(truth, 40_000))])
    ((new, _),) = mllr([emissions], stats, one_class(emissions), BLOCKS, variances=True)
    torch.testing.assert_close(new.variances, truth.variances, rtol=0.04, atol=0)


@pytest.mark.parametrize(
    ("frames", "note"),
    [
        (700, "1 block transform(s) for 4 class(es); too little"),
        (450, "1 diagonal"),
        (250, "1 bias"),
        (20, "nothing changed"),
    ],
)
def test_mllr_backs_off_with_too_little_speech_and_says_so(emissions, frames, note):
    stats = Statistics.stack([Statistics.of(emissions, *sample(emissions, frames))])
    ((new, report),) = mllr([emissions], stats, grown(emissions, 4), BLOCKS)
    assert note in report.note
    assert torch.equal(new.means, emissions.means) == (frames == 20)


def test_mllr_backs_off_when_all_frames_are_of_one_gaussian(emissions):
    stats = Statistics.stack([Statistics.of(emissions, torch.randn(5000, 4), all_in_one(5000))])
    ((new, report),) = mllr([emissions], stats, one_class(emissions), BLOCKS)
    assert report.note.startswith("1 bias")
    torch.testing.assert_close(new.means[0], torch.zeros(4), atol=0.06, rtol=0)


@pytest.mark.parametrize(
    ("structure", "classes"), [("full", 1), ("full", 2), ("block", 1), ("diagonal", 1), ("bias", 1)]
)
def test_cmllr_undoes_a_known_affine_distortion(emissions, structure, classes):
    tree, (clean, posteriors) = grown(emissions, classes), sample(emissions, 40_000)
    truth = planted(structure, len(tree.parents))[tree.leaves]
    own = truth[posteriors.units]
    x = torch.linalg.solve(own[..., :4], clean - own[..., 4])

    def estimate(current):
        stats = AffineStatistics.stack([feature_statistics(current, x, posteriors, tree)])
        return [part[0] for part in cmllr(stats, tree, BLOCKS, structure=structure)]

    transforms, nodes, report = estimate(emissions)
    adapted = emissions.transformed(transforms, nodes)
    torch.testing.assert_close(transforms[nodes].float(), truth, atol=0.05, rtol=0)
    assert report.gain == pytest.approx((adapted(x) - emissions(x))[posteriors[:2]].mean().item(), rel=1e-3)
    assert estimate(adapted)[2].gain == pytest.approx(0, abs=1e-4)


def test_cmllr_on_constant_frames_backs_off_to_a_bias(emissions):
    stats = feature_statistics(emissions, torch.ones(3000, 4), all_in_one(3000), one_class(emissions))
    transforms, _, (report,) = cmllr(AffineStatistics.stack([stats]), one_class(emissions), BLOCKS)
    assert report.note.startswith("1 bias")
    torch.testing.assert_close(transforms[0, 0, :, 4].float(), emissions.means[0].detach() - 1)


def test_mllt_finds_the_axes_in_which_covariances_are_diagonal(emissions):
    emissions = emissions.replace(log_variances=2 * emissions.log_variances)
    (clean, posteriors), mixing = sample(emissions, 60_000), torch.eye(4) + 0.2 * torch.randn(4, 4)
    x, model = clean @ mixing.T, emissions.replace(means=emissions.means @ mixing.T)
    matrix, report = mllt(
        model, Statistics.of(model, x, posteriors), feature_statistics(model, x, posteriors, one_class(model))
    )
    torch.testing.assert_close(matrix.float() @ mixing, torch.eye(4), atol=0.04, rtol=0)
    assert report.gain > 0.05


def test_lda_finds_the_one_direction_that_parts_the_classes():
    classes = torch.arange(4000) % 2
    x = torch.randn(4000, 3) * torch.tensor([10.0, 0.5, 3.0]) + classes[:, None] * torch.tensor([0.0, 2.0, 0.0])
    matrix = lda(Scatter.of(x, Posteriors(torch.arange(4000), classes, torch.ones(4000)), 2), 1)
    torch.testing.assert_close(matrix.abs().float(), torch.tensor([[0.0, 2.0, 0.0]]), atol=0.06, rtol=0)


def test_mixing_up_splits_the_heavy_drops_the_starved_and_keeps_the_mean():
    emissions = random_mixtures([2, 1, 2], 3)
    new = mix_up(emissions, torch.tensor([500.0, 1.0, 10.0, 0.0, 0.0]), torch.tensor([4, 4, 4]), torch.Generator())
    assert new.offsets.diff().tolist() == [4, 1, 1]
    torch.testing.assert_close(new.log_weights[:4].exp() @ new.means[:4], emissions.means[0])


def test_gaussians_go_to_states_by_the_fourth_root_of_their_frames():
    assert allocate(torch.tensor([160_000.0, 10_000.0, 25.0]), 31).tolist() == [20, 10, 1]
