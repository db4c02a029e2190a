import csv
import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid
from sample_files import listed

import ssa


def test_sphinx_gives_its_train_part_to_training_and_finds_its_lexicon_and_language_model(lay):
    files = {f"etc/db_{part}.fileids": f"set/{name}/{name}1\n" for part, name in (("train", "anna"), ("test", "ben"))}
    files |= {"etc/db_train.transcription": "<s> A(2) B </s> (anna1)\n", "etc/db_test.transcription": "C (ben1)\n"}
    root = lay(files | dict.fromkeys(["wav/set/anna/anna1.sph", "wav/set/ben/ben1.WAV", "etc/db.dic", "etc/db.lm"], ""))
    assert listed(root, training=True) == listed(root, part="train") == [("anna1", "anna", "anna1.sph", "A B")]
    assert listed(root) == [("ben1", "ben", "ben1.WAV", "C")]
    assert (ssa.read_corpus(root).lexicon.name, ssa.read_corpus(root).language_model.name) == ("db.dic", "db.lm")
    with pytest.raises(ssa.InputError, match="has the parts db_test, db_train"):
        ssa.read_corpus(root, part="dev")


def test_librispeech(lay):
    root = lay(
        {
            "train-5/19/3/19-3.trans.txt": "19-3-0 HELLO THERE\n",
            "train-5/19/3/19-3-0.flac": "",
            "dev-2/7/1/7-1.trans.txt": "7-1-0 BYE\n",
        }
    )
    assert listed(root, training=True) == [("19-3-0", "19", "19-3-0.flac", "HELLO THERE")]
    assert listed(root) == [("7-1-0", "7", False, "BYE")]  # the missing audio is reported when it is read


def test_a_folder_for_each_speaker(lay, problems):
    files = {
        "anna/a.wav": "",
        "anna/A.TXT": "One,\r\ntwo.",
        "ben k/a.mp3": "",
        "ben k/a.lab": "0 1000000 sil\n1000000 9000000 three",
        "ben k/b.ogg": "",
    }
    root = lay(files | {"ben k/c.txt": "lost", "anna/._a.wav": "", "README.txt": ""})
    assert listed(root) == [
        ("anna-a", "anna", "a.wav", "One, two."),
        ("ben_k-a", "ben_k", "a.mp3", "three"),
        ("ben_k-b", "ben_k", "b.ogg", None),
    ]
    assert list(problems) == [str(root / "ben k/c.txt")]
    assert listed(root / "anna/a.wav") == [("a", "anna", "a.wav", "One, two.")]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.txt", "0 7 4 2", "0 7 4 2"),
        ("a.lab", "3 1984 1 5", "3 1984 1 5"),
        ("a.txt", "0 46797 She had it.", "She had it."),
    ],
)
def test_spoken_numbers_are_not_taken_for_times(lay, name, text, words):
    assert listed(lay({"a.wav": "", name: text}))[0][3] == words


def test_tables_that_differ_only_in_the_middle_of_their_names_are_parts(lay):
    root = lay({f"corpus.{part}.csv": f"audio\n{part}.wav\n" for part in ("train", "test")})
    assert [listed(root, training=own)[0][0] for own in (True, False)] == ["train", "test"]
    with pytest.raises(ssa.InputError, match="not divided into parts"):
        listed(root / "corpus.test.csv", part="train")


def test_a_stray_table_hides_no_recordings_in_silence(lay, problems):
    root = lay({"anna/1.wav": "", "anna/2.wav": "", "metadata.csv": "speaker,age\nanna,7\n"})
    assert len(listed(root)) == 2
    assert "it is not read" in problems[str(root / "metadata.csv")]
    assert len(listed(lay({"notes.csv": "file,note\nanna/1.wav,noisy\n"}))) == 1
    assert "leaves out 1 recording(s)" in problems[str(root)]


def test_a_duplicate_id_is_listed(lay, problems):
    assert len(listed(lay({"anna/a.wav": "", "anna/a.flac": ""}))) == 1
    assert "used twice" in next(iter(problems.values()))


def test_kaldi_with_segments_and_commands_that_are_never_run(lay, problems, tmp_path):
    sources = {
        "r1": "audio/one two.wav",
        "r2": "flac -c -d -s audio/b.flac |",
        "r3": "/opt/sph2pipe -f wav -p -c 2 audio/c.sph |",
        "r4": "sox 'audio/one two.wav' -t wav -r 16000 - |",
        "r5": f"touch {tmp_path}/ran |",
        "r6": "sox audio/b.flac -t wav - speed 0.9 |",
    }
    root = lay(
        dict.fromkeys(["audio/one two.wav", "audio/b.flac", "audio/c.sph"], "")
        | {"data/wav.scp": "".join(f"{name}\t{source}\n" for name, source in sources.items())}
        | {"data/segments": "".join(f"u{n} r{n} 0.5 {n}\n" for n in range(1, 7)), "data/text": "u1 HI\nu9 NO AUDIO\n"}
    )
    utterances = ssa.read_corpus(root / "data").utterances
    assert [u.audio and u.audio.name for u in utterances] == [
        "one two.wav",
        "b.flac",
        "c.sph",
        "one two.wav",
        None,
        None,
        None,
    ]
    assert (utterances[2].start, utterances[2].end, utterances[2].channel, utterances[2].recording) == (0.5, 3, 1, "r3")
    assert "touch" in problems["u5"] and "speed" in problems["u6"] and "no audio" in problems["u9"]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "table",
    [
        'audio,speaker,text\na.mp3,anna,"Yes, ""sir"""\n',
        'Recordings; March\n\nText; Speaker ID; File name\r\n"Yes, ""sir""";anna;clips\\a.mp3\r\n;;\r\n',
        'client_id\tpath\tsentence\tup_votes\nanna\ta.mp3\tYes, "sir"\t2\n',
        'file,speaker_name,transcript\na.mp3,anna,"Yes, ""sir"""',
        'sep=;\naudio;text;speaker\na;Yes, "sir";anna',
    ],
)
def test_tables(lay, table):
    assert listed(lay({"metadata.csv": table, "clips/a.mp3": ""})) == [("a", "anna", "a.mp3", 'Yes, "sir"')]


@given(
    st.lists(st.text('ab ,;"é\t', min_size=1).map(str.strip).filter(bool), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
)
def test_any_text_survives_a_table(tmp_path_factory, texts, delimiter):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    with path.open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [("path", "sentence"), *((f"{i}.wav", text) for i, text in enumerate(texts))]
        )
    assert [utterance.text for utterance in ssa.read_corpus(path).utterances] == texts


@pytest.mark.parametrize("rows", ["a.wav,Yes, sir\n", 'a.wav,"Yes\nb.wav,No\n', 'a,"Yes\nb,No\n'])
def test_a_row_that_does_not_fit_names_its_line(lay, rows):
    with pytest.raises(ssa.InputError, match="line 2 does not fit"):
        ssa.read_corpus(lay({"metadata.csv": f"audio,text\n{rows}"}))


@pytest.mark.parametrize("as_cuts", [False, True])
def test_lhotse_manifests(lay, as_cuts):
    recording = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "r.wav"}], "duration": 9}
    supervision = {
        "id": "u",
        "recording_id": "r",
        "start": 1.0,
        "duration": 2.0,
        "channel": 1,
        "text": "Hi",
        "speaker": "anna",
    }
    cut = {
        "id": "c",
        "start": 0.25,
        "duration": 5,
        "recording": recording,
        "supervisions": [supervision | {"start": 0.75}],
    }
    records = {"cuts_test": cut} if as_cuts else {"db_recordings_test": recording, "db_supervisions_test": supervision}
    root = lay(
        {f"{name}.jsonl.gz": gzip.compress(json.dumps(own).encode()) for name, own in records.items()} | {"r.wav": ""}
    )
    (utterance,) = ssa.read_corpus(root).utterances
    assert (*listed(root), utterance.start, utterance.end, utterance.channel) == (("u", "anna", "r.wav", "Hi"), 1, 3, 1)


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_textgrid_tiers_are_speakers(lay, form):
    root, grid = lay({"talk.wav": ""}), textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("anna", [(1, 2, 'Say "é"')], 0, 5))
    grid.addTier(textgrid.IntervalTier("ben", [(2.5, 4, "No")], 0, 5))
    grid.save(str(path := root / "talk.TextGrid"), form, True)
    path.write_bytes(path.read_text(encoding="utf-8").encode("utf-16"))
    assert [(u.speaker, u.text, u.start, u.end) for u in ssa.read_corpus(root).utterances] == [
        ("anna", 'Say "é"', 1, 2),
        ("ben", "No", 2.5, 4),
    ]


def test_word_tiers_of_several_speakers_read_back_as_their_utterances(lay):
    root, grid = lay({"talk.wav": ""}), textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("anna - words", [(1, 1.5, "say"), (1.5, 2, "no"), (4, 5, "good")], 0, 5))
    grid.addTier(textgrid.IntervalTier("anna - phones", [(1, 1.2, "s")], 0, 5))
    grid.addTier(textgrid.IntervalTier("ben - words", [(2.5, 3, "no")], 0, 5))
    grid.save(str(root / "talk.TextGrid"), "long_textgrid", True)
    assert [(u.speaker, u.text, u.start, u.end) for u in ssa.read_corpus(root).utterances] == [
        ("anna", "say no", 1, 2),
        ("anna", "good", 4, 5),
        ("ben", "no", 2.5, 3),
    ]


def test_lhotse_times_are_numbers_however_they_are_written(lay):
    recording = {"id": "r", "sources": [{"type": "file", "channels": [0], "source": "r.wav"}]}
    cut = {"id": "c", "start": "0.5", "duration": "2", "recording": recording}
    assert ssa.read_corpus(lay({"cuts.jsonl": json.dumps(cut)})).utterances[0].end == 2.5
    with pytest.raises(ssa.InputError, match="c runs from nan"):
        ssa.read_corpus(lay({"cuts.jsonl": json.dumps(cut | {"start": float("nan")})}))


def test_a_lhotse_cut_without_supervisions_keeps_its_channel(lay):
    recording = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "r.wav"}]}
    root = lay({"cuts.jsonl": json.dumps({"id": "c", "duration": 5, "channel": 1, "recording": recording})})
    assert ssa.read_corpus(root).utterances[0].channel == 1


@pytest.mark.parametrize(
    ("name", "utterances", "speakers"),
    [
        ("an4", 130, 10),
        ("arctic", 1500, 3),
        ("fsdd", 900, 6),
        ("librispeech/train", 1519, 28),
        ("speechocean/target", 500, 25),
    ],
)
def test_real_corpora(corpora, name, utterances, speakers, problems):
    corpus = ssa.read_corpus(corpora / name)
    assert (len(corpus.utterances), len(corpus.speakers), problems) == (utterances, speakers, {})
    assert all(utterance.text and utterance.audio.exists() for utterance in corpus.utterances)
