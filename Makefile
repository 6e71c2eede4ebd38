PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test reproduce sensitivity check bench

run: $(VENV)/.core
	@$(BIN)/csf-bench reproduce

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# mypy leaves a core free. Collecting the tests on it compiles their imports once for all workers.
	$(BIN)/mypy & $(BIN)/pytest --collect-only -qq > /dev/null; wait $$!
	$(BIN)/pytest -q -n 3 --dist worksteal

reproduce: $(VENV)/.core
	@$(BIN)/csf-bench reproduce --out results
	@$(BIN)/csf-bench reproduce --layout paper --out results
	@$(BIN)/csf-bench reproduce --explain --out results

sensitivity: $(VENV)/.dev
	@$(BIN)/csf-bench reproduce --sensitivity 2000 --jobs 2 --out results

check: $(VENV)/.core
	$(BIN)/csf-bench check

# PARTS chooses some of them, as in: make bench PARTS="runner large"
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(PARTS)

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	@touch $(VENV)/.core $@

$(VENV)/.bench: $(VENV)/.dev
	$(BIN)/pip install --quiet --editable ".[bench]"
	@touch $@
