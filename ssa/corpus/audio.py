"""The one reader of audio files."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from types import ModuleType

import numpy as np
import soundfile
import torch
from torch import Tensor

from ssa.corpus.utterances import Utterance
from ssa.errors import InputError

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".oga", ".mp3", ".sph", ".nist", ".aiff", ".aif", ".au")
LONGEST_AUDIO = 4 * 3600  # seconds in one utterance
_BLOCK = 30  # seconds read at a time, so that only the resampled signal is ever whole in memory


class AudioError(InputError):
    """One file cannot be used; others may be."""


class _Stream(soundfile.SoundFile):
    """soundfile seeks after each read of a seekable file, and an MP3 decoder is silent for a moment after a seek."""

    def seekable(self) -> bool:
        return False


def torchaudio() -> ModuleType:
    """Import torchaudio, which refuses to load beside a torch of another build."""
    try:
        import torchaudio
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            f"torchaudio does not load beside torch {torch.__version__} ({error}). Install the two together "
            "from one index: pip install --force-reinstall torch torchaudio"
        ) from error
    return torchaudio


def _open(path: Path) -> soundfile.SoundFile:
    if not path.is_file():
        raise AudioError(f"{path} does not exist. Correct the path or restore the file.")
    if not path.stat().st_size:
        raise AudioError(f"{path} is empty. Record or copy it again.")
    try:
        return _Stream(path)
    except soundfile.LibsndfileError as error:
        raise AudioError(f"{path} cannot be read as audio ({error.error_string}) Convert it to WAV or FLAC.") from error


def sample_rate(path: Path) -> int:
    with _open(path) as file:
        return int(file.samplerate)


def duration(path: Path) -> float:
    with _open(path) as file:
        return float(file.frames / file.samplerate)


def _cut_short(file: soundfile.SoundFile) -> bool:
    """Does the header promise more than there is? libsndfile reads on, and says so only in its log."""
    sizes = re.search(r"^\s*(?:data|SSND)\s*: (\d+) \(should be (\d+)\)", file.extra_info, re.MULTILINE)
    if sizes:
        return int(sizes[2]) + 2 < int(sizes[1]) < 0x7FFF0000  # a recorder that streams writes a huge size
    if file.format == "NIST":
        with Path(file.name).open("rb") as header:
            count = re.search(rb"sample_count -i (\d+)", header.read(1024))
        return bool(count and int(count[1]) > file.frames)
    return "lacks an end-of-stream" in file.extra_info or "ended unexpectedly" in file.extra_info


def _blocks(file: soundfile.SoundFile, utterance: Utterance) -> Iterator[Tensor]:
    path, rate = utterance.file, file.samplerate
    truncated = AudioError(f"{path} is cut short or damaged. Copy or record it again.")
    if _cut_short(file):
        raise truncated
    first = round(utterance.start * rate)
    last = file.frames if utterance.end is None else round(utterance.end * rate)
    if last > file.frames + rate // 2 or (first and first >= file.frames):
        raise AudioError(f"{path} ends at {file.frames / rate:.2f} s, before this segment does. Correct its times.")
    left = min(last, file.frames) - first
    if left > LONGEST_AUDIO * rate:
        raise AudioError(f"{path} is longer than {LONGEST_AUDIO // 3600} hours. Cut it into shorter files.")
    if (utterance.channel or 0) >= file.channels:
        raise AudioError(f"{path} has only {file.channels} channel(s). Correct the channel that is asked for.")
    try:
        if first:
            run_up = min(first, rate // 2) * (file.format == "MP3")
            file.seek(first - run_up)
            file.read(run_up, "float32")
        while left > 0 and len(block := file.read(min(left, _BLOCK * rate), "float32", always_2d=True)):
            if not np.isfinite(block).all():
                raise AudioError(f"{path} holds samples that are not numbers. Export it again.")
            left -= len(block)
            yield _mono(torch.from_numpy(block), utterance.channel)
    except soundfile.LibsndfileError as error:
        raise truncated from error
    if left > rate // 5:  # an MP3's length is an estimate
        raise truncated


def _mono(block: Tensor, channel: int | None) -> Tensor:
    if channel is not None or block.shape[1] == 1:
        return block[:, channel or 0]
    mixed = block.mean(1)
    # Channels of opposite polarity would cancel.
    return mixed if mixed.square().mean() >= 0.05 * block[:, 0].square().mean() else block[:, 0]


def _resampled(blocks: Iterator[Tensor], source: int, target: int) -> Iterator[Tensor]:
    """Each piece is resampled with a margin of its neighbours, so the joins do not show."""
    ratio = Fraction(target, source).limit_denominator(1000)
    up, down = ratio.numerator, ratio.denominator
    resample = torchaudio().transforms.Resample(down, up, lowpass_filter_width=16)
    margin = down * (256 // down + 1)
    held = torch.zeros(margin)
    for block in blocks:
        held = torch.cat([held, block])
        ready = (len(held) - 2 * margin) // down * down
        if ready > 0:
            yield resample(held)[margin // down * up : (margin + ready) // down * up]
            held = held[ready:]
    yield resample(held)[margin // down * up :]


def read_audio(utterance: Utterance, rate: int) -> Tensor:
    """Mono float32 samples at `rate`, with full scale at one."""
    with _open(utterance.file) as file:
        blocks = _blocks(file, utterance)
        # Room that is never written to takes no memory, and filling it saves a second copy of a long recording.
        room, filled = torch.empty(min(file.frames * rate // file.samplerate, LONGEST_AUDIO * rate) + 10 * rate), 0
        for piece in blocks if file.samplerate == rate else _resampled(blocks, file.samplerate, rate):
            room[filled : filled + len(piece)] = piece
            filled += len(piece)
    samples = room[:filled]
    if not len(samples):
        raise AudioError(f"{utterance.file} holds no samples. Record or copy it again.")
    low, high = samples.aminmax()
    if low == high:
        raise AudioError(f"{utterance.file} holds only digital silence. Check the microphone and record it again.")
    if max(-low, high) > 1e6:
        raise AudioError(f"{utterance.file} holds samples far beyond full scale. Export it again.")
    return samples


def is_clipped(samples: Tensor) -> bool:
    """Do more than one in a hundred samples lie at the peak?"""
    sizes = samples[:: 1 + len(samples) // 20_000].abs()
    return bool((sizes > 0.98 * min(float(sizes.max()), 1.0)).float().mean() > 0.01)


def is_narrow_band(samples: Tensor, rate: int) -> bool:
    """Is there next to nothing above the telephone band, although `rate` has room for it?"""
    if rate < 11_000 or len(samples) < 512:
        return False
    frames = samples.unfold(0, 512, max(512, len(samples) // 64))
    power = torch.fft.rfft(frames * torch.blackman_window(512)).abs().square().mean(0)
    hertz = torch.fft.rfftfreq(512, 1 / rate)
    above = power[(hertz > 4800) & (hertz < 0.45 * rate)]
    within = power[(hertz > 2000) & (hertz < 3400)]
    return bool(above.median() < 1e-3 * within.median())
