"""The demo corpus: invented sentences, spoken by eSpeak NG in many voices. It is synthetic."""

import random
from pathlib import Path

import numpy as np
import scipy
import soundfile

from ssa import events
from ssa.corpus.reading import SYNTHETIC_MARK
from ssa.storage.files import write_lines
from ssa.text import espeak

_VOICES = {
    "train": "m1 m2 m3 m4 m5 m6 m7 f1 f2 f3 adam david john max paul robert steph linda benjamin quincy",
    "test": "f4 f5 grandpa klatt",
}
TRAINING_VOICES = _VOICES["train"].split()
_FORMANTS = {"f4": 1.13, "f5": 1.1, "grandpa": 0.88, "klatt": 0.92}  # the new voices lie beyond the training ones
_SENTENCES = {"train": 24, "test": 50}
_FORMS = (
    "the {adjective} {person} {verb} a {thing} {place}",
    "{time} our {person} {verb} {number} {adjective} {thing}s",
    "a {person} {verb} the {adjective} {thing} {time}",
    "why has your {person} {verb} my {thing} {place}",
    "{number} {person}s {verb} this {thing} {time}",
)
_WORDS = {
    "adjective": (
        "huge,shy,young,cheerful,noisy,thirsty,brown,gentle,sleepy,proud,usual,careful,joyful,quick,smooth,odd"
    ),
    "person": (
        "farmer,judge,singer,pilot,teacher,nurse,author,cook,sailor,neighbour,boy,driver,brother,doctor,poet,queen"
    ),
    "verb": (
        "painted,washed,found,bought,measured,pushed,fixed,weighed,enjoyed,moved,carried,sold,touched,hid,built,lost"
    ),
    "thing": "basket,chair,wagon,book,violin,jacket,spoon,mirror,coin,feather,zipper,shovel,towel,apple,ring,cushion",
    "place": (
        "near the bridge,in the garage,by the harbour,under a tree,outside town,behind the church,at home,on the roof"
    ),
    "time": (
        "yesterday,last month,this morning,before lunch,on Thursday,in June,at midnight,long ago,after supper,today"
    ),
    "number": "two,three,four,five,six,seven,eight,nine,twelve,thirty",
}


def _sentence(chance: random.Random) -> str:
    text = chance.choice(_FORMS).format(**{slot: chance.choice(words.split(",")) for slot, words in _WORDS.items()})
    return text[0].upper() + text[1:] + ("?" if text.startswith("why") else ".")


def record(text: str, voice: str, chance: random.Random, language: str = "en-us", rate: int = 16000) -> np.ndarray:
    """Speech in a room of the voice's own, with pauses around it and a little noise."""
    of_voice = random.Random(voice)
    speed = of_voice.randint(145, 175) + chance.randint(-15, 15)
    pitch = of_voice.randint(35, 65) + chance.randint(-8, 8)
    speech = espeak.synthesize(text, f"{language}+{voice}", speed, pitch)
    speech = scipy.signal.resample_poly(
        speech, round(rate / 50), round(espeak.SAMPLE_RATE / 50 * _FORMANTS.get(voice, 1))
    )
    room = np.random.default_rng(of_voice.getrandbits(32)).normal(size=400) * 0.08 * np.exp(-np.arange(400) / 120)
    room[0] = 1
    speech = scipy.signal.lfilter(room, 1, np.pad(speech, (chance.randint(2000, 5000), chance.randint(2000, 5000))))
    noise = np.random.default_rng(chance.getrandbits(32)).normal(size=len(speech))
    return 0.5 * speech / np.abs(speech).max() + of_voice.uniform(0.004, 0.012) * noise


def make_demo(root: Path) -> None:
    """Write `train/` and `test/`, with a folder for each voice."""
    espeak.restart()
    for part, voice in events.track([(p, v) for p, voices in _VOICES.items() for v in voices.split()], "Speaking"):
        chance, speaker = random.Random(f"{part} {voice}"), f"synthetic_{voice}"
        for number in range(_SENTENCES[part]):
            text = _sentence(chance)
            stem = root / part / speaker / f"{speaker}-{number:03d}"
            write_lines(stem.with_suffix(".txt"), [text])
            soundfile.write(stem.with_suffix(".flac"), record(text, voice, chance), 16000)
    write_lines(root / SYNTHETIC_MARK, ["This speech was made by eSpeak NG. It says nothing of accuracy on people."])
