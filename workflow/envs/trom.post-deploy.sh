#!/usr/bin/env bash
set -euo pipefail
python -m pip install --no-deps --requirement requirements.txt
python -m pip install --no-deps --no-build-isolation --editable .
