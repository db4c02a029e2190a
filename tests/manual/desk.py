"""The files that the manual's examples name. All speech is synthetic.

To give the pages another file or folder, add a function to `FILES`. It is called when a page first names it.
"""

import gzip
import random
import re
from pathlib import Path

import av
import numpy as np
import soundfile
from elan_files import project
from scipy.signal import resample_poly

import ssa
from ssa.corpus.demo import record
from ssa.text import espeak

RATE = 16_000
_CZECH = (
    "malá velká stará nová modrá zelená",
    "ryba želva kočka žena liška sova",
    "vidí hledá nese čistí maluje prodává",
    "kámen poklad dopis klíč hrnek čepici",
    "doma večer ráno potichu venku dlouho",
)
FILES = {}


def makes(*names):
    def register(function):
        FILES.update(dict.fromkeys(names, function))
        return function

    return register


class Desk:
    def __init__(self, store, demo):
        self._store, self._demo = store, demo
        self._said = {}

    def get(self, name):
        if not (path := self._store / name).exists():
            FILES[name](self, path)
        return path

    def lay_out(self, text, folder):
        """Link into `folder` whatever `text` names and is not there yet, and a recording's transcript with it."""
        for name in FILES.keys() & set(re.findall(r"(?<![\w./-])[\w.-]+", text)):
            made = self.get(name)
            for path in {made, made.with_suffix(".txt")} if made.is_file() else {made}:
                if path.exists() and not (folder / path.name).exists():
                    (folder / path.name).symlink_to(path)

    def said_in(self, audio):
        """Even where the desk shows no transcript."""
        return self._said[Path(audio).resolve()]

    def sentences(self, voice, count):
        files = sorted(self._demo.glob(f"*/synthetic_{voice}/*.flac"))[:count]
        return [(soundfile.read(file)[0], file.with_suffix(".txt").read_text().strip()) for file in files]

    def write(self, path, sentences, *, transcribed=True):
        """One recording of all the sentences."""
        samples, text = np.concatenate([sound for sound, _ in sentences]), " ".join(text for _, text in sentences)
        path.parent.mkdir(parents=True, exist_ok=True)
        _WRITERS.get(path.suffix, lambda path, samples: soundfile.write(path, samples, RATE))(path, samples)
        self._said[path.resolve()] = text
        if transcribed:  # as Windows saves text
            path.with_suffix(".txt").write_bytes(f"{text}\r\n".encode(("utf-16", "utf-8-sig")[len(text) % 2]))

    def write_each(self, folder, sentences, suffix=".wav", *, transcribed=True):
        for number, sentence in enumerate(sentences):
            self.write(folder / f"{folder.name} {number:02}{suffix}", [sentence], transcribed=transcribed)


def _write_m4a(path, samples):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("aac", rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate = RATE
        file.mux([*stream.encode(frame), *stream.encode()])


def _write_as_a_field_recorder(path, samples):
    soundfile.write(path, np.outer(resample_poly(samples, 3, 1), [1, 0.8]), 3 * RATE, "PCM_24")


_WRITERS = {".m4a": _write_m4a, ".WAV": _write_as_a_field_recorder}


def spoken(texts, voice, language="en-us"):
    espeak.restart()
    return [(record(text, voice, random.Random(text), language), text) for text in texts]


def czech_sentences(voice, count, seed):
    chance = random.Random(seed)
    texts = [" ".join(chance.choice(words.split()) for words in _CZECH).capitalize() + "." for _ in range(count)]
    return spoken(texts, voice, "cs")


@makes("recordings", "an4")
def recordings(desk, path):
    for number in range(1, 5):
        desk.write_each(path / f"voice {number}", desk.sentences(f"m{number}", 8))


@makes("stories.txt")
def stories(desk, path):
    chance = random.Random(5)
    lines = (" ".join(chance.choice(words.split()) for words in _CZECH) for _ in range(200))
    path.write_text("\n".join(lines), encoding="utf-8")


@makes("anna")
def anna(desk, path):
    desk.write_each(path, desk.sentences("f2", 8), ".WAV")


@makes("speakers")
def speakers(desk, path):
    path.mkdir()
    (path / "anna").symlink_to(desk.get("anna"))


@makes("voices")
def parallel_speech(desk, path):
    """Other people who read Anna's sentences."""
    for voice in ("m1", "m2"):
        desk.write_each(path / voice, spoken([text for _, text in desk.sentences("f2", 12)], voice))


@makes("interview.mp3")
def interview(desk, path):
    desk.write(path, desk.sentences("m1", 2))


@makes("lecture.m4a")
def lecture(desk, path):
    desk.write(path, desk.sentences("m2", 2), transcribed=False)


@makes("interviews", "untranscribed")
def untranscribed(desk, path):
    desk.write(path / "ben" / "talk.wav", desk.sentences("m1", 7), transcribed=False)


@makes("archive")
def archive(desk, path):
    desk.write_each(path / "ben", desk.sentences("m1", 14), transcribed=False)


@makes("field")
def field(desk, path):
    ((sound, text),) = sentences = desk.sentences("m1", 1)
    desk.write(path / "talk.wav", sentences, transcribed=False)
    (path / "talk.eaf").write_text(project({"ben": [(0, len(sound) / RATE, text)]}), encoding="utf-8")


@makes("project.etf")
def template(desk, path):
    path.write_text(project({"ben": []}), encoding="utf-8")


@makes("partly_transcribed")
def partly_transcribed(desk, path):
    sentences = desk.sentences("m1", 16)
    desk.write_each(path / "ben", sentences[:13])
    desk.write(path / "ben" / "rest.wav", sentences[13:], transcribed=False)


@makes("czech")
def czech(desk, path):
    for part, count in (("train", 14), ("test", 2)):
        desk.write_each(path / part / "big", czech_sentences("m1", count, part))


@makes("dialogue.wav")
def dialogue(desk, path):
    desk.write(path, czech_sentences("m1", 6, "dialogue"), transcribed=False)


@makes("sentences.txt")
def sentences(desk, path):
    texts = [text for voice in ("f2", "f4", "f5") for _, text in desk.sentences(voice, 50)]
    path.write_text("".join(f"{text}\n" for text in texts), encoding="utf-8")


@makes("terms.txt")
def terms(desk, path):
    words = {word.strip(".?").lower() for _, text in desk.sentences("m1", 7) for word in text.split()}
    path.write_text("".join(f"{word}\n" for word in sorted(words) if len(word) > 4), encoding="utf-8")


@makes("names.txt")
def names(desk, path):
    path.write_text("Okonkwo\nSzymborska\n", encoding="utf-8")


@makes("model")
def model(desk, path):
    ssa.train(ssa.Speech.load(ssa.read_corpus(desk.get("recordings"))), recipe="mono").save(path)


@makes("mono", "tri", "syllable")
def models_of_the_papers(desk, path):
    path.symlink_to(desk.get("model"))


@makes("librispeech")
def librispeech(desk, path):
    """With the lexicon and language model that lie beside the real one."""
    desk.write_each(path / "dev/1089", desk.sentences("m5", 24))
    (path / "train").symlink_to(desk.get("recordings"))
    small = ssa.Model.load(desk.get("model"))
    entries = "".join(f"{word} {' '.join(small.lexicon.phones_of([word]))}\n" for word in small.lexicon.entries)
    (path / "lexicon.txt.gz").write_bytes(gzip.compress(entries.encode()))
    (path / "lm.arpa.gz").write_bytes(gzip.compress(small.language_models["words"].encode()))


@makes("speechocean")
def speechocean(desk, path):
    desk.write_each(path / "target/child", desk.sentences("m6", 8))
    (path / "reference").symlink_to(desk.get("recordings"))


@makes("arctic")
def arctic(desk, path):
    path.mkdir()
    for speaker, voice in (("bdl", "m1"), ("slt", "m2")):
        (path / speaker).symlink_to(desk.get("voices") / voice)
