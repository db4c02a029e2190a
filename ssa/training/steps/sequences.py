"""What the paths through whole utterances say about a table of frame scores: the two halves of lattice-free MMI."""

from typing import NamedTuple

import torch
from torch import Tensor

from ssa.acoustic.model import Model
from ssa.acoustic.transitions import PathSum
from ssa.graphs.language_models import load_grammar
from ssa.graphs.network import as_graph, build_network
from ssa.kernels.types import Graph


class Contrast(NamedTuple):
    right: Tensor  # (utterances,) the log-likelihood of the transcript
    anything: Tensor  # (utterances,) that of any phones
    gradient: Tensor  # (frames, states) of the second less the first; 0 where either has no path

    @property
    def aligned(self) -> Tensor:
        return self.right.isfinite() & self.anything.isfinite()


class Rivals:
    """All phone sequences, weighted by the model's bigram of phones."""

    def __init__(self, model: Model, scale: float, beams: tuple[float, float], boost: float = 0.0) -> None:
        """
        Args:
            scale: Of the transitions' log probabilities.
            beams: For a transcript's paths, and for all paths.
            boost: The rivals' head start on each frame whose phone they have wrong (Povey and others, 2008).
        """
        self._graph = as_graph(build_network(load_grammar(model, "phones"), model.tying, model.lexicon))
        self._transitions, self._beams, self._boost = scale * model.transitions().detach(), beams, boost
        self._of_phone = torch.nn.functional.one_hot(torch.from_numpy(model.tying.phone_of_state)).to(self._transitions)

    @torch.enable_grad()
    def _occupancy(self, table: Tensor, lengths: list[int], graphs: list[Graph], beam: float) -> tuple[Tensor, Tensor]:
        """Each utterance's log-likelihood, and its gradient in the frame scores."""
        scores = table.detach().requires_grad_()
        totals = PathSum.apply(scores, self._transitions, lengths, graphs, beam)
        return totals.detach(), torch.autograd.grad(totals, scores, torch.ones_like(totals))[0]

    def against(self, table: Tensor, lengths: list[int], transcripts: list[Graph]) -> Contrast:
        right, wanted = self._occupancy(table, lengths, transcripts, self._beams[0])
        if self._boost:
            table = table - self._boost * (wanted @ self._of_phone) @ self._of_phone.T
        anything, found = self._occupancy(table, lengths, [self._graph] * len(lengths), self._beams[1])
        aligned, sizes = right.isfinite() & anything.isfinite(), torch.tensor(lengths, device=table.device)
        gradient = (found - wanted) * aligned.repeat_interleave(sizes, output_size=len(table))[:, None]
        return Contrast(right, anything, gradient)
