"""Dictionaries for the languages whose characters do not tell their sounds: one module for each, named by its code."""

import functools
from collections.abc import Iterator
from importlib import import_module
from typing import Protocol

from ssa.errors import InputError

LANGUAGES = {"ja": "japanese", "zh": "chinese"}
Phones = tuple[str, ...]


class Dictionary(Protocol):
    unit: str  # what a reading is counted in

    def words(self, run: str) -> list[str]:
        """Of text without spaces or punctuation."""

    def read(self, text: str) -> Iterator[tuple[str, Phones]]:
        """Each word of running text, with the reading that it has there."""

    def readings(self, word: str) -> list[Phones]:
        """Those of a word by itself, the likeliest first."""

    def syllables(self, phones: Phones) -> list[str]:
        """The reading in the units that it is scored in."""

    def frequencies(self) -> dict[str, float]:
        """The share that each of the commoner words has of general text. All of them have a reading."""


@functools.cache
def dictionary(code: str) -> Dictionary:
    try:
        return import_module(f"{__name__}.{LANGUAGES[code]}").load()
    except ModuleNotFoundError as error:
        raise InputError(
            f"language={code} takes its readings from a dictionary, and {error.name} is not installed. "
            f"Run: pip install 'ssa[{code}]'"
        ) from error
