"""python tests/fuzz.py MINUTES OUT [PARSER ...]

Give each parser damaged files for so many minutes of processor time. An input on which it hangs, or raises anything but
an `InputError`, is kept in OUT.
"""

import itertools
import json
import logging
import random
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

import numpy as np
from elan_files import project
from sample_files import LISTINGS, SPLINTERS, TIMED, as_bytes, dependent_tier, docx, elan, media, odt, word_xml, zipped

import ssa
from ssa import events
from ssa.corpus.audio import read_audio
from ssa.text.lexicon.for_training import fitted_to, lexicon_from
from ssa.text.orthography.orthography import Orthography
from ssa.text.orthography.words import Tokenizer
from ssa.text.reading import read_text
from ssa.transcript.formats import read_tiers
from ssa.transcript.transcript import Original

HANG = 10  # seconds
CUES = [(100, 900, "Good “morning”"), (1500, 2600, "it’s me")]
WORDS = [{"start": 1, "end": 2, "text": "in 1984", "words": [{"word": "in", "start": 1, "end": 1.2}, {"word": "1984"}]}]
FIGURES = "In the 1990s Henry VIII paid $3.50 or £20 million, 3. Mai 21 000 at 10:30am on 2/3/2024, -20 ℃ ½ 100km 5%"
CHAT = "@Media:\ta, audio\n*A:\t<a b> [/] a [x 3] &-um (be)c@s (.) xxx +... \x151_900\x15\n*B:\t0 [=! c]\n\tno .\n"
OVERLAP = '<Trans><Turn speaker="a b" startTime="0" endTime="2"><Who nb="2"/>a<Event desc="pi"/>b</Turn></Trans>'
GAT = "°hh [so::] (0.5) <<p> ja> ((lacht)) (  ) •"
WORD = "<w:tr><w:tc><w:p><w:r><w:rPr><w:vanish/></w:rPr></w:r><w:r><w:tab/><w:t>b</w:t></w:r></w:p></w:tc></w:tr>"
RTF = r"{\rtf1\ansicpg1250{\fonttbl{\f0\fcharset238 A;}}\f0\uc1 \'e8aj\u331? {\deleted no}{\pict\bin2 ab}\cell\par}"


def timed(*endings):
    return {name: write(CUES) for name, write in TIMED.items() if name.endswith(endings)}


def as_transcript(path):
    """Alone, and as the transcript of a recording."""
    read_tiers(path)
    path.with_suffix(".wav").touch()
    ssa.read_corpus(path.parent)


def as_original(path):
    """Of which a copy is made, with drafts and with word times."""
    turns = tuple(ssa.Turn("A", n, n + 1, (ssa.Word("a", n, n + 1),)) for n in range(6))
    for is_draft, suffix in itertools.product((False, True), (".eaf", ".TextGrid")):
        copy = path.with_name(f"copy{suffix}")
        copy.unlink(missing_ok=True)
        ssa.Transcript("a", turns, None, 6, is_draft=is_draft, originals=(Original(path),)).save(copy)


def as_part_of_a_zip(path):
    """Damage to a zip file itself seldom gets past its checksum."""
    (document := path.with_suffix(".docx")).write_bytes(zipped("word/document.xml", path.read_bytes()))
    read_tiers(document)


def as_listing(path):
    path.with_name("a.wav").touch()
    ssa.read_corpus(path)


def as_audio(path):
    assert read_audio(ssa.Utterance("a", "anna", path), 16000).isfinite().all()


def as_text(path):
    language = path.stem
    Tokenizer(orthography=Orthography(language)).written(read_text(path))


def as_letters(path):
    lexicon = fitted_to(lexicon_from(None, path, None), [FIGURES, GAT])
    with events.collected():
        lexicon.covering(lexicon.tokenize("cháa a:ce ce˥ ng-a"))


def recordings():
    tone = 0.3 * np.sin(np.arange(3200) / 5)[None]
    kinds = [("ipod", "aac"), ("webm", "libopus"), ("asf", "wmav2"), ("mp3", "libmp3lame"), ("ogg", "libopus")]
    made = {f"{container}.m4a": media(tone, 16000, container, codec) for container, codec in kinds}
    made["a.mts"] = media(tone, 32000, "mpegts", "ac3")
    return made | {"a.amr": b"#!AMR\n" + 5 * (b"\x3c" + bytes(range(31))) + b"\x44" + bytes(5) + b"\x7c" * 9}


PARSERS = {
    "subtitles": (as_transcript, timed(".srt", ".vtt")),
    "whisper": (as_transcript, timed(".json") | {"words.json": json.dumps({"segments": WORDS})}),
    "labels": (as_transcript, timed(".txt", ".lab", ".mlf")),
    "nist": (as_transcript, timed(".stm") | {"a.ctm": "a 1 0.1 0.8 good 0.9\na B 1.5 1 me\n", "a.trn": "me (a)\n"}),
    "textgrid": (as_transcript, timed(".TextGrid")),
    "elan": (as_transcript, {"a.eaf": elan({"tx": CUES}, dependent_tier("wd", "tx", [("tx0", "a"), ("tx0", "b")]))}),
    "copies": (as_original, timed(".TextGrid") | {"a.eaf": project({"A": [(1, 2, "a b"), (3, 4, None)]})}),
    "rttm": (as_transcript, {"a.rttm": "SPEAKER a 1 0.1 0.8 <NA> <NA> A B <NA>\nSPKR-INFO a 1 <NA> <NA> <NA> x A\n"}),
    "chat": (as_transcript, timed(".cha") | {"signs.cha": CHAT}),
    "transcriber": (as_transcript, timed(".trs") | {"overlap.trs": OVERLAP}),
    "exmaralda": (as_transcript, timed(".exb") | {"signs.exb": TIMED["exmaralda.exb"]([(0, 900, GAT)])}),
    "documents": (as_transcript, {"a.docx": docx(WORD), "a.odt": odt("<t:p>a<t:s/>b</t:p>"), "a.rtf": RTF}),
    "office": (as_part_of_a_zip, {"a.xml": word_xml(WORD)}),
    "listings": (as_listing, LISTINGS),
    "audio": (as_audio, recordings()),
    "lexicons": (
        ssa.read_lexicon,
        {"a.csv": 'List\nword;phones;gloss\nwe;"W IY";"a\nb"\n', "a.tsv": "fIt\t0.5\tF IH T\tx y\nre\t1\t/ɹiː/\n"},
    ),
    "letters": (as_letters, {"a.csv": "spelling,phones,left,right\na,a\nA a,aː,,#\nch,t ʃ\n:,ː,a\n◌́,˥\ne,-\nc,s,,e\n"}),
    "text": (as_text, {f"{language}.txt": FIGURES for language in ("en", "de", "fr", "cs", "ja", "ar", "am")}),
}


def damage(data, chance):
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        start, elsewhere = chance.randint(0, len(data)), chance.randint(0, len(data))
        end = start + chance.choice([0, 1, 1, 2, 8, 40])
        choices = [chance.choice(SPLINTERS), chance.randbytes(end - start), data[elsewhere : elsewhere + 12]]
        choices.append(data[start:end] * chance.choice([2, 2, 2, 50, 1000]))
        data = data[:start] + chance.choice(choices) + data[end:]
    return data[: chance.choice([100_000] * 9 + [chance.randint(0, len(data))])]


def fuzz(parser, minutes, out):
    """The number of inputs tried, and the file of the first that failed at each place in the code."""
    (read, samples), chance, faults = PARSERS[parser], random.Random(0), {}
    end = time.process_time() + 60 * minutes
    for tried, name in enumerate(itertools.cycle(samples)):
        if time.process_time() > end:
            return tried, faults
        (path := out / parser / name / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data := damage(as_bytes(samples[name]), chance))
        signal.setitimer(signal.ITIMER_PROF, HANG)
        try:
            with suppress(ssa.InputError):
                read(path)
        except (Exception, KeyboardInterrupt) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (fault := f"{type(error).__name__} at {place.filename}:{place.lineno}") not in faults:
                faults[fault] = out / f"{tried}-{name}"
                faults[fault].write_bytes(data)
        signal.setitimer(signal.ITIMER_PROF, 0)


if __name__ == "__main__":
    signal.signal(signal.SIGPROF, signal.default_int_handler)  # which no parser catches
    logging.disable()
    results = []
    for parser in sys.argv[3:] or PARSERS:
        tried, faults = fuzz(parser, float(sys.argv[1]), Path(sys.argv[2]))
        print(
            f"{parser}: {tried} inputs", *(f"  {path}: {fault}" for fault, path in faults.items()), sep="\n", flush=True
        )
        results += faults
    sys.exit(bool(results))
