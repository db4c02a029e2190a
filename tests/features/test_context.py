import numpy as np
import pytest
import torch

from ssa.features import reduction
from ssa.features.context import ContextNetwork
from ssa.features.reduction import Reduction


@pytest.fixture
def network():
    return ContextNetwork.random(8, 2, 3, torch.Generator().manual_seed(0)).requires_grad_(False)


def test_a_frame_is_heard_as_far_as_the_reach_and_no_further(network):
    units = torch.randn(40, 8)
    changed = (network(units) != network(units.index_copy(0, torch.tensor([20]), torch.randn(1, 8)))).any(1)
    assert changed.nonzero()[:, 0].tolist() == list(range(20 - network.reach, 21 + network.reach))


def test_utterances_with_a_gap_between_them_do_not_hear_each_other(network):
    one, gap, other = torch.randn(11, 8), torch.randn(network.gap, 8), torch.randn(6, 8)
    present = torch.cat([torch.ones(11), torch.zeros(network.gap), torch.ones(6)])
    together = network(torch.cat([one, gap, other]), present[:, None])
    torch.testing.assert_close(together[present > 0], torch.cat([network(one), network(other)]))


def test_a_long_utterance_goes_in_parts_without_a_seam_also_once_it_is_stored(network, monkeypatch):
    whole = Reduction(torch.randn(8, 10), torch.randn(8), context=network)
    encoding = {layer: torch.randn(50, 5).half().numpy() for layer in (2, 4)}
    monkeypatch.setattr(reduction, "_AT_ONCE", 12)
    (found,) = Reduction.from_tensors(whole.state_dict()).many([encoding], [2, 4])
    np.testing.assert_allclose(found, whole(reduction.side_by_side(encoding, [2, 4])), atol=1e-4)
