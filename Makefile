# Both targets first make a virtual environment in .venv and install vtkit there.
PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),.venv/Scripts,.venv/bin)

.PHONY: demo test test-simulation lint benchmark

demo: .venv/installed
	$(BIN)/vtkit summary docs/examples/nmos.csv docs/examples/pmos.csv

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

# Only what runs ngspice: VTKIT_NGSPICE chooses the version.
test-simulation: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 tests/methods/simulation \
		tests/formats/test_ngspice.py tests/formats/test_simulators.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@ .venv/installed
