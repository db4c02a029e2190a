import json
from dataclasses import fields

import numpy as np
import pytest
import torch
from toys import chain, dense, random_graph, random_mixtures, random_transforms, toy_model

import ssa
from ssa.acoustic.emissions import Emissions
from ssa.kernels import reference
from ssa.kernels.types import Scores


class Likelihood(torch.nn.Module):
    def __init__(self, model, graphs):
        super().__init__()
        self.model, self.graphs = model, graphs

    def forward(self, x):
        return self.model.log_likelihood(x.split([5, 3]), self.graphs)


@pytest.mark.parametrize("kind", ["diagonal", "full", "transformed"])
def test_gradcheck_passes_for_features_and_every_parameter(kind):
    model = toy_model()
    model.emissions = random_mixtures([2] * 5, 2, full=kind == "full")
    if kind == "transformed":
        model.emissions = model.emissions.transformed(random_transforms(2, 2), torch.arange(10) % 2)
    module = Likelihood(model.double(), [random_graph(4, 5, 0), random_graph(3, 5, 1)])
    names, parameters = zip(*module.named_parameters())
    assert len(names) == 4  # means, covariances, weights and transitions

    def likelihood(x, *values):
        return torch.func.functional_call(module, dict(zip(names, values)), x)

    assert torch.autograd.gradcheck(
        likelihood, (torch.randn(8, 2, dtype=torch.float64, requires_grad=True), *parameters)
    )


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_fast_gradients_equal_reference(backend):
    device = "cuda" if backend == "cuda" and torch.cuda.is_available() else "cpu"
    module = Likelihood(toy_model().to(device), [random_graph(4, 5, 0), random_graph(3, 5, 1)])
    x, gradients = torch.randn(8, 2, device=device, requires_grad=True), []
    for name in (backend, "reference"):
        with ssa.use_backend(name):
            gradients.append(torch.autograd.grad(module(x) @ x.new_tensor([1.0, -2.0]), [x, *module.parameters()]))
    torch.testing.assert_close(*gradients, atol=1e-3, rtol=1e-3)


def test_the_gradient_in_the_frame_scores_is_the_occupancy():
    model, graph, table = toy_model(), random_graph(4, 5, 0), torch.randn(7, 5, requires_grad=True)
    model.emissions = torch.nn.Identity()
    model.log_likelihood([table], [graph]).backward()
    found = reference.align(Scores(table.detach()), [7], [graph], model.transitions().detach(), viterbi=False)
    torch.testing.assert_close(table.grad, dense(found.posteriors, 7, 5))


def test_an_impossible_graph_gives_minus_infinity_and_no_gradient():
    x = torch.randn(2, 2, requires_grad=True)
    total = toy_model().log_likelihood([x], [chain([0, 1, 2])])
    total.backward()
    assert total.item() == -torch.inf
    assert not x.grad.any()


@pytest.mark.parametrize("recipe", ["mono", "sat", "syllable", "discrete"])
def test_a_saved_model_loads_whole(trained, models, recipe):
    model, again = trained(recipe), models(recipe)
    for name in ("features", "lexicon", "language_models", "provenance"):
        assert getattr(again, name) == getattr(model, name)
    assert [type(part) for part in again.modules()] == [type(part) for part in model.modules()]
    torch.testing.assert_close((again.state_dict(), again.priors), (model.state_dict(), model.priors), atol=0, rtol=0)
    assert again.tying.phones == model.tying.phones
    for field in fields(model.tying)[1:]:
        np.testing.assert_array_equal(getattr(again.tying, field.name), getattr(model.tying, field.name))


def test_a_model_is_saved_where_it_is_loaded_from(mono, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    mono.save("~/model")
    assert ssa.Model.load("~/model").fingerprint == ssa.Model.load(tmp_path / "model").fingerprint == mono.fingerprint


def test_a_truncated_model_is_refused(mono, tmp_path):
    mono.save(tmp_path)
    (tmp_path / "model.safetensors").write_bytes((tmp_path / "model.safetensors").read_bytes()[:-100])
    with pytest.raises(ssa.InputError, match=r"model.safetensors is cut short.*Copy the model again"):
        ssa.Model.load(tmp_path)
    (tmp_path / "model.json").write_text('{"format": "ssa-mo')
    with pytest.raises(ssa.InputError, match=r"model.json is damaged"):
        ssa.Model.load(tmp_path)


def test_a_newer_format_asks_for_an_upgrade(mono, tmp_path):
    mono.save(tmp_path)
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 99}))
    with pytest.raises(ssa.InputError, match=r"format version 99.*Upgrade"):
        ssa.Model.load(tmp_path)


class Layered(Emissions):
    kind, learned = "layered", ("priors",)

    def __init__(self, priors):
        super().__init__(priors=priors)
        self.layers = torch.nn.Sequential(torch.nn.Linear(2, 3), torch.nn.Tanh(), torch.nn.Linear(3, len(priors)))

    def forward(self, features):
        return self.layers(features).log_softmax(1) - self.priors


def test_densities_that_hold_layers_are_loaded_and_replaced_with_them(tmp_path):
    model, features = toy_model().replace(emissions=Layered(torch.randn(5))), torch.randn(4, 2)
    model.save(tmp_path)
    torch.testing.assert_close(ssa.Model.load(tmp_path).emissions(features), model.emissions(features))
    shifted = model.emissions.replace(priors=model.emissions.priors + 1)
    torch.testing.assert_close(shifted(features), model.emissions(features) - 1)
