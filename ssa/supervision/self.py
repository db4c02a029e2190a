"""The model's own best path, right or wrong."""

from ssa.supervision import Supervision

SUPERVISION = Supervision()
