"""ELAN's annotation format, EAF."""

from ssa.transcript.formats.elan.reading import linked_media as linked_media
from ssa.transcript.formats.elan.reading import read_elan as read_elan
from ssa.transcript.formats.elan.writing import write_elan as write_elan
