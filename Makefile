# Each target sets up what it needs in .venv, so it works in a fresh clone.
PYTHON ?= python3
BIN := .venv/bin
FLOORS := build/floors
EXTRAS := cluster,minari,opendss,pandapower,pettingzoo,rl,xlsx,test
# PyTorch comes first and pinned: left to sb3-contrib or TorchRL, pip takes the newest build, which can be several GB.
TORCH := torch==2.13.0
# A file's tests stay in one process, so that its fixtures are built once.
PARALLEL := --numprocesses logical --maxprocesses 8 --dist loadfile
# Every page is read afresh, and any warning, such as a broken link or anchor, fails the build.
SPHINX := -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/site docs

.PHONY: demo test lint docs floors

demo: .venv/demo.installed
	$(BIN)/gridmend demo

test: .venv/test.installed
	$(BIN)/gridmend compile
	$(BIN)/pytest $(PARALLEL) $(TESTS)

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

docs: .venv/docs.installed
	rm -rf build/docs
	$(BIN)/python $(SPHINX) build/docs
	@echo Open build/docs/index.html

# The site and the tests again, in an environment of their own with every requirement at its lowest version.
floors: $(FLOORS)/installed
	$(FLOORS)/bin/python $(SPHINX) $(FLOORS)/docs
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/kernels $(FLOORS)/bin/pytest $(PARALLEL) $(TESTS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -e .
	touch $@

.venv/docs.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -e ".[docs]"
	touch $@ .venv/demo.installed

.venv/test.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install $(TORCH)
	$(BIN)/pip install -e ".[$(EXTRAS),lint]"
	touch $@ .venv/demo.installed

# The extras are imported here because the tests would only skip one that is broken.
$(FLOORS)/installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py > $(FLOORS)/pins.txt
	$(FLOORS)/bin/pip install $(TORCH)
	$(FLOORS)/bin/pip install -c $(FLOORS)/pins.txt setuptools
	$(FLOORS)/bin/pip install -c $(FLOORS)/pins.txt --no-build-isolation -e ".[$(EXTRAS),docs]"
	$(FLOORS)/bin/python -c "import distributed, moviepy, opendssdirect, openpyxl, pandapower, sb3_contrib, selenium"
	$(FLOORS)/bin/python -c "import h5py, jax, minari, pettingzoo, torchrl"
	touch $@
