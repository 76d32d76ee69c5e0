# Each target sets up what it needs in .venv.

PYTHON ?= python3
BIN := .venv/bin
KERNEL := setup.py $(wildcard codec/_kernel/*.pyx codec/_kernel/*.pxi)
TARGETS := run test test-slow test-corpus lint bench fuzz soak clean

# `make bench DIR` is short for `make bench WORKLOADS=DIR`.
WORKLOADS ?= $(if $(filter bench,$(MAKECMDGOALS)),$(filter-out $(TARGETS),$(MAKECMDGOALS)))

.PHONY: $(TARGETS) $(WORKLOADS)

run: .venv/.with-run
	@exec $(BIN)/python -m tools.demo

test: .venv/.with-test
	$(BIN)/pytest -q -n auto --dist worksteal --ignore tests/corpus -m "not slow" $(ARGS)

test-slow: .venv/.with-test
	$(BIN)/pytest -q -n auto --dist worksteal --ignore tests/corpus -m slow $(ARGS)

test-corpus: .venv/.with-test
	GTS_CORPUS=$(or $(CORPUS),$(error name the corpus: make test-corpus CORPUS=DIR)) \
		$(BIN)/pytest -q -n auto --dist worksteal tests/corpus $(ARGS)

lint: .venv/.with-test .venv/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.with-bench
	$(BIN)/python -m benchmarks $(WORKLOADS) $(ARGS)

fuzz: .venv/.with-fuzz
	$(BIN)/python -m tools.fuzz $(ARGS)

soak: .venv/.with-test
	$(BIN)/python -m tools.soak $(ARGS)
	$(BIN)/python -m tools.soak.cluster $(ARGS)

clean:
	rm -rf .venv build dist demo *.egg-info codec/_kernel/*.c codec/_kernel/*.so

$(WORKLOADS):
	@:

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.with-%: pyproject.toml $(KERNEL) | $(BIN)/python
	@echo "Installing into .venv, and compiling the kernel"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter-out run,$*),[$*])"
	@$(BIN)/python -m compileall -q codec ingestd
	@touch $@
