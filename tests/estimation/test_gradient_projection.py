import torch

from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.estimation.gradient_projection import GaussianClassifier, Projection
from ssa.features.reduction import Reduction


def test_the_loss_is_the_cross_entropy_through_unit_gaussians_and_a_little_of_the_distance():
    counts, roots = torch.tensor([2, 0, 9, 4]), torch.tensor([0, 0, 1, 2])
    classifier = GaussianClassifier(3, counts, roots, torch.Generator().manual_seed(0), 0.3)
    points, states = 2 * torch.randn(4, 3), torch.tensor([0, 1, 2, 2])
    scores = DiagonalMixtures.single(classifier.means, torch.ones(4, 3))(points) + (counts + 1).log()
    targets = torch.tensor([[0.7 + 0.3 * 0.75, 0.3 * 0.25, 0, 0], [0.3 * 0.75, 0.7 + 0.3 * 0.25, 0, 0], [0, 0, 1, 0]])
    expected = torch.nn.functional.cross_entropy(scores, targets[states], reduction="sum")
    expected += 0.05 / 3 * (points - classifier.means[states]).square().sum()
    torch.testing.assert_close(classifier(points, states), expected, atol=1e-4, rtol=1e-4)
    torch.testing.assert_close(classifier.scores(points).softmax(1), (scores - (counts + 1).log()).softmax(1))


def test_hidden_units_tell_apart_what_no_plane_can_and_the_reduction_keeps_them():
    frames, states = torch.tensor([[1.0, 1], [-1, -1], [1, -1], [-1, 1]]), torch.tensor([0, 0, 1, 1])
    projection = Projection(2, 3, generator := torch.Generator().manual_seed(0), hidden=8)
    classifier = GaussianClassifier(3, torch.ones(2), torch.arange(2), generator, 0.1)
    optimizer = torch.optim.Adam([*projection.parameters(), classifier.means], 0.05)
    for _ in range(100):
        optimizer.zero_grad()
        classifier(projection(frames), states).backward()
        optimizer.step()
    points = Reduction(projection.weight, projection.bias, projection.mixing)(frames)
    assert points.shape == (4, 3)
    assert torch.cdist(points, classifier.means).argmin(1).tolist() == states.tolist()
