"""Finding speech, and who speaks when."""

import itertools

import numpy as np
import pytest
import soundfile
from talks import RATE, chords

import ssa
from ssa.diarization.turns import with_turns
from ssa.diarization.voiceprints import voiceprints
from ssa.diarization.voices import best_path

VOICES = {"a": "synthetic_f1", "b": "synthetic_m1", "c": "synthetic_m4"}


@pytest.fixture
def record(demo, tmp_path):
    """A recording with a sentence for each letter of `order`. Returns each one's middle."""
    files = {name: iter(sorted((demo / "train" / voice).glob("*.flac"))) for name, voice in VOICES.items()}

    def record(name, order, gains=None):
        parts = [soundfile.read(next(files[voice]))[0] for voice in order]
        edges = np.cumsum([0, *map(len, parts)]) / RATE
        parts = [np.outer(part, gains[voice] if gains else [1]) for part, voice in zip(parts, order)]
        (path := tmp_path / "talks" / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, np.concatenate(parts), RATE)
        return (edges[1:] + edges[:-1]) / 2

    return record


@pytest.fixture
def speakers_at(tmp_path):
    def speakers_at(recording, times, count=None, known=None):
        turns = [
            u
            for u in with_turns(ssa.read_corpus(tmp_path / "talks"), count, known).utterances
            if u.recording == recording
        ]
        return ["+".join(u.speaker for u in turns if u.start <= time < u.end) for time in times]

    return speakers_at


def numbered(order):
    return [f"speaker{'abc'.index(voice) + 1}" for voice in order]


def test_the_path_is_the_best_of_all():
    chance = np.random.default_rng(0)
    scores, costs = chance.normal(size=(7, 3)), chance.uniform(0, 2, 7)
    paths = np.array(list(itertools.product(range(3), repeat=7)))
    totals = scores[np.arange(7), paths].sum(1) - (np.diff(paths) != 0) @ costs[1:]
    assert best_path(scores, costs).tolist() == paths[totals.argmax()].tolist()


@pytest.mark.parametrize("order", ["aabbabbaab", "abcbacabcacb"])
def test_the_number_of_voices_is_found_and_each_sentence_gets_its_own(record, speakers_at, order):
    assert speakers_at("talk", record("talk.wav", order)) == numbered(order)


def test_one_voice_stays_one_and_keeps_the_name_of_its_folder(record, speakers_at):
    assert set(speakers_at("talk", record("talk.wav", "b" * 10))) == {"talks"}


@pytest.mark.parametrize("count", [1, 2])
def test_a_given_number_is_kept_to(record, speakers_at, count):
    assert len(set(speakers_at("talk", record("talk.wav", "abcbacabc"), count))) == count


def test_a_voice_has_one_label_in_all_recordings(record, speakers_at):
    record("1.wav", "ababababab")
    assert speakers_at("2", record("2.wav", "cacacacaca")) == numbered("cacacacaca")


def test_known_people_get_their_names_and_a_stranger_gets_none(demo, record, speakers_at):
    speakers = ssa.read_corpus(demo / "train").speakers
    known = voiceprints(u for name in ("synthetic_f1", "synthetic_m2") for u in speakers[name][-10:])
    assert len(known) == 2
    assert speakers_at("talk", record("talk.wav", "ab" * 6), known=known) == ["synthetic_f1", "speaker1"] * 6


def test_somebody_named_in_one_recording_has_that_name_in_the_others(record, speakers_at, tmp_path):
    record("1.wav", "a" * 7)
    (tmp_path / "talks/1.rttm").write_text("SPEAKER 1 1 0 17 <NA> <NA> Ana <NA> <NA>\n")
    assert speakers_at("2", record("2.wav", "ba" * 6)) == ["speaker1", "Ana"] * 6


def test_music_between_speech_has_no_turns_and_is_reported(record, speakers_at, tmp_path, problems):
    times = record("talk.wav", "ab" * 3)
    speech = soundfile.read(path := tmp_path / "talks/talk.wav")[0]
    soundfile.write(path, np.concatenate([speech, np.zeros(2 * RATE), chords(20).samples]), RATE)
    found = speakers_at("talk", [*times, *(len(speech) / RATE + np.arange(3, 20, 4))])
    assert list(map(bool, found)) == [True] * 6 + [False] * 5
    assert "sound like music or noise" in problems["talk"]


@pytest.mark.parametrize(
    ("gains", "channels"), [({"a": [1, 0.03], "b": [0.03, 0.3]}, {0, 1}), ({"a": [1, 0.7], "b": [0.7, 1]}, {None})]
)
def test_channels_are_believed_if_each_has_a_speaker(record, speakers_at, tmp_path, gains, channels):
    assert speakers_at("call", record("call.wav", "abababab", gains)) == numbered("abababab")
    assert {u.channel for u in with_turns(ssa.read_corpus(tmp_path / "talks")).utterances} == channels


@pytest.mark.parametrize("seconds", [0.01, 3, 40])
@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_noise_have_no_turns(tmp_path, problems, seconds, level):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, level, int(seconds * RATE)), RATE)
    assert with_turns(ssa.read_corpus(tmp_path)).utterances == ()
    assert "no speech is found" in problems["a"]
