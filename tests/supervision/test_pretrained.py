"""Pretrained recognisers as partners."""

import json
import shutil

import numpy as np
import pytest
import safetensors.torch
import soundfile
import torch
import transformers
from scipy.signal import sawtooth
from tiny_encoders import CONFIGS

import ssa
from ssa.features.encoders.adapters import find_adapter
from ssa.features.encoders.hub import PARTNER, find_files
from ssa.features.encoders.transcribing import RawOutput, load_transcriber
from ssa.supervision.partners import pretrained

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("made", "kept"),
    [
        (RawOutput([("Thank", 0.9), ("you.", 0.9)], no_speech=0.8), ""),
        (RawOutput([(word, 0.9) for word in ["I", "am", "still", "here."]], no_speech=0.8), "i am still here"),
        (
            RawOutput([(word, 0.9) for word in ["Well,", *["I", "said", "so"] * 9, "I", "sa"]], 0, True),
            "well i said so",
        ),
        (RawOutput([("No,", 0.9)] * 4 + [("21.", 0.9)]), "no no no no twenty one"),
    ],
)
def test_invented_text_and_loops_are_left_out(made, kept, new_voices):
    tokens = pretrained._tokens(made, new_voices.utterances[0], 30.0, ssa.read_lexicon("espeak"))
    assert [(token.text, token.confidence) for token in tokens] == [(word, 0.9) for word in kept.split()]


def test_whisper_hears_speech_once_and_labels_no_silence_noise_or_music(
    corpora, whisper_tiny, mono, tmp_path, monkeypatch, problems
):
    chance, time = np.random.default_rng(0), np.arange(8 * 16_000) / 16_000
    tune = sawtooth(2 * np.pi * 220 * 2 ** (chance.integers(12, size=32).repeat(4000) / 12) * time) * (1 - 4 * time % 1)
    for name, level, sound in (("silence", 1e-4, 0), ("noise", 0.1, 0), ("music", 1e-3, 0.2 * tune)):
        (tmp_path / "data" / name).mkdir(parents=True)
        soundfile.write(tmp_path / "data" / name / f"{name}.wav", sound + level * chance.normal(size=len(time)), 16_000)
    (tmp_path / "data/bdl").mkdir()
    shutil.copy(corpora / "arctic/bdl/arctic_a0003.opus", tmp_path / "data/bdl")
    speech = ssa.Speech.load(ssa.read_corpus(tmp_path / "data"))
    output = ssa.transcribe(whisper_tiny, speech, mono.lexicon, cache=tmp_path)
    assert {"evening", "shook", "hands"} <= set(output["arctic_a0003"].words)
    monkeypatch.setattr(pretrained, "load_transcriber", None)
    assert ssa.transcribe(whisper_tiny, speech, mono.lexicon, cache=tmp_path) == output
    profiles = ssa.adapt(mono, speech, supervision=ssa.SupervisionSettings(supervision="vote"), partners=[output])
    assert [name for name, profile in profiles.items() if profile.changes] == ["bdl"]
    assert "stays as it was" in problems["music"]


@pytest.mark.parametrize("kind", ["ctc", "decoder"])
def test_other_architectures_give_the_words_that_transformers_gives(kind, tmp_path):
    (tmp_path / "vocab.json").write_text(
        json.dumps({letter: n for n, letter in enumerate(["<pad>", "</s>", *"|abcde"])})
    )
    tokenizer = transformers.Wav2Vec2CTCTokenizer(str(tmp_path / "vocab.json"))
    wave, ids = torch.randn(8000), {"vocab_size": 8, "pad_token_id": 0, "eos_token_id": 1}
    if kind == "ctc":
        network = transformers.Wav2Vec2ForCTC(
            transformers.Wav2Vec2Config.from_dict(CONFIGS["wav2vec2"]().to_dict() | ids)
        )
    else:
        sizes = {
            "hidden_size": 32,
            "intermediate_size": 32,
            "encoder_num_hidden_layers": 1,
            "decoder_num_hidden_layers": 1,
        }
        config = transformers.MoonshineConfig(**ids, **sizes, decoder_start_token_id=2, initializer_range=1.0)
        network = transformers.MoonshineForConditionalGeneration(config)
    processor = transformers.Wav2Vec2Processor(transformers.Wav2Vec2FeatureExtractor(), tokenizer)
    for part in (network.eval(), processor):
        part.save_pretrained(tmp_path)
    inputs = processor(wave.numpy(), sampling_rate=16_000, return_tensors="pt")
    tokens = (
        network(**inputs).logits.argmax(2) if kind == "ctc" else network.generate(**inputs, max_new_tokens=31)[:, 1:]
    )
    expected = tokenizer.decode(tokens[0], skip_special_tokens=kind != "ctc").split()
    (found,) = load_transcriber(find_files(str(tmp_path), use=PARTNER), "en", torch.device("cpu"))([wave])
    assert expected and [word for word, _ in found.words] == expected
    assert all(0 < chance <= 1 for _, chance in found.words)


def test_a_network_that_cannot_be_a_partner_is_refused(encoder_folder, whisper_tiny, new_voices):
    speech = new_voices.only(new_voices.utterances[:1])
    with pytest.raises(ssa.InputError, match="a recogniser with its tokenizer"):
        ssa.transcribe(encoder_folder, speech, ssa.read_lexicon("espeak"))
    with pytest.raises(ssa.InputError, match="does not know language=eo"):
        ssa.transcribe(whisper_tiny, speech, ssa.read_lexicon("espeak", language="eo"))


@pytest.fixture
def mms(tmp_path):
    """Each language's adapter writes one letter of its own alphabet, whatever it hears."""
    letters = {"eng": "e", "ces": "č", "srp-script_latin": "š", "srp-script_cyrillic": "ш", "cak-dialect_a": "a"}
    letters["cak-dialect_b"] = "b"
    alphabets = {name: {"<pad>": 0, "|": 1, letter: 2 + n} for n, (name, letter) in enumerate(letters.items())}
    (folder := tmp_path / "mms").mkdir()
    (folder / "vocab.json").write_text(json.dumps(alphabets))
    for name, alphabet in reversed(alphabets.items()):
        sizes = {"vocab_size": max(alphabet.values()) + 1, "pad_token_id": 0}
        network = transformers.Wav2Vec2ForCTC(transformers.Wav2Vec2Config.from_dict(CONFIGS["mms"]().to_dict() | sizes))
        network.lm_head.bias.data[-1] = 100
        safetensors.torch.save_file(network._get_adapters(), folder / f"adapter.{name}.safetensors")
    tokenizer = transformers.Wav2Vec2CTCTokenizer(str(folder / "vocab.json"), target_lang="eng")
    for part in (network, tokenizer, transformers.Wav2Vec2FeatureExtractor()):
        part.save_pretrained(folder)
    return folder


def heard_by(folder, language, wave):
    files = find_files(str(folder), use=PARTNER)
    (found,) = load_transcriber(files, language, torch.device("cpu"), find_adapter(files, language))([wave])
    return [word for word, _ in found.words]


def test_mms_takes_the_adapter_and_the_alphabet_of_the_language(mms, new_voices):
    wanted = {"en-us": "e", "cs": "č", "sr": "ш", "sr-Latn": "š", "cak-dialect_b": "b"}
    assert {language: heard_by(mms, language, torch.randn(800))[0] for language in wanted} == wanted
    speech = new_voices.only(new_voices.utterances[:1])
    for language in ("en-us", "cs"):  # the cache tells them apart
        (output,) = ssa.transcribe(mms, speech, ssa.read_lexicon("espeak", language=language), cache=mms).values()
        assert output.words == [wanted[language]]
    for language, message in (("de", "does not know language=de"), ("cak", "one of cak-dialect_a, cak-dialect_b")):
        with pytest.raises(ssa.InputError, match=message):
            heard_by(mms, language, torch.randn(800))


def test_a_repository_with_a_language_model_needs_no_decoder_for_it(mms):
    for name in ("preprocessor_config.json", "tokenizer_config.json"):
        settings = json.loads((mms / name).read_bytes()) | {"processor_class": "Wav2Vec2ProcessorWithLM"}
        (mms / name).write_text(json.dumps(settings))
    assert heard_by(mms, "en", torch.randn(800)) == ["e"]


def test_a_whisper_without_a_generation_config_hears_the_same(whisper_tiny, corpora, tmp_path):
    for path in find_files(whisper_tiny, use=PARTNER).folder.iterdir():
        if path.name != "generation_config.json":
            (tmp_path / path.name).symlink_to(path)
    wave = torch.from_numpy(soundfile.read(corpora / "arctic/bdl/arctic_a0005.opus", dtype="float32")[0])
    assert " ".join(heard_by(tmp_path, "en", wave)).lower().startswith("will we ever forget it")
