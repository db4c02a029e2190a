"""Praat's TextGrids."""

from ssa.transcript.formats.textgrid.reading import read_textgrid as read_textgrid
from ssa.transcript.formats.textgrid.writing import write_textgrid as write_textgrid
