"""`python select.py key=value ...` is `ssa select key=value ...`.

This file has the name of a standard module, and hides it from every program that is started in this
folder. So when it is imported as `select`, it puts the real module in its own place.
"""

import os
import sys

if __name__ == "select":
    from importlib.machinery import PathFinder
    from importlib.util import module_from_spec

    here = os.path.dirname(os.path.realpath(__file__))
    spec = PathFinder.find_spec("select", [entry for entry in sys.path if os.path.realpath(entry or ".") != here])
    sys.modules["select"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["select"])
elif __name__ == "__main__":
    from ssa.cli.main import main

    sys.exit(main(["select", *sys.argv[1:]]))
