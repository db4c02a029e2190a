PYTHON ?= python3
BIN := .venv/bin
ENVS ?= .venv/versions
PYTEST := -m pytest --numprocesses 2 --dist loadfile

.PHONY: demo test quick lint versions smoke bench models install

demo: .venv/installed
	$(BIN)/ssa demo

test: lint
	$(BIN)/python $(PYTEST)

quick: .venv/installed-test
	$(BIN)/python $(PYTEST) -m "not slow"

# The tests include the commands of the README and the manual. Each environment downloads about 3 GB, mostly for torch.
versions: $(ENVS)/3.11/installed $(ENVS)/3.14/installed $(ENVS)/lowest/installed
	$(ENVS)/3.11/bin/python $(PYTEST)
	$(ENVS)/3.14/bin/python $(PYTEST)
	$(ENVS)/lowest/bin/python $(PYTEST)

smoke: $(ENVS)/smoke/installed
	$(ENVS)/smoke/bin/python $(PYTEST) tests/cli/test_main.py tests/test_formats.py tests/corpus/test_media.py \
	    tests/features/test_encoders.py

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench .venv/peers/installed
	$(if $(CORPORA),,$(error Name the folder of the corpora: make bench CORPORA=DIR. See docs/speed.md))
	$(BIN)/pip install --quiet --no-deps resemblyzer  # whose own list names a package that has to be compiled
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

UV := $(ENVS)/uv/bin/uv --quiet --native-tls

$(ENVS)/uv/bin/uv:
	$(PYTHON) -m venv $(ENVS)/uv
	$(ENVS)/uv/bin/pip install --quiet uv

# A Python that is not installed comes from conda-forge if micromamba is there, and otherwise uv fetches one.
$(ENVS)/%/installed: pyproject.toml | $(ENVS)/uv/bin/uv
	python=$*; \
	if ! $(UV) python find $* >/dev/null 2>&1 && command -v micromamba >/dev/null; then \
	    python=$(abspath $(ENVS))/python-$*; \
	    micromamba create --quiet --yes --prefix "$$python" --channel conda-forge python=$*; \
	fi; \
	$(UV) venv --clear --python "$$python" $(@D)
	$(UV) pip install --python $(@D) --editable '.[test]'
	touch $@

# The tools for testing stay recent, and may not raise anything else.
$(ENVS)/lowest/installed: pyproject.toml | $(ENVS)/uv/bin/uv
	$(UV) venv --clear --python 3.11 $(@D)
	$(UV) pip install --python $(@D) --resolution lowest-direct -r pyproject.toml \
	    $(addprefix --extra ,studio joblib submitit epitran g2p ja zh)
	$(ENVS)/uv/bin/uv pip freeze --python $(@D) > $(@D)/lowest.txt
	$(UV) pip install --python $(@D) --constraint $(@D)/lowest.txt --editable '.[test]'
	touch $@

# conda-forge has a torch without CUDA for Python 3.14, which is a seventh of the download.
$(ENVS)/smoke/installed: pyproject.toml
	micromamba create --quiet --yes --prefix "$(abspath $(@D))" --channel conda-forge python=3.14 pip pytorch-cpu torchaudio
	$(@D)/bin/python -m pip install --quiet --editable '.[studio,joblib,submitit]' hypothesis pytest pytest-xdist
	touch $@
