"""All the paths of the model's own lattice, each by its posterior."""

from ssa.supervision import Supervision

SUPERVISION = Supervision(all_paths=True)
