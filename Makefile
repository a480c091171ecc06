# Every target sets up what it needs in .venv. PYTHON chooses the interpreter.
PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find csrc -type f) setup.py

.PHONY: demo test lint sanitize docs docs-figures clean
.PHONY: bench bench-headline bench-compare bench-scale

demo: .venv/built
	$(BIN)/nexica demo --out demo

test: .venv/has-dev
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

sanitize: .venv/has-dev
	$(BIN)/python tools/check_kernels.py sanitize $(ARGS)

docs: .venv/has-docs
	$(BIN)/python -m mkdocs build

docs-figures: .venv/has-bench
	$(BIN)/python -m tools.docs_figures

bench: .venv/has-bench
	$(BIN)/python -m bench run $(ARGS)

bench-headline: .venv/has-bench
	$(BIN)/python -m bench headline

bench-compare: .venv/has-bench
	$(BIN)/python -m bench compare $(ARGS)

bench-scale: .venv/has-bench
	$(BIN)/python -m bench scale $(ARGS)

clean:
	rm -rf .venv build demo nexica.egg-info nexica/_kernels/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --no-compile --editable .
	touch $@

# An extra's packages go in by name, since installing ".[extra]" would compile the kernels again.
.venv/has-%: .venv/built
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(BIN)/python -m pip install --no-compile --requirement $@.txt
	touch $@
