PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: install install-product serve demo test lint bench soak constraints

# Without the tools for testing.
install-product: .venv/installed-product

install: .venv/installed

.venv/installed-product: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Headroom needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	@# Debian's python3 comes without ensurepip; the system's pip can still fill the environment.
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv || \
		{ $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; }
	$(INSTALL) .
	@touch $@

.venv/installed: .venv/installed-product
	$(INSTALL) '.[dev]'
	@touch $@

serve: install-product
	$(BIN)/headroom serve --port $(PORT)

demo: install-product
	$(BIN)/headroom demo --port $(PORT)

test: install
	@# Many tests start the command afresh, which is slow where the environment forbids bytecode.
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks

soak: install-product
	$(BIN)/python -m benchmarks.soak

# After changing a dependency in pyproject.toml and installing it.
constraints: install
	$(BIN)/pip freeze --exclude-editable > constraints.txt
