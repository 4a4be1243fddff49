PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint man docs bench dist-check

demo: .venv/base
	$(BIN)/mtdemo dir=demo

test: .venv/dev .venv/dataselect
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/make_man.py --check

man: .venv/dev
	$(BIN)/python tools/make_man.py

docs: .venv/dev
	$(BIN)/mkdocs build --strict

bench: .venv/bench
	$(BIN)/python benchmarks/run.py

dist-check: .venv/dev
	$(BIN)/python tools/check_install.py $(KINDS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# EarthScope's own server, for one test. It needs an older pymseed, and so its own environment.
.venv/dataselect: | $(BIN)/python
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet portable-fdsnws-dataselect==2.0.2 mseedindex==3.0.8

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q mtinv
	touch $@

.venv/dev .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$(@F)]"
	$(BIN)/python -m compileall -q mtinv
	touch $@
