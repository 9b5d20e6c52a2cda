# Every target does its own set-up. It needs Python 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RAPIDS_VENV ?= .venv-rapids
KERNEL_TESTS := tests/kernels tests/backends/cpu tests/problems/*/ tests/problems/test_bounds.py \
	tests/verification/test_large.py tests/verification/test_centres.py \
	tests/problems/test_small_worlds.py tests/test_picking.py

.PHONY: demo test test-bounds test-oldest test-newest lint docs bench test-rapids test-rapids-oldest clean

demo: $(VENV)/.has-viz
	$(BIN)/gpusketch demo

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4

# Kernels skip Numba's index checks, so a stray index would go unseen. The checked builds need a
# cache of their own, since Numba's does not tell the two apart.
test-bounds: $(VENV)/.has-test
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(VENV)/checked-kernels $(BIN)/python -m pytest \
		-n auto --maxprocesses 4 $(KERNEL_TESTS) -k "not cuda and not networkx"

# The lowest version of each dependency that pyproject.toml allows, and test tools that suit them.
test-oldest: $(VENV)/.has-versions
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) $(VENV)-oldest
	$(BIN)/uv pip compile --quiet --python $(VENV)-oldest --resolution lowest-direct pyproject.toml \
		--extra dask --extra geo --extra viz --output-file $(VENV)-oldest/pins.txt
	$(BIN)/uv pip install --quiet --python $(VENV)-oldest --editable '.[test]' \
		--constraints $(VENV)-oldest/pins.txt
	NUMBA_CACHE_DIR=$(abspath $(VENV)-oldest/kernels) $(VENV)-oldest/bin/python -m pytest \
		-n auto --maxprocesses 4

# The newest releases often need a newer Python, such as PYTHON=python3.13.
test-newest: $(VENV)/.has-versions
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) $(VENV)-newest
	$(BIN)/uv pip install --quiet --python $(VENV)-newest --upgrade --editable '.[test]'
	NUMBA_CACHE_DIR=$(abspath $(VENV)-newest/kernels) $(VENV)-newest/bin/python -m pytest \
		-n auto --maxprocesses 4

# From nothing each time, since Sphinx does not see that a change of the code outdates a page.
docs: $(VENV)/.has-docs
	rm -rf site docs/gallery build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs site

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

BENCH ?= overview
bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(BENCH)

# Several GB of wheels, but no GPU needed.
test-rapids:
	$(PYTHON) -m venv $(RAPIDS_VENV)
	$(RAPIDS_VENV)/bin/python -m pip install --quiet --upgrade pip
	$(RAPIDS_VENV)/bin/python -m pip install --quiet --editable '.[cu12,test]'
	GPUSKETCH_TEST_RAPIDS=1 $(RAPIDS_VENV)/bin/python -m pytest -n auto --maxprocesses 4

# The oldest RAPIDS allowed, with the libraries that Colab has beside it. cuGraph's wheels before
# 26.8 are on NVIDIA's index only; where that can be reached, add OLDEST_CUGRAPH='cugraph-cu12==26.2.*'.
OLDEST := 'cudf-cu12==26.2.*' 'cupy-cuda12x==13.6.*' 'pandas==2.2.3' 'numba==0.60.*' 'numpy==2.0.*'
test-rapids-oldest:
	$(PYTHON) -m venv $(RAPIDS_VENV)-oldest
	$(RAPIDS_VENV)-oldest/bin/python -m pip install --quiet --editable . pytest $(OLDEST) \
		$(if $(OLDEST_CUGRAPH),'$(OLDEST_CUGRAPH)')
	$(RAPIDS_VENV)-oldest/bin/python -m pytest tests/backends/cuda tests/cli/test_doctor.py

clean:
	rm -rf $(VENV) $(VENV)-oldest $(VENV)-newest $(RAPIDS_VENV) $(RAPIDS_VENV)-oldest
	rm -rf build dist out site docs/gallery
	find . -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
