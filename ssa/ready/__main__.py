"""python -m ssa.ready CORPORA SCRATCH [NAME ...]"""

import logging
import sys
from pathlib import Path

from ssa import events
from ssa.acoustic.ready import READY
from ssa.ready.building import build
from ssa.ready.training_speech import training_corpus
from ssa.ready.voices import VOICES, build_voices
from ssa.storage.files import default_cache


def main(corpora: str, scratch: str, *names: str) -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    with events.collected() as problems:
        for name in names or (*READY, VOICES):
            if name == VOICES:
                build_voices(Path(corpora))
            else:
                build(name, training_corpus(Path(corpora), Path(scratch, "augmented")), Path(scratch), default_cache())
    logging.info("%d faults of the transcripts were passed over.", len(problems))


if __name__ == "__main__":
    main(*sys.argv[1:])
