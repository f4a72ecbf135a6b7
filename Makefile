PYTHON ?= python3
TTPY_PYTHON ?= python3.11
CORES ?= all
ARGS ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
READY := .venv/.ready
SNAKEMAKE = .venv/bin/snakemake --cores $(CORES) --config scale=$(1) $(ARGS)

.PHONY: quick paper reference peers test lint bench setup ttpy lock

quick paper: $(READY)
	$(call SNAKEMAKE,$@)
	[ results/$@/report.html -nt results/$@/README.md ] || { \
		$(call SNAKEMAKE,$@) --quiet all --report results/$@/.report.html && \
		mv results/$@/.report.html results/$@/report.html; }

reference: paper
	$(call SNAKEMAKE,paper) -- reference

peers: $(READY) ttpy
	$(call SNAKEMAKE,paper) -- peers

# Threaded BLAS in two test processes on two cores is many times slower than none.
test: $(READY)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile workflow/rules

bench: .venv/.peers
	.venv/bin/python -m benchmarks $(ARGS)

# The libraries that the benchmarks compare with are large, so only this target installs them.
.venv/.peers: benchmarks/requirements.txt $(READY)
	.venv/bin/pip install --quiet --no-deps --requirement $<
	touch $@

setup: $(READY)

# Without bytecode Snakemake starts slowly; compileall makes it on all cores. The last step compiles the kernels.
$(READY): requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "trom needs Python 3.11 or newer")'
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --no-deps --no-compile --requirement requirements.txt
	.venv/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	-.venv/bin/python -m compileall -qq -j 0 -x '/(tests|mypy|mypyc|pip)/' .venv/lib
	.venv/bin/python -m workflow.running.warm_up
	touch $@

# ttpy dates from 2017 and needs numpy 1.23, so it gets an environment of its own.
ttpy: .venv-ttpy/.ready

.venv-ttpy/.ready: workflow/envs/ttpy.txt
	@command -v gfortran >/dev/null || { echo "ttpy needs gfortran, liblapack-dev and libblas-dev"; exit 1; }
	$(TTPY_PYTHON) -m venv .venv-ttpy
	.venv-ttpy/bin/pip install --quiet --no-deps --requirement $<
	FFLAGS="-fallow-argument-mismatch -std=legacy -Ibuild/temp.$$(.venv-ttpy/bin/python -c \
		'import sysconfig; print(sysconfig.get_platform())')-3.11" PATH="$(CURDIR)/.venv-ttpy/bin:$$PATH" \
		.venv-ttpy/bin/pip install --quiet --no-deps --no-build-isolation ttpy==1.2.1
	touch $@

# Pins the dependencies in pyproject.toml anew. It needs uv.
PIN = uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(PIN) --extra arviz --extra dev --extra umbridge --extra workflow --output-file requirements.txt
	$(PIN) --extra bench --constraints requirements.txt --output-file benchmarks/requirements.txt
