"""eSpeak NG through its C interface: pronunciations, and the voices of the demo corpus."""

import _ctypes
import ctypes
import functools
import itertools
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import espeakng_loader
import numpy as np

from ssa.errors import InputError
from ssa.storage.narrow_paths import narrow_name

SAMPLE_RATE = 22050
_SYNCHRONOUS = 2
_DONT_EXIT = 0x8000
_UTF8 = 1
_IPA_SPACED = 0x02 | ord(" ") << 8
_LONGEST_PATH = 140  # bytes; eSpeak NG keeps it in a short buffer
_RATE, _PITCH = 1, 3
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)
_speaking = threading.Lock()  # the library has one voice and one buffer for all threads


class Voice(NamedTuple):
    file: str
    name: str
    codes: dict[str, int]  # the languages that it speaks, its own first; a lower number is a stronger claim


class _VoiceEntry(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("languages", ctypes.c_void_p), ("identifier", ctypes.c_char_p))


@functools.cache
def _short_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def narrow_path(data: Path) -> bytes:
    """The folder's name as the C library can open it. Failing that, the name of a link to it, or of a copy."""
    if (name := narrow_name(data)) and len(name) <= _LONGEST_PATH:
        return name
    other = Path(tempfile.mkdtemp(dir=_short_folder().name), data.name)
    try:
        other.symlink_to(data, target_is_directory=True)
    except OSError:  # Windows allows links only in developer mode
        shutil.copytree(data, other)
    if not (name := narrow_name(other)):
        raise InputError(f"eSpeak NG can open neither {data} nor {other}. Set TEMP to a folder whose path is in ASCII.")
    return name


@functools.cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    data = Path(espeakng_loader.get_data_path())
    if library.espeak_Initialize(_SYNCHRONOUS, 0, narrow_path(data), _DONT_EXIT) != SAMPLE_RATE:
        raise InputError(f"eSpeak NG cannot read {data}. Reinstall it: pip install --force-reinstall espeakng-loader")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library


def restart() -> None:
    """What it says depends a little on all that it has said before, and only unloading it makes it forget."""
    library = _library()
    library.espeak_Terminate()
    _library.cache_clear()
    getattr(_ctypes, "FreeLibrary" if os.name == "nt" else "dlclose")(library._handle)


def voices() -> list[Voice]:
    library, found = _library(), []
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_VoiceEntry))
    for entry in (pointer.contents for pointer in itertools.takewhile(bool, library.espeak_ListVoices(None))):
        codes, address = {}, entry.languages
        while claim := ctypes.string_at(address):  # a byte of rank, and then the code
            codes[claim[1:].decode().lower()] = claim[0]
            address += len(claim) + 1
        found.append(Voice(entry.identifier.decode().replace("\\", "/"), entry.name.decode().strip(), codes))
    return found


@functools.cache
def has_dictionary(voice: str) -> bool:
    """Some voices are listed without their rules. They load, and then say nothing."""
    data = Path(espeakng_loader.get_data_path())
    description = (data / "lang" / voice).read_text(encoding="utf-8", errors="replace")
    named = re.findall(r"^dictionary\s+(\S+)", description, re.MULTILINE)
    named = named or re.findall(r"^language\s+([^\s-]+)", description, re.MULTILINE)
    return (data / f"{named[0]}_dict").exists()


def _speak_as(voice: str) -> ctypes.CDLL:
    library = _library()
    if library.espeak_SetVoiceByName(voice.rpartition("/")[2].encode()):
        raise InputError(f"eSpeak NG cannot load the voice {voice}. Use lexicon=graphemes, or a lexicon of your own.")
    return library


def transcribe(words: Sequence[str], voice: str) -> list[str]:
    """Each word in IPA, with spaces between the phones, and marks for stress and for changes of language."""
    with _speaking:
        library, transcriptions = _speak_as(voice), []
        for word in words:
            text = ctypes.create_string_buffer(word.encode(errors="ignore"))
            cursor, spoken = ctypes.c_void_p(ctypes.addressof(text)), []
            while cursor.value:
                spoken.append(library.espeak_TextToPhonemes(ctypes.byref(cursor), _UTF8, _IPA_SPACED) or b"")
            transcriptions.append(b" ".join(spoken).decode(errors="ignore"))
    return transcriptions


def synthesize(text: str, voice: str, words_a_minute: int, pitch: int) -> np.ndarray:
    """Samples at `SAMPLE_RATE`, with full scale at one."""
    library, pieces = _speak_as(voice), []

    def collect(samples: "ctypes._Pointer[ctypes.c_short]", count: int, _events: int) -> int:
        if count > 0:
            pieces.append(np.ctypeslib.as_array(samples, (count,)) / 32768)
        return 0

    callback, data = _Callback(collect), text.encode()
    library.espeak_SetSynthCallback(callback)
    library.espeak_SetParameter(_RATE, words_a_minute, 0)
    library.espeak_SetParameter(_PITCH, pitch, 0)
    library.espeak_ng_SetRandSeed(ctypes.c_long(1))
    library.espeak_Synth(data, ctypes.c_size_t(len(data) + 1), 0, 1, 0, _UTF8, None, None)
    return np.concatenate(pieces)
