"""Commands in `wav.scp` and in Lhotse's sources. None is ever run: those that only convert a file are seen through."""

import itertools
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from ssa.corpus.layouts.paths import is_audio
from ssa.errors import InputError

# For each program, the options that change only the container, rate or depth: those with a value, and those without.
_HARMLESS = {
    "cat": ("", ""),
    "flac": ("", "-c -d -s -cd -dc -cds -dcs --decode --stdout --silent --totally-silent"),
    "sox": (
        "-t -r -b -e -c --type --rate --bits --encoding --channels channels",
        "-q -D -G -R -V0 -V1 -s -2 rate downsample dither",
    ),
    "sph2pipe": ("-f", "-p"),
    "ffmpeg": (
        "-f -ar -ac -ab -b:a -acodec -c:a -codec:a -sample_fmt -v -loglevel -threads",
        "-i -y -vn -nostdin -nostats -hide_banner -bitexact",
    ),
    "opusdec": ("--rate", "--quiet --force-wav"),
    "oggdec": ("-o", "-Q --quiet"),
    "mpg123": ("-w -r", "-q -m"),
    "lame": ("", "--decode --quiet --silent"),
}
_PIPES = ("-", "pipe:", "pipe:0", "pipe:1", "/dev/stdin", "/dev/stdout")
_SOX_RATE = re.compile(r" rate(?: -[qlmhv])* \d[\d.]*k?(?!\S)")
# Options that pick a channel: the form of their value, and the number of the first channel.
_CHANNELS = {
    ("sph2pipe", "-c"): (r"(\d{1,3})", 1),
    ("sox", "remix"): (r"(\d{1,3})", 1),
    ("ffmpeg", "-map_channel"): (r"0\.0\.(\d{1,3})", 0),
    ("ffmpeg", "-af"): (r"pan=(?:mono|1c)\|c0=c(\d{1,3})", 0),
}


def _stages(command: str) -> Iterator[list[str]]:
    words = shlex.shlex(command, posix=True, punctuation_chars="|")
    words.whitespace_split, words.commenters = True, ""
    return (list(stage) for is_pipe, stage in itertools.groupby(words, "|".__eq__) if not is_pipe)


def _read_by(program: str, arguments: list[str]) -> tuple[list[str], list[int]]:
    """The files that one program reads and the channels that it picks. Raises `ValueError` if it does anything else."""
    if program not in _HARMLESS:
        raise ValueError(program)
    with_value, flags = map(str.split, _HARMLESS[program])
    files, channels, rest = [], [], iter(arguments)
    for argument in rest:
        if (program, argument) in _CHANNELS:
            form, first = _CHANNELS[program, argument]
            if not (number := re.fullmatch(form, next(rest, ""))) or int(number[1]) < first:
                raise ValueError(argument)
            channels.append(int(number[1]) - first)
        elif argument in with_value:
            next(rest, None)
        elif is_audio(Path(argument)):
            files.append(argument)
        elif argument not in (*flags, *_PIPES):
            raise ValueError(argument)
    return files, channels


def command_source(command: str) -> tuple[str, int | None]:
    """The file and channel that a command, or a pipe of them, would read."""
    try:
        stages = _stages(_SOX_RATE.sub(" rate", command))
        found = [_read_by(Path(program).name.removesuffix(".exe"), arguments) for program, *arguments in stages]
    except ValueError:
        found = []
    files = [file for read, _ in found for file in read]
    channels = [channel for _, picked in found for channel in picked]
    if len(files) != 1 or not found[0][0]:
        raise InputError(
            f"its audio comes from the command `{command}`, and commands are never run; only plain conversions by "
            f"{', '.join(_HARMLESS)} are understood. Run it yourself and list the file that it makes."
        )
    return files[0], channels[0] if channels else None
