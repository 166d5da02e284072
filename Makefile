PYTHON ?= python3
BIN := .venv/bin
PLUGINS := plugins/ltlkit-patterns plugins/ltlkit-tree

.PHONY: demo test lint docs

demo: .venv/ready-run
	$(BIN)/ltlkit learn specs/hvac/traces

test: .venv/ready-dev
	$(BIN)/python -m pytest --numprocesses auto

lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/ready-dev
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/ready-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/ready-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]' $(PLUGINS:%=--editable %)
	touch $@
