# Every target does its own set-up. It needs Python 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RAPIDS_VENV ?= .venv-rapids

.PHONY: demo test lint bench test-rapids clean

demo: $(VENV)/.has-viz
	$(BIN)/gpusketch demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

BENCH ?= overview
bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(BENCH)

# Several GB of wheels, but no GPU needed.
test-rapids:
	$(PYTHON) -m venv $(RAPIDS_VENV)
	$(RAPIDS_VENV)/bin/python -m pip install --quiet --editable '.[cu12,test]'
	GPUSKETCH_TEST_RAPIDS=1 $(RAPIDS_VENV)/bin/python -m pytest -n auto --maxprocesses 4

clean:
	rm -rf $(VENV) $(RAPIDS_VENV) build dist out
	find . -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
