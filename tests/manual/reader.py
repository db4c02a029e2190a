"""Someone who reads a page of the manual, and tries each example in turn."""

import csv
import json
import re
import shutil
import time
import urllib.request
import webbrowser
from pathlib import Path

import pytest
import uvicorn
from manual import checked_only, results
from manual.pages import ROOT, keys_of
from torch.distributed.run import get_args_parser

import ssa
from ssa.cli.main import main
from ssa.experiments.protocols import read_experiment

_SMALL_EXPERIMENT = {"test": "3", "utterances": "4", "initial_share": "0.3", "seconds": "20"}


class Reader:
    """Works in the current folder. What a command has made is kept on `shelf`, in case another page has it too."""

    def __init__(self, desk, shelf):
        self._desk, self._shelf, self._done = desk, shelf, {}

    def run_command(self, words):
        programs = {"ssa": self._ssa, "torchrun": self._torchrun, **checked_only.CHECKS}
        assert words[0] in programs, "This is no known command. If the block holds none, fence it as ```text."
        programs[words[0]](words)

    def run_python(self, code, names):
        saved = re.findall(r'\.save\("([^"]+)"', code)
        self._desk.lay_out(" ".join(set(re.findall(r'"([^"\n]+)"', code)) - set(saved)), Path.cwd())
        for name in saved:
            _make_room(name)
        exec(code, names)
        transcripts = [value for value in names.values() if isinstance(value, ssa.Transcript)]
        for transcript in (transcript for transcript in transcripts if transcript.audio):
            results.assert_alike(transcript.text, self._desk.said_in(transcript.audio))
        for name in saved:
            results.saved(Path(name), transcripts)

    def _torchrun(self, words):
        """One process does the work here. Other tests show that several give the same result."""
        launch = get_args_parser().parse_args(words[1:])
        if launch.module:
            self._ssa([launch.training_script, *launch.training_script_args])
        else:
            assert (ROOT / launch.training_script).is_file()
            self._ssa(["ssa", Path(launch.training_script).stem, *launch.training_script_args])

    def _ssa(self, words):
        command, arguments, keys = words[1], words[2:], keys_of(words)
        self._desk.lay_out(" ".join(value for key, value in keys.items() if key != "out"), Path.cwd())
        if "experiment" in keys:
            self._experiment(command, arguments, keys["experiment"])
        elif command == "studio":
            _studio(arguments, keys)
        else:
            self._run_once(command, arguments, keys)

    def _run_once(self, command, arguments, keys):
        inputs = (command, *sorted(_resolved(word) for word in arguments if not word.startswith("out=")))
        if "out" in keys:
            _make_room(keys["out"])
        if inputs not in self._done:
            self._done[inputs] = self._run_and_check(command, arguments, keys)
        if "out" in keys:
            Path(keys["out"]).symlink_to(self._done[inputs])

    def _run_and_check(self, command, arguments, keys):
        assert main([command, *arguments]) == 0
        (out,) = [Path(keys["out"])] if "out" in keys else [*Path().glob("outputs/*/*"), *Path().glob("multirun/*/*")]
        (results.sweep if "-m" in arguments else results.CHECKS[command])(out, keys, self._desk)
        if (out / "stretches.csv").exists():
            _fill_in_most(out / "stretches.csv", keys["data"], self._desk)
        return out.rename(self._shelf / f"{len(self._done)}{out.suffix}")

    def _experiment(self, command, arguments, name):
        """A protocol has hundreds of jobs. The keys of all are checked, and the first is run on little speech."""
        parts = read_experiment(command, name, [word for word in arguments if not word.startswith("experiment=")])
        for sweep in (sweep for part in parts for sweep in part.sweeps):
            checked_only.settings(command, sweep)
        first = {key: values.split(",")[0] for key, values in keys_of(parts[0].sweeps[0]).items()}
        first |= {key: value for key, value in _SMALL_EXPERIMENT.items() if key in first}
        if "speakers" in first:
            first["speakers"] = first["speakers"].split("+")[0]
        self._ssa(["ssa", command, *(f"{key}={value}" for key, value in first.items())])


def _resolved(argument):
    """What a path stands for, since two pages may use one name for different things."""
    key, _, value = argument.partition("=")
    if Path(value).is_file():
        return f"{key}={hash(Path(value).read_bytes())}{Path(value).name}"
    return f"{key}={Path(value).resolve()}" if value and Path(value).exists() else argument


def _make_room(name):
    """The page writes its own `model`, say, in the place of the desk's."""
    if Path(name).is_symlink():
        Path(name).unlink()


def _fill_in_most(path, data, desk):
    """As a person would, before the next command. A stretch with no draft is a whole short recording."""

    def text(row):
        audio = (u.audio for u in ssa.read_corpus(data).utterances if u.recording_id == row["recording"])
        return "*" if row["draft"] else desk.said_in(next(audio))

    drafts = results.rows(path)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, drafts[0])
        writer.writeheader()
        writer.writerows(row | {"text": text(row) * (rank % 4 < 3)} for rank, row in enumerate(drafts))


def _studio(arguments, keys):
    """It starts, opens its page, offers a sentence of the pool or a draft, and stops."""
    servers, answers, serve = [], [], uvicorn.Server.run

    def visit(address):
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            answers.append(direct.open(address.replace("?token=", "") + "/state", timeout=120).read().decode())
        finally:
            while not servers:
                time.sleep(0.01)
            servers[0].should_exit = True

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(uvicorn.Server, "run", lambda server, sockets: (servers.append(server), serve(server, sockets)))
        patch.setattr(webbrowser, "open", visit)
        assert main(["studio", *arguments, "port=0"]) == 0
    shutil.rmtree(Path(keys["data"], "studio"))
    state = json.loads(answers[0])["state"]
    if "pool" in keys:
        assert state["reading"]["sentence"] in Path(keys["pool"]).read_text(encoding="utf-8").splitlines()
    else:
        assert state["correcting"]["stretches"][0]["draft"] and not state["failure"]
