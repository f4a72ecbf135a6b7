PYTHON ?= python3
TTPY_PYTHON ?= python3.11
CORES ?= all
ARGS ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
READY := .venv/.ready
SETUP_LOG := .venv/setup.log
INTO_SETUP_LOG = >> $(SETUP_LOG) 2>&1 || { tail -n 25 $(SETUP_LOG); echo "Set-up failed. Log: $(SETUP_LOG)"; exit 1; } >&2

# These four take the scale as their argument.
LOG = results/$(1)/logs/snakemake.log
SNAKEMAKE = .venv/bin/snakemake --cores $(CORES) --logger trom --logger-trom-log $(LOG) --config scale=$(1) $(ARGS)

define REPRODUCE
@$(SNAKEMAKE)
@[ results/$(1)/report.html -nt results/$(1)/README.md ] || { \
	$(SNAKEMAKE) --quiet all --report results/$(1)/.report.html && \
	mv results/$(1)/.report.html results/$(1)/report.html; }
endef

define CONCLUDE
@echo
@cat results/$(1)/verdict.txt
@echo
@echo "Results:   results/$(1)/README.md"
@echo "Report:    results/$(1)/report.html"
@echo "Log:       $(LOG)"
endef

.PHONY: tiny quick paper reference pages peers test lint arm bench setup ttpy lock

quick paper tiny: $(READY)
	$(call REPRODUCE,$@)
	$(call CONCLUDE,$@)

reference: $(READY)
	$(call REPRODUCE,paper)
	@$(call SNAKEMAKE,paper) --quiet all -- reference
	$(call CONCLUDE,paper)
	@echo "To commit: results/reference/README.md and the files beside it"

# Remakes all that follows from the stored runs in results/SCALE/data, whatever code has changed.
SCALE ?= paper
PAGE_RULES = table figure scorecard summary
PUBLISH = $(if $(filter paper,$(SCALE)),reference)
pages: $(READY)
	@$(call SNAKEMAKE,$(SCALE)) --allowed-rules all $(PAGE_RULES) $(PUBLISH) -- all $(PUBLISH)

peers: $(READY) ttpy
	@$(call SNAKEMAKE,paper) -- peers

# Threaded BLAS in two test processes on two cores is many times slower than none.
test: $(READY)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/snakefmt --check Snakefile workflow/rules

# Compares results on this processor with those on an emulated aarch64.
arm: $(READY) .venv-arm/.ready
	.venv/bin/python tests/arm/values.py .venv-arm/native.npz
	.venv-arm/python tests/arm/values.py .venv-arm/emulated.npz
	.venv/bin/python tests/arm/values.py .venv-arm/native.npz .venv-arm/emulated.npz

.venv-arm/.ready: tests/arm/set_up.sh requirements.txt
	rm -rf .venv-arm
	$< .venv-arm
	touch $@

bench: .venv/.peers
	.venv/bin/python -m benchmarks $(ARGS)

# The libraries that the benchmarks compare with are large, so only this target installs them.
.venv/.peers: benchmarks/requirements.txt $(READY)
	.venv/bin/pip install --quiet --no-deps --requirement $<
	touch $@

setup: $(READY)

# Without bytecode Snakemake starts slowly; compileall makes it on all cores. The last step compiles the kernels.
$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "trom needs Python 3.11 or newer")'
	@echo "Setting up .venv, which takes a few minutes. Log: $(SETUP_LOG)"
	@$(PYTHON) -m venv .venv
	@rm -f $(SETUP_LOG)
	@.venv/bin/pip install --no-deps --no-compile --requirement requirements.txt $(INTO_SETUP_LOG)
	@.venv/bin/pip install --no-deps --no-build-isolation --editable . $(INTO_SETUP_LOG)
	@.venv/bin/python -m compileall -q -j 0 -x '/(tests|mypy|mypyc|pip)/' .venv/lib >> $(SETUP_LOG) 2>&1 || true
	@echo "Compiling the kernels."
	@.venv/bin/python -m workflow.running.warm_up $(INTO_SETUP_LOG)
	@touch $@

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
