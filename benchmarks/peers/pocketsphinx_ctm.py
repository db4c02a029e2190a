"""An outside partner for the agreement experiment: PocketSphinx's own US English model, as CTM on standard output.

python -m benchmarks.peers.pocketsphinx_ctm CORPUS UTTERANCES_A_SPEAKER > pocketsphinx.ctm
"""

import sys

from pocketsphinx import Decoder

import ssa
from ssa.corpus.audio import read_audio


def main(data: str, count: str) -> None:
    decoder = Decoder(
        samprate=16000, loglevel="FATAL", fwdflat=False, maxhmmpf=2000, maxwpf=10, topn=2, ds=2, pl_window=5
    )
    for own in ssa.read_corpus(data).speakers.values():
        for utterance in own[: int(count)]:
            decoder.start_utt()
            decoder.process_raw(
                (read_audio(utterance, 16000).clamp(-1, 1) * 32767).short().numpy().tobytes(), full_utt=True
            )
            decoder.end_utt()
            for word in decoder.seg() or ():
                print(
                    utterance.id,
                    1,
                    word.start_frame / 100,
                    (word.end_frame + 1 - word.start_frame) / 100,
                    word.word,
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
