"""`python adapt.py key=value ...` is `ssa adapt key=value ...`."""

import sys

from ssa.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["adapt", *sys.argv[1:]]))
