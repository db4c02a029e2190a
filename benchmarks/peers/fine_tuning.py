"""Other ways to learn from the same ten minutes of Czech, each given three times our processor time."""

import random
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence

import torch
from torch import Tensor, nn

import ssa
from benchmarks.accuracy.new_language import decode, errors, train
from benchmarks.bench import Bench, Row
from benchmarks.peers import whisper
from ssa.corpus.utterances import Utterance
from ssa.features.reduction import side_by_side
from ssa.storage.files import default_cache

Loss = Callable[[list[Utterance]], Tensor]


def descend(
    network: nn.Module, loss: Loss, utterances: Sequence[Utterance], seconds: float, batch: int, rate: float
) -> None:
    """AdamW, with a learning rate that rises for a tenth of the time and then falls to zero."""
    optimizer, draw, began = (
        torch.optim.AdamW(network.train().parameters(), weight_decay=0.05),
        random.Random(0),
        time.process_time(),
    )
    while (done := (time.process_time() - began) / seconds) < 1:
        optimizer.param_groups[0]["lr"] = rate * min(0.1 + 9 * done, (1 - done) / 0.9)
        optimizer.zero_grad()
        loss(draw.sample(utterances, batch)).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()


def ctc_layer(model: ssa.Model, training: ssa.Corpus, test: ssa.Corpus, seconds: float) -> whisper.Texts:
    """One linear layer on the frozen layers that our model has, read greedily."""
    seen, unseen = (ssa.Speech.load(corpus, model.features, default_cache()) for corpus in (training, test))
    layers, texts = (
        model.features.encoder_layers,
        {u.id: " ".join(model.lexicon.tokenize(u.text)) for u in seen.utterances},
    )
    letters = ["", *sorted(set("".join(texts.values())))]
    frames = {name: side_by_side(encoding, layers).float() for name, encoding in seen.encodings.items()}
    spread, mean = torch.std_mean(torch.cat(list(frames.values())), 0)
    layer = nn.Linear(len(mean), len(letters))

    def scores(wide: Tensor) -> Tensor:
        return layer(nn.functional.dropout1d(((wide - mean) / spread).T, 0.2, layer.training).T).log_softmax(1)

    def loss(some: list[Utterance]) -> Tensor:
        table = nn.utils.rnn.pad_sequence([scores(frames[u.id]) for u in some])
        wanted = torch.tensor([letters.index(letter) for u in some for letter in texts[u.id]])
        lengths = [len(frames[u.id]) for u in some], [len(texts[u.id]) for u in some]
        return nn.functional.ctc_loss(table, wanted, *lengths, zero_infinity=True)

    descend(layer, loss, seen.utterances, seconds, batch=8, rate=1e-3)
    layer.eval()
    best = {
        name: scores(side_by_side(encoding, layers).float()).argmax(1) for name, encoding in unseen.encodings.items()
    }
    return {name: "".join(letters[i] for i in path.unique_consecutive().tolist()) for name, path in best.items()}


def fine_tuned_whisper(_model: ssa.Model, training: ssa.Corpus, test: ssa.Corpus, seconds: float) -> whisper.Texts:
    """All its weights, on the transcripts as they are written."""
    processor, network = whisper.load()
    processor.tokenizer.set_prefix_tokens(language="cs", task="transcribe")

    def loss(some: list[Utterance]) -> Tensor:
        labels = torch.tensor([processor.tokenizer(some[0].text).input_ids[1:]])  # the model adds the first itself
        return network(whisper.log_mels(processor, some), labels=labels).loss

    descend(network, loss, training.utterances, seconds, batch=1, rate=1e-5)
    return whisper.transcribe(processor, network, test.utterances, "cs", batch=4)


def measure(bench: Bench) -> Iterator[Row]:
    data = bench.sample("czech/train", 10)
    with tempfile.TemporaryDirectory() as cold:
        seconds = train(bench, "rival", data, f"cache={cold}")["cpu"]
    ours, model = errors(decode(bench, "rival")), ssa.Model.load(bench.out / "rival")
    training, test = ssa.read_corpus(data), ssa.read_corpus(bench.corpora / "czech/test")
    for peer, learn in (("a CTC layer", ctc_layer), ("fine-tuning", fine_tuned_whisper)):
        torch.manual_seed(0)
        words, letters = whisper.error_rates(test.utterances, learn(model, training, test, 3 * seconds), model.lexicon)
        theirs = errors({"letter_error_rate": letters, "error_rate": words})
        yield Row("train, in processor seconds", seconds, ours, peer, 3 * seconds, theirs)
