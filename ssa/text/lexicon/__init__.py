"""Pronunciations: from dictionaries, from eSpeak NG, or from a word's letters."""

from ssa import moved

__getattr__ = moved.forwarding(__name__)
