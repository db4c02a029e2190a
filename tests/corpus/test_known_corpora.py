import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_files import CUT, LISTINGS, RECORDING, damaged, listed

import ssa
from ssa.api.transcripts import turn_of
from ssa.corpus.layouts import kaldi
from ssa.corpus.layouts.conversions import command_source
from ssa.transcript.formats.nist import write_ctm


def spans(path):
    return [(u.start, u.end, u.channel) for u in ssa.read_corpus(path).utterances]


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_timit_keeps_its_test_set_out_of_training(lay, problems, case):
    takes = ["train/dr1/faaa0/sa1", "train/dr2/mbbb0/sa1", "test/dr1/mccc0/sx9"]
    kinds = {"wav": "", "wav.wav": "", "txt": "0 12000 One two.\n", "phn": "0 99 h#\n"}
    root = lay({case(f"timit/{take}.{kind}"): text for take in takes for kind, text in kinds.items()})
    for folder in (root, root / case("timit")):
        assert [row[1::2] for row in listed(folder, training=True)] == [
            (case(s), "One two.") for s in ("faaa0", "mbbb0")
        ]
        assert [row[1] for row in listed(folder)] == [case("mccc0")]
    assert problems == {}


def test_a_video_beside_its_own_sound_is_no_second_recording(lay, problems):
    root = lay(dict.fromkeys(["a.mp4", "a.wav", "b.m4a", "b.mp4", "c.mov"], ""))
    assert ([row[2] for row in listed(root)], problems) == (["a.wav", "b.m4a", "c.mov"], {})


def test_people_are_not_taken_for_parts(lay):
    assert list(ssa.read_corpus(lay({"Trainor/a.wav": "", "Devi/b.wav": ""})).speakers) == ["Devi", "Trainor"]


@pytest.mark.parametrize(("folder", "ending"), [("wav48", ".wav"), ("wav48_silence_trimmed", "_mic1.flac")])
def test_vctk_has_its_texts_in_a_tree_of_their_own(lay, problems, folder, ending):
    files = {f"VCTK/{folder}/{name}/{name}_001{ending}": "" for name in ("p225", "p315")}
    root = lay(files | {"VCTK/txt/p225/p225_001.txt": "One.", "VCTK/txt/p225/p225_002.txt": "Two."})
    assert [row[1::2] for row in listed(root)] == [("p225", "One."), ("p315", None)]
    assert list(problems) == [str(root / "VCTK/txt/p225/p225_002.txt")]


def test_libritts_gives_its_normalised_text(lay, problems):
    stem = "train-clean-100/19/2/19_2_000000_000001"
    root = lay({f"{stem}.wav": "", f"{stem}.original.txt": "1 2.", f"{stem}.normalized.txt": "One two."})
    assert ([row[1::2] for row in listed(root)], problems) == ([("19", "One two.")], {})


@pytest.mark.parametrize(
    ("text", "speaker"),
    [
        ('a|"One," 2 3|"One," two three\n', "lj"),
        ('My corpus\n\nwavs/a.wav | "One," two three\r\n||\r\n', "lj"),
        ('a|"One," two three|\n', "lj"),
        ('a.wav|anna|"One," two three\n', "anna"),
        ('a|"One," two three|7\n', "7"),
    ],
)
def test_ljspeech_and_its_kin(lay, text, speaker):
    root = lay({"lj/wavs/a.wav": "", "lj/metadata.csv": text.encode("utf-16")})
    assert listed(root) == listed(root / "lj/metadata.csv") == [("a", speaker, "a.wav", '"One," two three')]


def test_common_voice_has_a_table_for_each_part(lay):
    tables = {
        f"{p}.tsv": f"client_id\tpath\tsentence\nx\t{p}.mp3\tOne\n" for p in ("train", "dev", "test", "validated")
    }
    others = {"clip_durations.tsv": "clip\tduration[ms]\n", "validated_sentences.tsv": "sentence_id\tsentence\n"}
    root = lay({f"cv/cy/{name}": text for name, text in (tables | others | {"clips/test.mp3": ""}).items()})
    assert listed(root) == [("test", "x", "test.mp3", "One")]
    assert [listed(root, training=True)[0][0], listed(root, part="validated")[0][0]] == ["train", "validated"]


@pytest.mark.parametrize(
    "tables",
    [
        {"metadata.csv": "file_name,transcription\ndata/train/a.wav,One\ndata/test/b.wav,Two\n"},
        {"all.csv": "file,text,split\ndata/train/a.wav,One,train\ndata/test/b.wav,Two,test\n"},
        {
            "data/train/metadata.jsonl": '{"file_name": "a.wav", "transcription": "One"}',
            "data/test/metadata.jsonl": '{"audio": {"path": "b.wav"}, "sentence": "Two"}',
        },
    ],
)
def test_a_hugging_face_folder_is_divided(lay, problems, tables):
    root = lay({"data/train/a.wav": "", "data/test/b.wav": "", "README.md": ""} | tables)
    assert [row[2:] for row in listed(root, training=True)] == [("a.wav", "One")]
    assert [row[2:] for row in listed(root)] == [("b.wav", "Two")]
    assert (listed(root, part="train"), problems) == (listed(root, training=True), {})


@settings(max_examples=25)
@given(st.lists(st.text('ab ,|"é\\{', min_size=1).map(str.strip).filter(bool), min_size=1, max_size=4), st.booleans())
def test_any_text_survives_json_lines_and_ljspeech(tmp_path_factory, texts, as_list):
    records = [{"audio_filepath": f"{n}.wav", "duration": 0.7, "text": text} for n, text in enumerate(texts)]
    path = tmp_path_factory.getbasetemp() / "manifest.json"
    path.write_text(json.dumps(records, indent=1) if as_list else "\n\n".join(map(json.dumps, records)), "utf-16")
    assert [(u.text, u.end) for u in ssa.read_corpus(path).utterances] == [(text, None) for text in texts]
    texts = [f"x {text.replace('|', 'x')}" for text in texts]
    path.with_suffix(".txt").write_text("".join(f"{n}.wav|{text}\n" for n, text in enumerate(texts)), "utf-8")
    assert [u.text for u in ssa.read_corpus(path.with_suffix(".txt")).utterances] == texts


@pytest.mark.parametrize("name", LISTINGS)
@settings(max_examples=30)
@given(data=st.data())
def test_a_damaged_listing_gives_utterances_or_a_message_that_names_it(tmp_path_factory, name, data):
    path = tmp_path_factory.getbasetemp() / "listings" / name / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_name("a.wav").touch()
    path.write_bytes(data.draw(damaged(LISTINGS[name].encode())))
    try:
        assert all(u.start <= (u.end or u.start) for u in ssa.read_corpus(path).utterances)
    except ssa.InputError as error:
        assert name in str(error)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.csv", "audio,start,duration\na,0,1.5\na,61.5,2\n"),
        ("t.csv", "audio;Onset (s);Offset (s)\na;0;1,5\na;1:01,5;00:01:03,5\n"),
        ("t.tsv", "audio\tstart_ms\tduration_ms\na\t0\t1500\na\t61500\t2000\n"),
        ("t.jsonl", '{"audio": "a.wav", "duration": 1.5}\n{"audio": "a.wav", "offset": 61.5, "duration": 2}\n'),
    ],
)
def test_a_table_may_give_durations(lay, name, text):
    assert spans(lay({"a.wav": "", name: text})) == [(0, 1.5, None), (61.5, 63.5, None)]


@pytest.mark.parametrize("sides", ["AB", "01", "12", ["Left", "Right"]])
def test_a_table_may_give_channels(lay, sides):
    root = lay({"a.wav": "", "t.csv": f"audio,channel\na,{sides[0]}\na,{sides[1]}\n"})
    assert spans(root) == [(0, None, 0), (0, None, 1)]


@pytest.mark.parametrize("name", ["table.csv", "manifest.json", "metadata.csv"])
def test_a_listing_with_a_fault_is_reported_and_not_passed_over(lay, name):
    with pytest.raises(ssa.InputError, match=f"{name} is not a text file"):
        ssa.read_corpus(lay({"a.wav": "", name: LISTINGS[name].replace("one", "one\0").replace("two", "t\0wo")}))


def test_speakers_that_differ_only_in_case_draw_a_warning(lay, problems):
    assert len(ssa.read_corpus(lay({"t.csv": "audio,speaker\na,Ben\nb,ben\nc,Ann\n"})).speakers) == 3
    assert list(problems) == ["Ben and ben"]


def test_a_flat_sphinx_folder(lay):
    root = lay({"flat/a.wav": "", "flat/adapt.fileids": "a\n", "flat/adapt.transcription": "<s> one </s> (a)\n"})
    assert listed(root / "flat") == listed(root / "flat/adapt.fileids") == [("a", "flat", "a.wav", "one")]


def test_kaldis_segments_name_channels_and_are_written_so(lay):
    root = lay({"in/call.wav": "", "in/wav.scp": "call call.wav\n", "in/segments": "a call 0 2 0\nb call 1 -1 1\n"})
    kaldi.write(root / "out", ssa.read_corpus(root / "in").utterances)
    assert spans(root / "in") == spans(root / "out") == [(0, 2, 0), (1, None, 1)]


@pytest.mark.parametrize("source", ["sox call.wav -t wav - remix {} |", "call.wav"])
def test_reco2file_and_channel_names_the_sides_of_a_call(lay, source):
    sources = f"x {source.format(1)}\ny {source.format(2)}\n"
    root = lay({"call.wav": "", "wav.scp": sources, "reco2file_and_channel": "x call A\ny call B\n"})
    turns = [turn_of(u, [ssa.Word("two", 0, 1)]) for u in ssa.read_corpus(root).utterances if u.id == "y"]
    write_ctm(root / "words.ctm", ssa.Transcript("any", tuple(turns)), confidence=False)
    assert [channel for *_, channel in spans(root)] == [0, 1]
    assert (root / "words.ctm").read_text() == "call B 0.000 1.000 two\n"


@pytest.mark.parametrize(
    ("command", "channel"),
    [
        ("cat a.wav | sox -t wav - -c 1 -b 16 -t wav - rate -v 16k |", None),
        ("ffmpeg -v 8 -i a.wav -f wav -acodec pcm_s16le -ar 8000 pipe:1|", None),
        ("sox a.wav -r 8000 -c 1 -b 16 -t wav - downsample |", None),
        ("ffmpeg -i a.wav -af 'pan=mono|c0=c1' -f wav - |", 1),
        ("sph2pipe -f wav -c 2 a.wav | sox - -t wav - remix 1 |", 1),
    ],
)
def test_commands_that_only_convert_are_seen_through(command, channel):
    assert command_source(command) == ("a.wav", channel)


@pytest.mark.parametrize(
    "command",
    [
        "ffmpeg -ss 3 -i a.wav -f wav - |",
        "cat a.wav b.wav |",
        "sox a.wav -t wav - remix 1,2 |",
        "cat a.wav | x |",
        "' |",
    ],
)
def test_commands_that_change_the_sound_are_refused(command):
    with pytest.raises(ssa.InputError, match="never run"):
        command_source(command)


def test_of_lhotses_transforms_only_resampling_is_accepted(lay, problems):
    cuts = [CUT | {"id": n, "recording": RECORDING | {"transforms": [{"name": n}]}} for n in ("Resample", "Speed")]
    assert [row[2] for row in listed(lay({"a.wav": "", "cuts.jsonl": "\n".join(map(json.dumps, cuts))}))] == [
        "a.wav",
        None,
    ]
    assert list(problems) == ["Speed"]


@pytest.mark.parametrize(
    ("of_cut", "of_supervision", "read"), [(1, [0, 1], 1), ([0, 1], [1], 1), ([0, 1], [0, 1], None)]
)
def test_lhotse_names_channels_in_cuts_and_in_supervisions(lay, of_cut, of_supervision, read):
    cut = CUT | {"channel": of_cut, "supervisions": [{"id": "u", "duration": 2, "channel": of_supervision}]}
    assert spans(lay({"cuts.jsonl": json.dumps(cut)})) == [(0, 2, read)]
