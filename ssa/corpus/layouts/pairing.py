"""Which file of a folder holds the transcript of which recording."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.corpus import timed
from ssa.corpus.layouts.links import Links
from ssa.corpus.layouts.paths import folded, is_audio
from ssa.errors import InputError
from ssa.transcript import formats
from ssa.transcript.formats.whisper import holds_transcript

_LISTINGS = (".stm", ".trn", ".mlf")  # these name their recordings, and may hold many
# The first is preferred.
SUFFIXES = (".txt", ".lab", *formats.ANNOTATED, ".srt", ".vtt", ".json", *_LISTINGS, *formats.DOCUMENTS)
NOT_TRANSCRIPTS = re.compile(r"readme|licen[cs]e|lexicon|synthetic|script|sentences|pool", re.IGNORECASE)
_AUDIO_FOLDER = re.compile(r"wav(?:s|\d.*|[_-].*)?|audio|flac|sph|mp3|clips|recordings", re.IGNORECASE)
_TEXT_FOLDER = re.compile(r"te?xts?|transcript(?:ion)?s?|subtitles", re.IGNORECASE)
_LANGUAGE = re.compile(r"\.[a-z]{2,3}(?:[-_]\w+)?$")  # talk.en-US.vtt
_MICROPHONE = re.compile(r"_mic\d$")  # VCTK has one text for both
Key = tuple[Path, str]


def is_audio_folder(name: str) -> bool:
    return bool(_AUDIO_FOLDER.fullmatch(name))


def has_text_tree(folder: Path) -> bool:
    """Is it laid out as VCTK is, with `txt/` beside `wav/`?"""
    names = [path.name for path in folder.iterdir() if path.is_dir()]
    return any(map(is_audio_folder, names)) and any(map(_TEXT_FOLDER.fullmatch, names))


def names_for_audio(transcript: Path) -> list[str]:
    """What its audio may be called, the likelier first."""
    stem = folded(transcript.stem)
    if transcript.suffix.lower() in (".srt", ".vtt"):
        return [stem, _LANGUAGE.sub("", stem)]
    return [stem, stem.removesuffix(".normalized"), stem.removesuffix(".original")]  # as in LibriTTS


class Transcripts:
    """Beside the audio; in a tree of their own, such as `txt/` beside `wav/`; in one file for all; or anywhere, with
    a link to the audio.
    """

    def __init__(self, root: Path, files: Sequence[Path], encoding: str | None) -> None:
        self._root, self._encoding = root, encoding
        self._files = [path for path in files if path.suffix.lower() in SUFFIXES]
        self._recordings = list(filter(is_audio, files))
        self._audio_folders = {path.parent for path in self._recordings}
        self._paired: set[Path] = set()
        self._taken = {(audio.parent, folded(name)) for audio in self._recordings for name in (audio.stem, audio.name)}
        self._turn_files: dict[Key, list[Path]] = defaultdict(list)  # without a name, if it is that of no recording
        for path in (path for path in files if path.suffix.lower() == ".rttm"):
            key = (path.parent, folded(Path(path.stem).stem if is_audio(Path(path.stem)) else path.stem))
            self._turn_files[key if key in self._taken else (path.parent, "")].append(path)
        self._named: dict[Key, list[tuple[int, int, Path]]] = defaultdict(list)
        for path in self._files:
            for place, name in enumerate(dict.fromkeys(names_for_audio(path))):
                self._named[path.parent, name].append((SUFFIXES.index(path.suffix.lower()), place, path))
        self._text_folders: dict[Path, list[Path]] = defaultdict(list)  # by the folder that they are in
        folders = {folder for folder, _ in self._named}
        for folder in sorted(folders.union(*(folder.parents for folder in folders))):
            if _TEXT_FOLDER.fullmatch(folder.name) and root in folder.parents and folder not in self._audio_folders:
                self._text_folders[folder.parent].append(folder)

    def has_text_folder(self, folder: Path) -> bool:
        return folder in self._text_folders

    def _twins(self, folder: Path) -> list[Path]:
        """The same place in each tree of texts."""
        return [
            texts / folder.relative_to(top)
            for top in (folder, *folder.parents)
            if top.parent in self._text_folders and is_audio_folder(top.name)
            for texts in self._text_folders[top.parent]
        ]

    def of(self, audio: Path) -> list[Path]:
        """The files that may serve, the preferred one first; and then the RTTM files that may give its speakers."""
        stem = folded(audio.stem)
        folders = [audio.parent, *(self._twins(audio.parent) if self._text_folders else ())]
        keys = [(folder, name) for folder in folders for name in (stem, folded(audio.name), _MICROPHONE.sub("", stem))]
        found = dict.fromkeys(path for key in keys for *_, path in sorted(self._named.get(key, ())))
        self._paired.update(found)
        own = [path for path in found if path.suffix.lower() != ".json" or holds_transcript(path)]
        self._paired.update(linking := self._linked.get(audio, []))
        turn_files = [*self._turn_files.get((audio.parent, stem), ()), *self._turn_files.get((audio.parent, ""), ())]
        return [*(own or self._listed.get(stem, [])), *(path for path in linking if path not in own), *turn_files]

    @functools.cached_property
    def recordings_elsewhere(self) -> dict[Path, Path]:
        """Those that are linked to and lie outside the corpus, each with a transcript that links to it."""
        inside = set(self._recordings)
        return {audio: paths[0] for audio, paths in self._linked.items() if audio not in inside}

    @functools.cached_property
    def _linked(self) -> dict[Path, list[Path]]:
        """By recording, the transcripts that link to it and have the name of no recording beside them."""
        links, linked = Links(self._root, self._recordings, self._encoding), defaultdict(list)
        for path in self._files:
            if (path.parent, folded(path.stem)) not in self._taken and (audio := links.recording_of(path)):
                linked[audio].append(path)
        return linked

    @functools.cached_property
    def _listed(self) -> dict[str, list[Path]]:
        """The listings that name each recording. One called `hyp` is some recogniser's output."""
        listed: dict[str, list[Path]] = defaultdict(list)
        for path in self._files:
            if path.suffix.lower() in _LISTINGS and not re.search(r"(?<![a-z])hyp", path.stem.lower()):
                try:
                    names = {timed.recording_name(tier) for tier in formats.read_tiers(path, self._encoding)}
                except InputError as error:
                    events.set_aside(str(path), str(error))
                    continue
                for name in names:
                    listed[name].append(path)
        return listed

    def report_unpaired(self) -> None:
        """Call it once every recording has been asked for."""
        folders = self._audio_folders | {twin for folder in self._audio_folders for twin in self._twins(folder)}
        for path in self._files:
            may_be_other = path.suffix.lower() in (".json", *_LISTINGS, *formats.DOCUMENTS)
            expected = not may_be_other and not NOT_TRANSCRIPTS.match(path.name)
            if expected and path not in self._paired and path.parent in folders:
                events.set_aside(str(path), "no audio file has its name. Add the audio, or rename or delete this file.")
