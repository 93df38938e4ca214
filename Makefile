PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
# One more than two processors, because the live tests spend much of their time waiting.
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

.PHONY: setup demo test test-fast test-uncompiled test-lowest lint bench up

setup: .venv/.installed

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet "uv>=0.13,<0.14"

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --quiet --locked --all-extras --compile-bytecode --python .tools/bin/python
	$(BIN)/python -m pipelines.capital.warm_up
	touch $@

demo: setup
	$(BIN)/rbc demo

# Apart from .venv, for the reason that the list gives.
.tools/fab/.installed: tests/live/fab.txt .venv/.installed
	rm -rf $(@D)
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --compile-bytecode --target $(@D) -r $<
	touch $@

test: setup .tools/fab/.installed
	$(PYTEST)

test-fast: setup
	$(PYTEST) -m unit

# The projections of whole books would take too long. tests/pipelines/capital/test_uncompiled.py runs a small one.
test-uncompiled: setup
	NUMBA_DISABLE_JIT=1 $(PYTEST) tests/stress -m unit --ignore-glob "*/test_projection.py"

test-lowest: setup
	.ci/check-wheel lowest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m benchmarks $(OPTIONS)

up: setup
	$(BIN)/rbc up
