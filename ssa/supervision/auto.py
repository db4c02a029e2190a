"""Transcripts where there are some. Elsewhere a vote if there are partners, and else the lattice's posteriors."""

from ssa.supervision import Supervision
from ssa.supervision.vote import voted

SUPERVISION = Supervision(takes_transcripts=True, all_paths=True, relabel=voted)
