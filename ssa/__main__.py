import sys

from ssa.cli.main import main

sys.exit(main())
