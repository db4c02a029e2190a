"""Every example of the manual is run, or checked as far as a test can. The helpers are in `manual/`.

An indented or `sh` block holds commands. A page's commands and `python` blocks run in order, in an empty folder, on
the files of `manual/desk.py`. A block that follows "`NAME.EXT`:" is saved under that name.
"""

import re
import shlex
import shutil
import sys
import types
from contextlib import contextmanager
from pathlib import Path

import pytest
from manual import checked_only, stand_ins
from manual.desk import Desk
from manual.pages import PAGES, ROOT, anchors, blocks, keys_of, prose, spans
from manual.reader import Reader

import ssa
from ssa.corpus import layouts
from ssa.settings import adaptation
from ssa.settings.commands import COMMANDS


def read(page):
    return page.read_text(encoding="utf-8")


def is_new_module(block):
    return block.language == "python" and block.text.startswith("# ssa/")


def examples(page):
    kept = [block for block in blocks(read(page)) if block.file or block.language in ("sh", "python")]
    return [block for block in kept if not is_new_module(block)]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@contextmanager
def naming(example):
    try:
        yield
    except Exception as error:
        error.add_note(f"The example was: {example}")
        raise


@pytest.fixture(scope="module")
def workplace(demo, tmp_path_factory):
    root = tmp_path_factory.mktemp("my desk")
    for name in ("store", "shelf"):
        (root / name).mkdir()
    return root, Reader(Desk(root / "store", demo), root / "shelf")


@pytest.fixture
def reader(workplace, demo, whisper_tiny, whisper_base, monkeypatch):
    """Each page gets an empty folder at the same path, so that all share a cache. No other test sees that cache."""
    root, reader = workplace
    shutil.rmtree(folder := root / "work", ignore_errors=True)
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("SSA_CACHE", str(root / "cache"))
    stand_ins.shorten_recipes(monkeypatch)
    stand_ins.shrink_english(monkeypatch, demo)
    stand_ins.borrow_once(monkeypatch)
    stand_ins.download_no_corpus(monkeypatch)
    stand_ins.link_small_networks(folder, whisper_tiny)
    return reader


@pytest.mark.slow
@each([page for page in PAGES if examples(page)])
def test_the_examples_give_results(page, reader):
    names = {}
    for block in examples(page):
        if block.file:
            Path(block.file).unlink(missing_ok=True)
            Path(block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            with naming(block.text):
                reader.run_python(block.text, names)
        for words in block.commands:
            with naming(shlex.join(words)):
                reader.run_command(words)


def test_commands_are_found_however_they_are_set():
    text = "Run:\n\n    ssa check \\\n        data='a b'  # why\n\n```sh\nmake\n```\n\n```text\n\n    a tree\n```\n"
    assert [block.commands for block in blocks(text)] == [[["ssa", "check", "data=a b"]], [["make"]], []]


@pytest.mark.parametrize("line", ["curl x", "make nothing", "make bench ONLY=nothing", "pip install .[nothing]"])
def test_a_command_that_is_unknown_or_wrong_fails(line):
    with pytest.raises(AssertionError):
        Reader(None, None).run_command(line.split())


@pytest.fixture
def additions(monkeypatch):
    """The new files that docs/architecture.md shows, as if they were in the package."""
    for block in filter(is_new_module, blocks(read(ROOT / "docs/architecture.md"))):
        name = re.match(r"# (ssa/\S+)\.py", block.text)[1].replace("/", ".")
        module = types.ModuleType(name)
        exec(block.text, vars(module))
        monkeypatch.setitem(sys.modules, name, module)


@pytest.mark.slow
def test_the_method_supervision_criterion_and_layout_of_the_manual_work(additions, monkeypatch, mono, voice, tmp_path):
    monkeypatch.setattr(layouts, "LAYOUTS", ("prompts", *layouts.LAYOUTS))
    (voice / "PROMPTS").write_text("".join(f"take{n} {(voice / f'take{n}.txt').read_text()}" for n in range(4)))
    speech = ssa.Speech.load(ssa.read_corpus(voice), mono.features)
    assert len(speech.utterances) == 4

    monkeypatch.setattr(adaptation, "METHODS", (*adaptation.METHODS, "shift"))
    for settings in (ssa.SupervisionSettings, ssa.SelectionSettings):  # whose choices lack the new names
        monkeypatch.setattr(settings, "__post_init__", lambda self: None)
    supervision = ssa.SupervisionSettings(supervision="long_words")
    selection = ssa.SelectionSettings(size=1, criterion="shortest")
    (profile,) = ssa.adapt(mono, speech, ssa.AdaptationSettings(method="shift"), supervision=supervision).values()
    assert (profile.changes["means"] - mono.emissions.means).std(0).max() < 1e-4
    assert 0 < profile.steps[0][1].frames < 0.7 * 100 * speech.seconds
    assert ssa.select(mono, speech, ["The judge found a book.", "Two cooks."], selection)[0].text == "Two cooks."


@each(PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(read(page))):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(read(target))), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()}" not in read(PAGES[0])] == []


@each(PAGES)
def test_what_the_prose_names_exists(page):
    known = set().union(*map(checked_only.known_keys, COMMANDS))
    groups = {key.split(".")[0] for key in known if "." in key}
    dotted = re.findall(r"[` ](\w+\.[a-z_]+)=", read(page))
    assert {key for key in dotted if key.split(".")[0] in groups} <= known
    for span in spans(read(page)):
        with naming(span):
            if re.match(r"(make|pip install) ", span):
                Reader(None, None).run_command(shlex.split(span))
            elif re.match(r"ssa [a-z]", span):
                assert keys_of(span.split()).keys() <= checked_only.known_keys(span.split()[1])
            elif span.startswith("ONLY="):
                checked_only.benchmarks(keys_of(shlex.split(span))["ONLY"].split())
            elif re.fullmatch(r"(ssa|tests|benchmarks|conf)/[\w/.-]*", span):
                assert (ROOT / span).exists()
