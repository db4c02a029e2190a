"""What each command must have made. Every check takes the run's folder, its keys and the desk."""

import csv
import json
import re
from pathlib import Path

from rapidfuzz.distance import Levenshtein

import ssa


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def metrics(out):
    return json.loads((out / "metrics.json").read_text())


def _letters(text):
    return re.sub(r"[\W_]", "", text.lower())


def assert_alike(found, said, most_errors=0.5):
    assert Levenshtein.distance(_letters(found), _letters(said)) <= most_errors * len(_letters(said)), (found, said)


def _all_said(keys, desk):
    return " ".join(desk.said_in(u.audio) for u in ssa.read_corpus(keys["data"], part=keys.get("part")).utterances)


def check(out, keys, desk):
    found = metrics(out)
    assert found["utterances"] == len(ssa.read_corpus(keys["data"], training=True).utterances)
    assert found["words"] > 4 * found["utterances"] and not found["unusable"]


def train(out, keys, desk):
    """The model recognises speech that it was trained on."""
    model, corpus = ssa.Model.load(out), ssa.read_corpus(keys["data"], training=True)
    assert bool(model.features.encoder) == ("encoder" in keys)
    first = corpus.utterances[0]
    speech = ssa.Speech.load(corpus.only([first]), model.features)
    assert_alike(" ".join(ssa.Recognizer(model, "words").decode(speech)[first.id].words), desk.said_in(first.audio))


def decode(out, keys, desk):
    lines = (out / "hyp.txt").read_text(encoding="utf-8").splitlines()
    assert_alike(" ".join(line.partition(" ")[2] for line in lines), _all_said(keys, desk))


def transcribe(out, keys, desk):
    recordings = dict.fromkeys(u.audio for u in ssa.read_corpus(keys["data"]).utterances)
    assert_alike(" ".join(row["word"] for row in rows(out / "words.csv")), " ".join(map(desk.said_in, recordings)))


def align(out, keys, desk):
    timed = [row for row in rows(out / "words.csv") if row["start"]]
    assert_alike(" ".join(row["word"] for row in timed), _all_said(keys, desk), most_errors=0.1)
    assert all(0 < float(row["end"]) - float(row["start"]) < 2 for row in timed)
    assert len(list(out.glob("textgrids/**/*.TextGrid"))) == len({row["recording"] for row in timed})


def find(out, keys, desk):
    hits, said = rows(out / "hits.csv"), _all_said(keys, desk).lower()
    assert {hit["term"] for hit in hits} <= set(re.findall(r"\w+", said))
    assert len({hit["term"] for hit in hits}) > 0.8 * metrics(out)["terms"]


def adapt(out, keys, desk):
    profiles = [ssa.Profile.load(path) for path in out.glob("profiles/*.json")]
    assert profiles and all(profile.changes for profile in profiles)
    if "test" in keys:
        assert metrics(out)["error_rate"] <= metrics(out)["before"]["error_rate"] + 10


def select(out, keys, desk):
    found = metrics(out)
    assert 0 < found["seconds"] <= float(keys.get("seconds", "inf"))
    if "encoder" in keys and "model" not in keys:
        assert {row["draft"] for row in rows(out / "stretches.csv")} == {""}
    elif keys.get("target") == "corrections" or "purpose" in keys:
        assert "test" in keys or (out / "transcript.txt").exists(), "a draft was taken for the true transcript"
        chosen = rows(out / "stretches.csv")
        assert chosen and all(row["draft"] and float(row["start"]) < float(row["end"]) for row in chosen)
    elif keys.get("pool", "").endswith(".txt"):
        script = (out / "script.txt").read_text(encoding="utf-8").splitlines()
        assert set(script) <= set(Path(keys["pool"]).read_text(encoding="utf-8").splitlines())
        assert len(set(script)) == int(keys.get("size", len(script))) > 0
    elif "pool" in keys:
        listed = (out / "recordings.txt").read_text(encoding="utf-8").splitlines()
        assert listed and all(Path(line.partition(" ")[2]).is_file() for line in listed)
    else:
        assert 0 <= found["error_rate"] < 100


def score(out, keys, desk):
    assert abs(metrics(out)["error_rate"] - metrics(Path(keys["hyp"]).parent)["error_rate"]) < 1e-6


def cache(out, keys, desk):
    *kinds, total = rows(out / "cache.csv")
    assert sum(int(row["entries"]) for row in kinds) == int(total["entries"])


def sweep(out, keys, desk):
    """Each value of each swept key has its row in the summary."""
    summary = rows(out / "summary.csv")
    for key, values in keys.items():
        if "," in values and key != "seed":
            assert {row[key] for row in summary} == set(values.split(","))


def saved(path, transcripts):
    """What a `save` in Python wrote can be opened again."""
    if (path / "model.json").exists():
        assert ssa.load(path).model.lexicon.entries
    elif path.is_dir():
        assert any(path.iterdir())
    else:
        assert _letters(ssa.read_transcript(path).text) in {_letters(transcript.text) for transcript in transcripts}


def export(out, keys, desk):
    assert ssa.load(out).model.fingerprint == ssa.load(keys["model"]).model.fingerprint


CHECKS = {
    function.__name__: function
    for function in (export, check, train, transcribe, decode, align, find, adapt, select, score, cache)
}
