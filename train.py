"""`python train.py key=value ...` is `ssa train key=value ...`."""

import sys

from ssa.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
