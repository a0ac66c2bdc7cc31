PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test lint diagrams bench

verify: .venv/installed
	$(BIN)/bifurc verify

test: .venv/installed-dev
	$(BIN)/pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

diagrams: .venv/installed
	$(BIN)/python diagrams/rebuild.py

bench: .venv/installed
	$(BIN)/python benchmarks/speed.py

.venv/installed: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable ".[dev,sbml,dask]"
	touch $@
