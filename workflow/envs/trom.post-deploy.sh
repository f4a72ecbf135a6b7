#!/usr/bin/env bash
# The steps of `make setup`. Snakemake runs them in the project's root, with the new environment
# active.
set -euo pipefail
python -m pip install --no-deps --requirement requirements.txt
python -m pip install --no-deps --no-build-isolation --editable .
python -m workflow.running.warm_up
