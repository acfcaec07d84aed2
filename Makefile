PYTHON ?= python3
BIN := .venv/bin
TOX := $(BIN)/tox run-parallel --parallel 3 --parallel-no-spinner

.PHONY: verify quick test test-more test-all setup test-setup benchmarks badges

# Cases, meshes and flags go in ARGS: make verify ARGS="plate.msh --degree 2,3"
verify: setup
	$(BIN)/platecheck verify --backend firedrake,dealii,reference $(ARGS)

# Lint, and the tests that start no worker. It needs no backend.
quick: .venv/dev-installed
	$(TOX) -e readers,mathematics,lint $(ARGS)

test: test-setup
	$(TOX) $(ARGS)

# What takes long, or needs DUNE, PyDealII, Chromium, TeX or Octave.
test-more: test-setup
	tools/install-test-tools.sh all
	$(BIN)/platecheck install dune pydealii
	$(TOX) -e dune,slow,lowest,pydealii,reports $(ARGS)

test-all: test test-more

setup: .venv/installed
	$(BIN)/platecheck install firedrake dealii

test-setup: .venv/dev-installed
	$(BIN)/platecheck install firedrake dealii dolfinx ngsolve
	tools/install-test-tools.sh

benchmarks: test-setup
	$(BIN)/python benchmarks/against_release.py
	$(BIN)/python benchmarks/overheads.py
	$(BIN)/python benchmarks/eigenvalues.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/modes.py
	$(BIN)/python benchmarks/factorisations.py
	$(BIN)/python benchmarks/scale.py growth
	$(BIN)/python benchmarks/scale.py bound
	$(BIN)/python benchmarks/scale.py commands
	$(BIN)/python benchmarks/scale.py adaptive
	$(BIN)/python benchmarks/scale.py experiments
	$(BIN)/python benchmarks/examine.py
	$(BIN)/python benchmarks/cluster.py

badges: test-setup
	$(BIN)/platecheck install dune pydealii
	$(BIN)/tox run -e badges

.venv/installed: pyproject.toml
	PYTHON="$(PYTHON)" tools/create-venv.sh
	touch $@

.venv/dev-installed: pyproject.toml
	PYTHON="$(PYTHON)" tools/create-venv.sh dev
	touch $@ .venv/installed
