PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin
READY := .venv/.ready
export PATH := $(BIN):$(PATH)

.PHONY: quick paper reference test lint bench peers setup lock

quick: $(READY)  ## Every table and figure at reduced sizes, into results/quick
	$(BIN)/snakemake --cores $(CORES) --config scale=quick --report-after-run --report results/quick/report.html

paper: $(READY)  ## The same at the paper's sizes, into results/paper
	$(BIN)/snakemake --cores $(CORES) --report-after-run --report results/paper/report.html

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "trom needs Python 3.11 or newer")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

lock:  ## Pin the dependencies of pyproject.toml again; needs uv
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.txt
