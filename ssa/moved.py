"""Public names stay importable from the modules that defined them in an earlier release."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "ssa.adaptation.recognizer": ("ssa.recognition.recognizer", "ssa.recognition.alignment"),
    "ssa.corpus.lexicon": ("ssa.text.lexicon.pronunciations",),
    "ssa.search.aligning": ("ssa.search.alignment.forced",),
    "ssa.supervision.pretrained": ("ssa.supervision.partners.pretrained",),
    "ssa.text.lexicon": ("ssa.text.lexicon.pronunciations",),
}


def forwarding(old: str) -> Callable[[str], Any]:
    """A `__getattr__` for a package that was once a module."""

    def find(name: str) -> Any:
        if name.startswith("_") or find_spec(f"{old}.{name}"):
            raise AttributeError(name)  # and the import system looks for the submodule
        return getattr(import_module(MOVED[old][0]), name)

    return find


class _Importer:
    """Python's finder and loader protocols: an old module is made of the names of those that took its place."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        for home in map(import_module, MOVED[module.__name__]):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})


def install() -> None:
    sys.meta_path.append(_Importer())
