# Every target sets up what it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test test-quick test-slow lint docs bench bench-samplers clean

run: $(VENV)/installed
	$(BIN)/estim fit akl

test: $(VENV)/installed-dev
	$(MAKE) --jobs 2 test-quick lint docs

test-quick: $(VENV)/installed-dev
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

test-slow: $(VENV)/installed-dev
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/mkdocs build

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks

bench-samplers: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks samplers

clean:
	rm -rf $(VENV) build site *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: set PYTHON=")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/installed
