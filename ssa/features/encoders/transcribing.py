"""Running a pretrained recogniser whole: Whisper, another encoder with a decoder, or a network with a CTC layer."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from ssa.errors import InputError
from ssa.features.encoders.adapters import Adapter
from ssa.features.encoders.encoder import RATE
from ssa.features.encoders.hub import NO_REMOTE_CODE, Files
from ssa.features.encoders.networks import loading, quietly
from ssa.features.encoders.running import has_fast_bfloat16

LONGEST = 30.0  # seconds, which is Whisper's window
_TOKENS_A_SECOND, _FEWEST_TOKENS = 30, 16  # enough for scripts that are spelled in bytes; a loop ends there
_MOST_TOKENS = 440  # that Whisper's decoder has room for
_MULTILINGUAL_TOKENS = 51_865  # an English Whisper has fewer
_WHISPER_CODES = {"nb": "no", "jv": "jw", "fil": "tl"}  # where they are not the usual ones


class RawOutput(NamedTuple):
    """What a recogniser made of one stretch of audio."""

    words: list[tuple[str, float]]  # as it wrote them, each with its probability
    no_speech: float = 0.0  # Whisper's probability that nobody speaks
    is_cut_off: bool = False  # it had not ended when its text was longer than any speech could be


class _Processor(NamedTuple):
    """Its parts are loaded one by one, since a repository's own processor may need a decoder with a language model."""

    feature_extractor: Any
    tokenizer: Any


Transcriber = Callable[[Sequence[Tensor]], list[RawOutput]]


def _words(tokens: list[int], chances: Sequence[float], spell: Callable[[list[int]], str]) -> list[tuple[str, float]]:
    """A word's probability is that of all its tokens, apart from punctuation."""
    words = spell(tokens).split()
    products = [1.0] * len(words)
    for count, chance in enumerate(chances if words else (), 1):
        if (so_far := spell(tokens[:count])) and (so_far[-1].isalnum() or so_far[-1] == "\ufffd"):
            products[min(len(so_far.split()), len(words)) - 1] *= chance
    return list(zip(words, products))


class _Network:
    def __init__(self, processor: _Processor, network: Any, device: torch.device) -> None:
        dtype = torch.bfloat16 if has_fast_bfloat16(device) else torch.float32
        self.processor, self.network = processor, network.eval().to(device, dtype)

    def inputs(self, waves: Sequence[Tensor]) -> Any:
        inputs = self.processor.feature_extractor([w.numpy() for w in waves], sampling_rate=RATE, return_tensors="pt")
        return inputs.to(self.network.device, self.network.dtype)


class _Ctc(_Network):
    """One recording at a time, since padding changes what some of them hear."""

    def _one(self, wave: Tensor) -> RawOutput:
        chances, best = self.network(**self.inputs([wave])).logits[0].float().softmax(1).cpu().max(1)
        tokens, lengths = best.unique_consecutive(return_counts=True)
        peaks = torch.stack([run.max() for run in chances.split(lengths.tolist())])
        tokenizer = self.processor.tokenizer
        written = tokens != tokenizer.pad_token_id

        def spell(ids: list[int]) -> str:
            return str(tokenizer.decode(ids, group_tokens=False))

        return RawOutput(_words(tokens[written].tolist(), peaks[written].tolist(), spell))

    @torch.inference_mode()
    def __call__(self, waves: Sequence[Tensor]) -> list[RawOutput]:
        return [self._one(wave) for wave in waves]


class _WithDecoder(_Network):
    def _generate(self, waves: Sequence[Tensor], **inputs: Any) -> list[RawOutput]:
        """Greedily."""
        most = min(_FEWEST_TOKENS + round(_TOKENS_A_SECOND * max(map(len, waves)) / RATE), _MOST_TOKENS)
        found = self.network.generate(
            **inputs,
            max_new_tokens=most,
            num_beams=1,
            do_sample=False,
            output_scores=True,
            return_dict_in_generate=True,
        )
        tokens = found.sequences[:, -len(found.scores) :]
        steps = [scores.float().softmax(1).gather(1, tokens[:, n, None]) for n, scores in enumerate(found.scores)]
        tokenizer, raw = self.processor.tokenizer, []
        for own, chances in zip(tokens.tolist(), torch.cat(steps, 1).tolist()):
            end = own.index(tokenizer.eos_token_id) if tokenizer.eos_token_id in own else len(own)
            words = _words(own[:end], chances[:end], lambda ids: tokenizer.decode(ids, skip_special_tokens=True))
            raw.append(RawOutput(words, is_cut_off=end == most))
        return raw

    @torch.inference_mode()
    def __call__(self, waves: Sequence[Tensor]) -> list[RawOutput]:
        return [self._generate([wave], **self.inputs([wave]))[0] for wave in waves]


def _complete_generation_config(network: Any, tokenizer: Any) -> None:
    """Many fine-tuned Whispers have no generation_config.json, or an old one. The tokenizer knows the same."""
    config, ids = network.generation_config, tokenizer.get_vocab()
    known = {
        "is_multilingual": network.config.vocab_size >= _MULTILINGUAL_TOKENS,
        "no_timestamps_token_id": ids["<|notimestamps|>"],
        "lang_to_id": {token: n for token, n in ids.items() if re.fullmatch(r"<\|[a-z]{2,3}\|>", token)},
        "task_to_id": {task: ids[f"<|{task}|>"] for task in ("transcribe", "translate")},
    }
    if not getattr(config, "is_multilingual", known["is_multilingual"]):
        del known["lang_to_id"], known["task_to_id"]
    for name, value in known.items():
        if getattr(config, name, None) is None:
            setattr(config, name, value)
    config._from_model_config = False  # or `generate` would make it anew


class _Whisper(_WithDecoder):
    """It is told the language and the task, or it would guess the one and might translate."""

    def __init__(self, processor: _Processor, network: Any, device: torch.device, language: str) -> None:
        super().__init__(processor, network, device)
        config, code = network.generation_config, _WHISPER_CODES.get(language, language)
        multilingual = getattr(config, "is_multilingual", False)
        if f"<|{code}|>" not in (config.lang_to_id if multilingual else ["<|en|>"]):
            raise InputError(f"This Whisper does not know language={language}. Give partner= a recogniser that does.")
        self._told = {"language": code, "task": "transcribe"} if multilingual else {}

    @torch.inference_mode()
    def __call__(self, waves: Sequence[Tensor]) -> list[RawOutput]:
        config, encoder = self.network.generation_config, self.network.get_encoder()
        features = self.inputs(waves).input_features
        encoded = encoder(features[:1])
        encoded.last_hidden_state = torch.cat([encoded[0], *(encoder(one[None])[0] for one in features[1:])])
        start = torch.full((len(waves), 1), config.decoder_start_token_id, device=self.network.device)
        first = self.network(encoder_outputs=encoded, decoder_input_ids=start).logits[:, 0].float().softmax(1)
        no_speech = first[:, config.no_timestamps_token_id - 1].tolist()
        raw = self._generate(waves, encoder_outputs=encoded, force_unique_generate_call=True, **self._told)
        return [one._replace(no_speech=chance) for one, chance in zip(raw, no_speech)]


def load_transcriber(files: Files, language: str, device: torch.device, adapter: Adapter | None = None) -> Transcriber:
    """`language` is a bare code, such as `cs`."""
    from transformers import AutoFeatureExtractor, AutoModelForCTC, AutoModelForSpeechSeq2Seq, AutoTokenizer

    config = files.config()
    is_ctc = any(name.endswith("ForCTC") for name in config.get("architectures") or ())
    is_whisper = config.get("model_type") == "whisper"
    cure = "Give partner= a recogniser with its tokenizer, such as whisper-base, or download it again."
    with loading(files.name, cure), quietly():
        parts = (kind.from_pretrained(files.folder, **NO_REMOTE_CODE) for kind in (AutoFeatureExtractor, AutoTokenizer))
        processor = _Processor(*parts)
        network, report = (AutoModelForCTC if is_ctc else AutoModelForSpeechSeq2Seq).from_pretrained(
            files.folder, dtype=torch.float32, output_loading_info=True, **files.safe_loading
        )
        if adapter:
            processor.tokenizer.set_target_lang(adapter.name)
            network.load_adapter(adapter.name, use_safetensors=not adapter.is_pickled, local_files_only=True)
        if is_whisper:
            _complete_generation_config(network, processor.tokenizer)
    if missing := sorted(name for name in report["missing_keys"] if "masked_spec" not in name):
        raise InputError(f"{files.name} lacks weights that a recogniser needs, such as {missing[0]}. {cure}")
    if is_whisper:
        return _Whisper(processor, network, device, language)
    return (_Ctc if is_ctc else _WithDecoder)(processor, network, device)
