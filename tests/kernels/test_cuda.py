"""The GPU path, as far as it can be proved without a GPU. With one, the same tests run on it."""

import os
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pytest
import torch
from pretend_gpu import PretendGpu
from torch._subclasses import FakeTensorMode
from torch.fx.experimental.symbolic_shapes import ShapeEnv
from toys import dense, random_graph, random_mixtures, random_transitions

import ssa
from benchmarks.speed.device_work import steady_pass
from benchmarks.speed.metered_gpu import MeteredGpu
from ssa import kernels
from ssa.kernels import cuda, reference, self_check, via_cpu
from ssa.kernels.cuda import alignment, launching
from ssa.kernels.self_check import Shape, verify
from ssa.kernels.types import Graphs, Scores
from ssa.settings.training import Recipe, Stage

pytestmark = pytest.mark.slow

REAL = torch.cuda.is_available()
DEVICE = "cuda" if REAL else "cpu"


@pytest.mark.parametrize("capability", [80, 90])
def test_every_kernel_compiles_and_spills_no_register(capability, tmp_path):
    environment = {
        **os.environ,
        "TRITON_INTERPRET": "0",
        "TRITON_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    done = subprocess.run(
        [sys.executable, "-m", "compile_kernels", str(capability)], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert {line.split()[0] for line in done.stdout.splitlines()} == {
        "_score",
        "_normalize",
        "_sum_moments",
        "recursion",
    }
    assert all(int(line.split()[1]) > 1000 and line.split()[2] == "0" for line in done.stdout.splitlines()), done.stdout
    assert "emit_step" not in done.stdout  # mixtures and tables share the kernel that the self-check tries


def test_rocm_gets_only_options_that_it_has(monkeypatch):
    from triton.backends.amd.compiler import HIPOptions

    options = []
    monkeypatch.setattr(torch.version, "hip", "6.2")
    monkeypatch.setattr(launching, "launch", lambda kernel, *_, **given: options.extend(filter(str.islower, given)))
    monkeypatch.setattr(alignment, "_on_best_paths", lambda *_: (None, None, None))
    scores = Scores(torch.randn(4, 3))
    cuda.align(scores, [4], [random_graph(3, 3, 0)], random_transitions(3), viterbi=True)
    assert set(options) <= set(HIPOptions.__dataclass_fields__)
    monkeypatch.setattr(torch.version, "hip", None)
    cuda.align(scores, [4], [random_graph(3, 3, 0)], random_transitions(3), viterbi=True)
    assert "maxnreg" in options


def test_graphs_larger_than_a_block_of_nodes_equal_reference():
    graph, table, transitions = random_graph(20, 4, 0), torch.randn(4, 4), random_transitions(4)
    big = ssa.Graph.from_arcs(
        *(
            torch.from_numpy(part).repeat(30).numpy() + shift
            for part, shift in ((graph.states, 0), (graph.start, torch.rand(600).numpy()), (graph.final, 0))
        ),
        *(torch.arange(599).numpy() + step for step in (0, 1)),
        -torch.rand(599).numpy(),
    )
    for viterbi in (False, True):
        found = cuda.align(Scores(table.to(DEVICE)), [4], [big], transitions.to(DEVICE), viterbi=viterbi)
        expected = reference.align(Scores(table), [4], [big], transitions, viterbi=viterbi)
        torch.testing.assert_close(found.log_likelihood.cpu(), expected.log_likelihood, atol=1e-5, rtol=0)
        torch.testing.assert_close(dense(found.posteriors, 4, 4), dense(expected.posteriors, 4, 4), atol=1e-3, rtol=0)


@pytest.mark.parametrize("trouble", ["budget", "out of memory"])
def test_a_batch_is_halved_until_it_fits_and_what_never_fits_goes_to_the_cpu(monkeypatch, trouble):
    graphs, lengths = [random_graph(4, 3, seed) for seed in range(4)], [30, 4, 3, 5]
    table, transitions, sizes, real = torch.randn(42, 3), random_transitions(3), [], alignment._align

    def limited(scores, own_lengths, *rest):
        if sum(own_lengths) > 10:
            assert trouble == "out of memory"
            raise torch.OutOfMemoryError
        sizes.append(list(own_lengths))
        return real(scores, own_lengths, *rest)

    monkeypatch.setattr(alignment, "_align", limited)
    if trouble == "budget":
        monkeypatch.setattr(alignment, "memory_budget", lambda device: 10 * 4 * alignment._BYTES_A_CELL)
    found = cuda.align(Scores(table.to(DEVICE)), lengths, graphs, transitions.to(DEVICE), viterbi=False)
    expected = reference.align(Scores(table), lengths, graphs, transitions, viterbi=False)
    assert sizes == [[4], [3, 5]]
    torch.testing.assert_close(found.log_likelihood.cpu(), expected.log_likelihood, atol=1e-4, rtol=0)
    torch.testing.assert_close(dense(found.posteriors, 42, 3), dense(expected.posteriors, 42, 3), atol=1e-4, rtol=0)


def test_without_triton_the_cpus_kernels_serve_tensors_on_the_device(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "ssa.kernels.cuda", None)
    backend = kernels._cuda.__wrapped__(torch.device(DEVICE))
    assert backend is via_cpu and "The cuda backend does not work" in caplog.text
    with nullcontext() if REAL else PretendGpu():
        for shape in (Shape(5, True, 2), Shape(0, False, 1, 128)):
            verify(backend, shape, torch.device("cuda"))


def test_each_shape_is_checked_when_it_first_comes_and_a_wrong_result_is_never_used(monkeypatch, caplog):
    def wrong_if_wide(features, mixtures):
        return reference.score(features, mixtures) + (mixtures.means.shape[1] == 7)

    for shape in (Shape(3, True, 2), Shape(0, False, 1, 256)):
        verify(cuda, shape, torch.device(DEVICE))
    monkeypatch.setattr(cuda, "score", wrong_if_wide)
    backend = kernels._cuda.__wrapped__(torch.device(DEVICE))
    for dim in (3, 7):
        assert not caplog.text
        scores = random_mixtures([2, 3], dim).to(DEVICE).scores(torch.randn(4, dim, device=DEVICE))
        torch.testing.assert_close(backend.score(*scores), reference.score(*scores))
    assert "The cuda backend does not work" in caplog.text


def test_an_em_iteration_and_an_adaptation_through_the_backend_equal_the_cpus(training_speech, monkeypatch):
    monkeypatch.setattr(self_check, "verify", lambda *_: None)  # it is slow under the interpreter, and tested above
    first = training_speech.utterances[0]
    speech = replace(training_speech, cepstra={first.id: training_speech.cepstra[first.id][:70]}).only(
        [replace(first, text="a bee")]
    )
    recipe, results = Recipe(stages=[Stage(algorithm="baum-welch", iterations=1, mixtures=1)]), []
    for backend, device in (("cuda", DEVICE), ("cpu", "cpu")):
        with ssa.use_backend(backend):
            model = ssa.train(speech, recipe=recipe, device=device)
            profile = ssa.adapt(model, speech, ssa.AdaptationSettings(method="cmllr+mllr+map"))[first.speaker]
        results.append((model.state_dict(), profile.changes))
    assert "means" in results[0][1]
    torch.testing.assert_close(*results, atol=2e-3, rtol=2e-3, check_device=False)


@pytest.mark.skipif(torch.__version__ < "2.6" and not REAL, reason="its fake tensors need a driver to be indexed")
def test_fake_tensors_find_no_cpu_tensor_in_the_backend(monkeypatch):
    def launch(kernel, grid, *arguments, **constants):
        launched.append(kernel.fn.__name__)
        assert all(part.is_cuda for part in arguments if isinstance(part, torch.Tensor))

    launched, plain = [], random_mixtures([2, 3], 4).mixtures
    monkeypatch.setattr(launching, "launch", launch)
    monkeypatch.setattr(alignment, "memory_budget", lambda device: 1 << 30)
    with FakeTensorMode(allow_non_fake_inputs=True, shape_env=ShapeEnv()), torch.no_grad():
        mixtures = type(plain)(*(torch.empty(part.shape, dtype=part.dtype, device="cuda") for part in plain[:5]))
        x, transitions, graphs = (
            torch.empty(9, 4, device="cuda"),
            torch.empty(2, 2, device="cuda"),
            [random_graph(3, 2, 0)] * 2,
        )
        found = cuda.align(Scores(x, mixtures), [5, 4], graphs, transitions, viterbi=False)
        results = [
            cuda.score(x, mixtures),
            *cuda.accumulate(x, mixtures, found.posteriors),
            *cuda.share(x, mixtures, found.posteriors),
        ]
        assert all(part.is_cuda for part in (*results, *found.posteriors, found.nodes, found.stays))
        with pytest.raises(RuntimeError, match="device"):  # and it would notice one
            cuda.align(
                Scores(x, mixtures._replace(log_weights=torch.empty(5))), [5, 4], graphs, transitions, viterbi=False
            )
    assert set(launched) == {"_score", "_normalize", "_sum_moments", "recursion"}


@pytest.mark.parametrize(("recipe", "method"), [("sat", "mllr+cmllr+map"), ("syllable", "auto"), ("discrete", "auto")])
def test_whole_workflows_keep_their_tensors_on_the_device(training_speech, recipes, recipe, method, tmp_path):
    speech = training_speech.only(training_speech.utterances[22:26])
    own = recipes(recipe)
    own = replace(
        own,
        gaussians=own.gaussians and 250,
        stages=[
            replace(s, iterations=min(s.iterations, 2), mllt=[1] * len(s.mllt), cmllr=s.cmllr[:1]) for s in own.stages
        ],
    )
    with nullcontext() if REAL else PretendGpu(), ssa.use_backend("auto" if REAL else "reference"):
        ssa.train(speech, recipe=own, device="cuda").save(tmp_path)
        model = ssa.Model.load(tmp_path, "cuda")
        references = speech if recipe == "discrete" else None  # so that it maps spectra
        profiles = ssa.adapt(model, speech, ssa.AdaptationSettings(method=method), references=references)
        ssa.adapt(model, speech, supervision=ssa.SupervisionSettings(supervision="confidence", threshold=None))
        assert all(value.is_cuda for profile in profiles.values() for value in profile.changes.values())
        assert len(ssa.Recognizer(model).decode(speech, profiles)) == len(ssa.align(model, speech)) == 4
        with pytest.raises(RuntimeError):  # and it would notice a stray one
            model.emissions(torch.zeros(3, model.front_end.dim))


def test_the_front_end_of_a_batch_on_the_device_equals_the_cpus(training_speech, mono):
    utterances = list(training_speech.utterances[21:27])
    transforms = {utterances[0].speaker: torch.randn(39, 40) / 6}
    expected = training_speech.batch(utterances, mono.front_end, transforms).features
    with nullcontext() if REAL else PretendGpu():
        moved = {name: transform.to("cuda") for name, transform in transforms.items()}
        found = training_speech.batch(utterances, mono.front_end.to("cuda"), moved).features.cpu()
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=1e-4)


@pytest.mark.skipif(REAL, reason="it counts the calls to the pretended device")
def test_a_steady_pass_asks_the_same_of_the_device_however_many_utterances_it_has(training_speech, mono):
    counts = []
    with MeteredGpu().running() as gpu:
        model = ssa.Model.from_stored(mono.stored()).to("cuda")
        for size in (2, 20):
            speech = training_speech.only(training_speech.utterances[:size])
            counts.append(gpu.measured(steady_pass(model, speech))[1])
        first = gpu.measured(lambda: steady_pass(model, speech))[1]
    few, many = counts
    assert few["launches"] == many["launches"] > 50 and few["synchronisations"] == many["synchronisations"] > 0
    assert many["bytes"] - few["bytes"] < 18 * 32 and first["bytes"] > 100 * many["bytes"]


def test_graphs_that_were_laid_out_serve_under_other_transitions():
    graphs, table = Graphs(random_graph(4, 3, seed) for seed in range(2)), torch.randn(9, 3)
    for viterbi in (True, False):
        transitions = torch.randn(3, 2).log_softmax(1)
        found = cuda.align(Scores(table.to(DEVICE)), [5, 4], graphs, transitions.to(DEVICE), viterbi=viterbi)
        expected = reference.align(Scores(table), [5, 4], graphs, transitions, viterbi=viterbi)
        torch.testing.assert_close(found.log_likelihood.cpu(), expected.log_likelihood, atol=1e-4, rtol=0)
        assert graphs.laid_out


@pytest.mark.skipif(REAL, reason="there is a GPU")
def test_device_cuda_without_a_gpu_is_a_clear_error(run):
    assert "use device=cpu" in run("train", device="cuda", fails=True)
