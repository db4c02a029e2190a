import torch
from torch.distributions import Normal

from ssa.acoustic.discrimination import Discrimination
from ssa.acoustic.gaussians import DiagonalMixtures


def test_the_search_adds_adaptations_ratio_of_likelihoods_to_the_networks_scores():
    (network, old, new), variances, frames = torch.randn(3, 5, 4), torch.rand(4) + 0.5, torch.randn(7, 4)
    fitting, adapted = (DiagonalMixtures.single(means, variances.expand(5, 4)) for means in (old, new))

    def density(means, variance):
        return Normal(means, variance**0.5).log_prob(frames[:, None]).sum(2)

    expected = density(network, 0.1) + density(new, variances) - density(old, variances)
    found = Discrimination(network, torch.tensor(0.1))(fitting, adapted)(frames)
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=1e-4)
