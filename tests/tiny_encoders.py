"""Each architecture that `encoder=` takes, very small and with random weights."""

import torch
import transformers

_TRANSFORMER = {"hidden_size": 32, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 32}
_WAV2VEC2 = {
    **_TRANSFORMER,
    "conv_dim": [16] * 7,
    "num_conv_pos_embeddings": 16,
    "num_conv_pos_embedding_groups": 2,
}
_WHISPER = {
    **{f"{part}_{size}": 2 for part in ("encoder", "decoder") for size in ("layers", "attention_heads", "ffn_dim")},
    **{f"{name}_token_id": 0 for name in ("pad", "bos", "eos", "decoder_start")},
    "d_model": 32,
    "vocab_size": 2,
    "max_target_positions": 2,
    "begin_suppress_tokens": None,
}
_LARGE = {"do_stable_layer_norm": True, "feat_extract_norm": "layer", "conv_bias": True}
CONFIGS = {
    "whisper": lambda: transformers.WhisperConfig(**_WHISPER),
    "wav2vec2": lambda: transformers.Wav2Vec2Config(**_WAV2VEC2),
    "xls-r": lambda: transformers.Wav2Vec2Config(**_WAV2VEC2, **_LARGE),
    "mms": lambda: transformers.Wav2Vec2Config(**_WAV2VEC2, **_LARGE, adapter_attn_dim=4),
    "hubert": lambda: transformers.HubertConfig(**_WAV2VEC2),
    "wavlm": lambda: transformers.WavLMConfig(**_WAV2VEC2),
    "w2v-bert": lambda: transformers.Wav2Vec2BertConfig(**_TRANSFORMER),
}


def tiny(architecture, seed=0):
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        model = transformers.AutoModel.from_config(CONFIGS[architecture]()).eval()
    if architecture == "whisper":  # so that its frames follow the spectrum more than their place
        model.encoder.embed_positions.weight.data *= 1e-3
    return model
