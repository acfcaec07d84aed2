PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test setup benchmarks badges

# Cases, meshes and flags go in ARGS: make verify ARGS="plate.msh --degree 2,3"
verify: setup
	$(BIN)/platecheck verify --backend firedrake,dealii,reference $(ARGS)

test: setup
	tools/install-test-tools.sh
	$(BIN)/tox run-parallel --parallel 2 --parallel-no-spinner $(ARGS)

setup: .venv/installed
	$(BIN)/platecheck install firedrake dealii

benchmarks: setup
	$(BIN)/python benchmarks/overheads.py
	$(BIN)/python benchmarks/eigenvalues.py
	$(BIN)/python benchmarks/factorisations.py
	$(BIN)/python benchmarks/scale.py growth
	$(BIN)/python benchmarks/scale.py bound
	$(BIN)/python benchmarks/scale.py commands
	$(BIN)/python benchmarks/scale.py adaptive

badges: setup
	$(BIN)/tox run -e badges

.venv/installed: pyproject.toml
	PYTHON="$(PYTHON)" tools/create-venv.sh
