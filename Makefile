# Short names for run.py, which makes a virtual environment in .venv and installs vtkit there.
PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),.venv/Scripts,.venv/bin)

.PHONY: demo test test-simulation lint benchmark install-dev

demo:
	$(PYTHON) run.py summary docs/examples/nmos.csv docs/examples/pmos.csv

test:
	$(PYTHON) run.py test

# Only what runs ngspice: VTKIT_NGSPICE chooses the version.
test-simulation:
	$(PYTHON) run.py test tests/methods/simulation \
		tests/formats/test_ngspice.py tests/formats/test_simulators.py

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: install-dev
	$(BIN)/python -m tests.benchmarks

install-dev:
	$(PYTHON) run.py install-dev
