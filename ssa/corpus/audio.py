"""The one reader of audio files."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path
from types import ModuleType

import numpy as np
import soundfile
import torch
from torch import Tensor

from ssa.corpus.recording import AudioError, Recording
from ssa.corpus.sound_files import SoundFile
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import InputError

SOUND_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".oga", ".mp3", ".sph", ".nist", ".aiff", ".aif", ".au")
_PHONE_SUFFIXES = (".m4a", ".m4b", ".aac", ".wma", ".amr", ".awb", ".3ga", ".caf", ".mka", ".weba")
_RECORDER_SUFFIXES = (".w64", ".aifc", ".bwf", ".rf64", ".wv", ".mp2", ".ac3")
_VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".webm", ".mkv", ".3gp", ".3gpp", ".avi", ".wmv", ".ogv", ".flv")
_CAMCORDER_SUFFIXES = (".mpg", ".mpeg", ".mts", ".m2ts", ".m2t", ".vob")
# The better source first.
AUDIO_SUFFIXES = (*SOUND_SUFFIXES, *_PHONE_SUFFIXES, *_RECORDER_SUFFIXES, *_VIDEO_SUFFIXES, *_CAMCORDER_SUFFIXES)
LONGEST_AUDIO = 4 * 3600  # seconds in one utterance
_LINGERING = 30  # seconds by which the last subtitle may outlast the sound: Whisper's window
_BLOCK = 30  # seconds read at a time, so that only the resampled signal is ever whole in memory


class SilenceError(AudioError):
    """All the samples are the same."""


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


@contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    """With libsndfile, which is quicker and can seek, unless it cannot read the file or may miss some of it."""
    if not path.is_file():
        raise AudioError(f"{path} does not exist. Correct the path or restore the file.")
    if not path.stat().st_size:
        raise AudioError(f"{path} is empty. Record or copy it again.")
    try:
        file = SoundFile(path)
    except soundfile.LibsndfileError:
        pass
    else:
        with closing(file):
            if not file.has_doubtful_length():
                yield file
                return
    from ssa.corpus.media_files import decoded  # FFmpeg takes a moment to load

    try:
        recording = decoded(path)
    except PermissionError as error:
        raise AudioError(f"{path} cannot be read ({error.strerror}). Check its permissions.") from error
    yield recording


def sample_rate(path: Path) -> int:
    with open_recording(path) as file:
        return int(file.rate)


def duration(path: Path) -> float:
    with open_recording(path) as file:
        return float(file.frames / file.rate)


def holds_floats(path: Path) -> bool:
    with open_recording(path) as file:
        return file.holds_floats


def cautions_about(path: Path) -> list[str]:
    """What the user should know of a file that can be read, such as that some of it is missing."""
    with open_recording(path) as file:
        return file.cautions


def excerpts(path: Path, spans: Sequence[tuple[Seconds, Seconds]]) -> list[np.ndarray]:
    """Each span's samples (frames, channels), as far as the file goes. Nothing is read from a file with one channel."""
    with open_recording(path) as file:
        bounds = [[min(round(time * file.rate), file.frames) for time in span] for span in spans]
        blocks = (file.blocks(first, last - first, last - first) if last > first else () for first, last in bounds)
        nothing = np.zeros((0, file.channels), np.float32)
        return [np.concatenate([nothing, *span]) for span in blocks] if file.channels > 1 else []


def _blocks(file: Recording, utterance: Utterance) -> Iterator[Tensor]:
    path, rate = utterance.file, file.rate
    first = round(utterance.start * rate)
    last = file.frames if utterance.end is None else round(utterance.end * rate)
    lingers = utterance.transcript and utterance.transcript.suffix.lower() in (".srt", ".vtt", ".json")
    if last > file.frames + rate * (_LINGERING if lingers else 0.5) or (first and first >= file.frames):
        raise AudioError(f"{path} ends at {file.frames / rate:.2f} s, before this segment does. Correct its times.")
    count = min(last, file.frames) - first
    if count > LONGEST_AUDIO * rate:
        raise AudioError(f"{path} is longer than {LONGEST_AUDIO // 3600} hours. Cut it into shorter files.")
    if (utterance.channel or 0) >= file.channels:
        raise AudioError(f"{path} has only {file.channels} channel(s). Correct the channel that is asked for.")
    for block in file.blocks(first, count, _BLOCK * rate):
        if not np.isfinite(block).all():
            raise AudioError(f"{path} holds samples that are not numbers. Export it again.")
        yield to_mono(torch.from_numpy(block), utterance.channel)


def to_mono(block: Tensor, channel: int | None) -> Tensor:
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
    with open_recording(utterance.file) as file:
        blocks = _blocks(file, utterance)
        # Room that is never written to takes no memory, and filling it saves a second copy of a long recording.
        room, filled = torch.empty(min(file.frames * rate // file.rate, LONGEST_AUDIO * rate) + 10 * rate), 0
        for piece in blocks if file.rate == rate else _resampled(blocks, file.rate, rate):
            room[filled : filled + len(piece)] = piece
            filled += len(piece)
    samples = room[:filled]
    if not len(samples):
        raise AudioError(f"{utterance.file} holds no samples. Record or copy it again.")
    low, high = samples.aminmax()
    if low == high:
        raise SilenceError(f"{utterance.file} holds only digital silence. Check the microphone and record it again.")
    if max(-low, high) > 1e6:
        raise AudioError(f"{utterance.file} holds samples far beyond full scale. Export it again.")
    return samples


def is_clipped(samples: Tensor) -> bool:
    """Do more than one in a hundred samples lie at the peak?

    Resampling and lossy coding make a clipped wave overshoot, and its samples then pile up around full scale. Those of
    a file of floats that is merely loud thin out evenly there.
    """
    sizes = samples[:: 1 + len(samples) // 20_000].abs()

    def share(low: float, high: float = torch.inf) -> float:
        return float(((sizes > low) & (sizes <= high)).float().mean())

    below, at, above = share(0.8, 0.95), share(0.95, 1.1), share(1.1, 1.25)
    piled_up = share(0.98) > 0.01 and at > max(1.5 * below, 2 * above)
    return piled_up or share(0.98 * float(sizes.max())) > 0.01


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
