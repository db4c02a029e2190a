"""`ssa.Enrolment`, and the studio's files."""

import numpy as np
import pytest
import soundfile

import ssa
from ssa.corpus.reading import is_plain_folder
from ssa.studio import checking, takes
from ssa.studio.store import Store
from ssa.text import espeak


@pytest.fixture
def said(voice):
    return {path.with_suffix(".txt").read_text().strip(): path for path in sorted(voice.glob("*.flac"))}


def test_it_asks_for_each_sentence_once_and_ends_with_the_profile_that_adapt_gives(mono, voice, said):
    enrolment, asked = ssa.Enrolment(mono, [*said, *said], "anna"), []
    while text := enrolment.next_sentence():
        asked.append(enrolment.add(said[text]))
    assert sorted(take.text for take in asked) == sorted(said) and not any(take.faults for take in asked)
    assert asked[0].accuracy.adapted == asked[0].accuracy.unadapted
    assert sum(take.accuracy.adapted - take.accuracy.unadapted for take in asked) > 0
    batch = ssa.adapt(mono, ssa.Speech.load(ssa.read_corpus(voice), mono.features))["anna"].changes["means"]
    assert (enrolment.profile.changes["means"] - batch).norm() < 0.3 * (batch - mono.emissions.means).norm()
    assert all(phone in mono.lexicon.phones_of([word]) for phone, word in enrolment.weak_sounds())


def test_silence_clipping_unread_words_and_another_sentence_are_found(mono, said, tmp_path):
    enrolment, (*earlier, text, other) = ssa.Enrolment(mono), said
    for sentence in earlier[:3]:
        enrolment.add(said[sentence], sentence)
    profile, samples = enrolment.profile, soundfile.read(said[text])[0]

    def add(sound, sentence=text, **keys):
        soundfile.write(tmp_path / "take.wav", sound, 16_000)
        return enrolment.add(tmp_path / "take.wav", sentence, name="one", **keys)

    hiss = np.random.default_rng(0).normal(0, 1e-3, 32_000)
    assert add(0 * hiss).faults == add(hiss).faults == [takes.SILENT]
    assert add(samples, other).faults == [takes.OTHER_TEXT] and enrolment.profile is profile
    assert add(samples, other, trust=True).is_used
    assert add((20 * samples).clip(-1, 1)).faults[0] == takes.CLIPPED
    take = add(samples, f"{text} Unbelievable elephants!")
    assert [word for word, heard in take.words if not heard] == ["Unbelievable", "elephants!"]
    assert take.faults == [takes.UNREAD]
    add(samples)
    frames = [each.steps[-1][1].frames for each in (profile, enrolment.profile)]
    assert frames[1] - frames[0] == pytest.approx(len(samples) / 160, abs=5)  # only the last of that name counts


def test_the_first_take_is_checked_by_itself(mono, said):
    (text, audio), *others = said.items()
    speech = ssa.Enrolment(mono).speech_in(audio)
    wrong = [checking.lead(mono, speech, other) for other, _ in others]
    assert np.median(wrong) < checking.SURE and max(checking.SURE, *wrong) < checking.lead(mono, speech, text)


def test_a_ready_model_enrols_a_reader_of_another_language(tmp_path):
    pool = ["Příliš žluťoučký kůň úpěl ďábelské ódy.", "Dnes je venku krásné počasí."]
    soundfile.write(tmp_path / "take.wav", espeak.synthesize(pool[0], "cs", 150, 50), espeak.SAMPLE_RATE)
    (enrolment := ssa.Enrolment(ssa.Model.load("english-mfcc").in_language("cs"), pool)).warm_up()
    assert enrolment.add(tmp_path / "take.wav", pool[0], trust=True).is_used and enrolment.next_sentence() == pool[1]


@pytest.mark.parametrize(
    ("files", "speaker"),
    [
        ({}, "corpus"),
        ({"a.wav": b""}, "corpus"),
        ({"Anna B/a.wav": b"", "Ben/b.wav": b""}, "Anna_B"),
        ({"Ben/b.wav": b""}, "new"),
    ],
)
def test_a_take_is_read_as_its_speakers(lay, files, speaker):
    (data := lay({f"corpus/{name}": content for name, content in files.items()}) / "corpus").mkdir(exist_ok=True)
    (store := Store(data, in_place=is_plain_folder(data))).create()
    store.accept(store.receive(b"RIFF", "Hello."), store.new_take(speaker), "Hello.")
    assert [(u.speaker, u.text.strip()) for u in ssa.read_corpus(data).utterances if u.text] == [(speaker, "Hello.")]


def test_a_corpus_with_a_listing_is_left_alone(lay):
    data = lay({"corpus/metadata.csv": "audio,text\na.wav,one\n", "corpus/a.wav": b""}) / "corpus"
    (store := Store(data, in_place=is_plain_folder(data))).create()
    store.accept(store.receive(b"RIFF", "Hello."), store.new_take("anna"), "Hello.")
    assert len(list(data.iterdir())) == 2 and ssa.read_corpus(store.corpus).utterances[0].speaker == "anna"
