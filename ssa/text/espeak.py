"""eSpeak NG through its C interface: pronunciations, and the voices of the demo corpus."""

import ctypes
import functools
import re
import tempfile
from pathlib import Path

import espeakng_loader
import numpy as np

from ssa.errors import InputError

SAMPLE_RATE = 22050
_SYNCHRONOUS = 2
_DONT_EXIT = 0x8000
_UTF8 = 1
_IPA_SPACED = 0x02 | ord(" ") << 8
_RATE, _PITCH = 1, 3
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)
_NOT_PHONES = re.compile(r"\([a-z-]+\)|[ˈˌ_|‖.\u200d-]")  # changes of language, stress and boundaries


@functools.cache
def _short_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@functools.cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    data = Path(espeakng_loader.get_data_path())
    if len(bytes(data)) > 140:  # eSpeak NG keeps the path in a short buffer
        link = Path(_short_folder().name, data.name)
        link.symlink_to(data)
        data = link
    if library.espeak_Initialize(_SYNCHRONOUS, 0, bytes(data), _DONT_EXIT) != SAMPLE_RATE:
        raise InputError(f"eSpeak NG cannot read {data}. Reinstall it: pip install --force-reinstall espeakng-loader")
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    return library


def _speak_as(voice: str) -> ctypes.CDLL:
    library = _library()
    if library.espeak_SetVoiceByName(voice.encode()):
        raise InputError(
            f"eSpeak NG has no language {voice!r}. Give language= a code such as en-us, de or sw; or use "
            "lexicon=graphemes, or a lexicon of your own."
        )
    return library


def phonemize(words: list[str], language: str) -> list[tuple[str, ...]]:
    """Each word's IPA phones, without stress; empty where eSpeak NG has nothing to say."""
    library, pronunciations = _speak_as(language), []
    for word in words:
        text = ctypes.create_string_buffer(word.encode())
        cursor, spoken = ctypes.c_void_p(ctypes.addressof(text)), []
        while cursor.value:
            spoken.append(library.espeak_TextToPhonemes(ctypes.byref(cursor), _UTF8, _IPA_SPACED) or b"")
        pronunciations.append(tuple(_NOT_PHONES.sub("", b" ".join(spoken).decode(errors="ignore")).split()))
    return pronunciations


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
