"""A table with a row for each utterance, as a spreadsheet or Common Voice writes it."""

from pathlib import Path

from ssa import events
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.layouts import Layout, json_lines
from ssa.corpus.layouts.rows import columns, utterances_in
from ssa.errors import InputError
from ssa.text.reading import glimpse
from ssa.text.tables import Headings, find_header, read_rows

SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_AUDIO_NAME = rf"\.({'|'.join(suffix[1:] for suffix in AUDIO_SUFFIXES)})\b"
_LACK = "an audio column. Name its columns audio, text and speaker (or path, sentence and client_id)."
_CORPUS = Headings(columns, {"audio"}, _LACK, _AUDIO_NAME)


def lists_audio(path: Path) -> bool:
    """Is this a corpus table, rather than some other table in the folder?"""
    try:
        find_header(path, glimpse(path).split("\n"), _CORPUS)
    except InputError:
        return False
    return True


def parts(root: Path) -> dict[str, Path]:
    """The tables that list audio. `metadata` is the corpus, whatever else there is."""
    paths = [path for path in sorted(root.iterdir()) if path.name.lower().endswith(SUFFIXES)]
    for path in (path for path in paths if path.name.lower().startswith("metadata.")):
        if lists_audio(path):
            return {"metadata": path}
        events.caution(str(path), "it has no column named audio or path, so it is not read. Name one, if it should be.")
    return {path.name: path for path in paths if lists_audio(path)}


LAYOUT = Layout(
    lambda path, _: not path.is_dir() and not json_lines.lists_audio(path),
    lambda path, _, encoding: utterances_in(path, read_rows(path, encoding, _CORPUS)),
    parts,
)
