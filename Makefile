PYTHON ?= python3
BIN := .venv/bin
PLUGINS := plugins/ltlkit-patterns plugins/ltlkit-tree

# Many tests start Python, which would otherwise compile the package anew each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test sanitize lint docs

demo: .venv/ready-run
	$(BIN)/ltlkit learn specs/thermostat/recording.csv.gz

install: .venv/ready-dev

# The workers already fill the cores. Kernels run on several threads in `make sanitize`, and in the
# tests about threads.
test: install
	LTLKIT_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist worksteal

sanitize: install
	.ci/sanitize $(BIN)/python

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m ltlkit.native.compiler

# Zensical only copies a notebook, so nbconvert makes its page.
docs: install
	$(BIN)/zensical build --strict --clean
	$(BIN)/python -m nbconvert --to html --output-dir site/tutorials docs/tutorials/data-frames.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/ready-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# With this many packages, uv is several times as fast as pip.
.venv/ready-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python \
		--editable '.[dev]' $(PLUGINS:%=--editable %)
	touch $@ .venv/ready-run
