name: library

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      # Threaded BLAS in several test processes is slower than none.
      OMP_NUM_THREADS: 1
      OPENBLAS_NUM_THREADS: 1
      VECLIB_MAXIMUM_THREADS: 1
      # The tests write their own files as UTF-8. Those of other encodings name them.
      PYTHONUTF8: 1
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install --no-deps --requirement requirements.txt
      - run: python -m pip install --no-deps --no-build-isolation --editable .
      - run: python -m pytest --numprocesses auto --dist loadfile --ignore tests/workflow
