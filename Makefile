PYTHON ?= python3
VENV ?= .venv
SEEDS ?= 500
ARCHITECTURES ?= central auction regional roadside overlay peer mesh examples/token_ring.py:TokenRing
BIN := $(VENV)/bin

.PHONY: run test test-fast lint hooks stress mutants benchmark

run: $(VENV)/.installed
	$(BIN)/taxibid run paper

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4

test-fast: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --fast -q -rfE

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: $(VENV)/.installed-dev
	$(BIN)/pre-commit install

stress: $(VENV)/.installed-dev
	$(BIN)/taxibid stress $(ARCHITECTURES) --seeds $(SEEDS) --workers $$(getconf _NPROCESSORS_ONLN) --out runs/stress

# pyproject.toml names the files. Of the planner and the re-auction, only the price to beat is mutated.
CHARGES := 'agents.computing.steps.*' '*Planner?standing_*' '*Reauction?__init___*' '*Reauction?will_do_*'
WITHOUT_SLOW_TESTS := PYTEST_ADDOPTS="-k 'not (test_steps or price_to_beat or recount or breaks_no_promise)'"
mutants: $(VENV)/.installed-dev
	$(BIN)/pip install --quiet --editable '.[mutants]'
	rm -rf mutants
	$(BIN)/mutmut run $(CHARGES)
	$(WITHOUT_SLOW_TESTS) $(BIN)/mutmut run 'sim.*'
	$(BIN)/mutmut results | sed '/not checked/d'

# RidePy is built from source, and needs a C++ compiler and Boost: apt-get install g++ libboost-graph-dev
benchmark: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[benchmark]'
	$(BIN)/python -m benchmarks.speed $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "error: taxibid needs Python 3.11 or newer; name one with: make PYTHON=python3.11" >&2; exit 1; }
	@$(PYTHON) -m venv $(VENV) || \
	  { echo "error: Python cannot make an environment; install it with: sudo apt-get install python3-venv" >&2; exit 1; }

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed
