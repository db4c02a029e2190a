"""python -m ssa.ready CORPORA SCRATCH [NAME ...]"""

import logging
import sys
from pathlib import Path

from ssa import events
from ssa.acoustic.ready import READY
from ssa.ready.building import build
from ssa.ready.training_speech import training_corpus
from ssa.storage.files import default_cache


def main(corpora: str, scratch: str, *names: str) -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    with events.collected() as problems:
        corpus = training_corpus(Path(corpora), Path(scratch, "augmented"))
        for name in names or READY:
            build(name, corpus, Path(scratch), default_cache())
    logging.info("%d faults of the transcripts were passed over.", len(problems))


if __name__ == "__main__":
    main(*sys.argv[1:])
