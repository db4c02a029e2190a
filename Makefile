PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench models install

demo: .venv/installed
	$(BIN)/ssa demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench .venv/peers/installed
	$(if $(CORPORA),,$(error Name the folder of the corpora: make bench CORPORA=DIR. See docs/speed.md))
	$(BIN)/python -m benchmarks "$(CORPORA)" outputs/bench $(ONLY)

models: .venv/installed
	$(if $(CORPORA),,$(error Name the folder of the corpora: make models CORPORA=DIR. See docs/ready-models.md))
	OMP_WAIT_POLICY=passive $(BIN)/python -m ssa.ready "$(CORPORA)" outputs/models $(ONLY)

install: .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/installed

# kaldi-hmm-gmm shares C++ types with this kaldifst only, so it gets an environment of its own.
.venv/peers/installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet kaldi-hmm-gmm==1.1.4 kaldifst==1.7.17
	touch $@
