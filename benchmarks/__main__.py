"""Run benchmarks, and print each one's table in Markdown."""

import argparse
from importlib import import_module

from tabulate import tabulate
from threadpoolctl import threadpool_limits

from workflow.running import provenance

NAMES = (
    "heat",
    "sampling",
    "reading",
    "other_times",
    "inversion",
    "image",
    "threads",
    "batches",
    "counts",
    "scaling",
    "search",
    "estimation",
    "global_fits",
    "trust",
    "coverage",
    "posterior",
    "bands",
    "sensitivity",
    "cross",
    "first_run",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", help=f"some of {', '.join(NAMES)}; all by default")
chosen = parser.parse_args().names or NAMES
for name in chosen:
    if name not in NAMES:
        parser.error(f"there is no benchmark {name!r}")

print(f"{provenance.hardware()}; one core. {provenance.versions()}.")
for name in chosen:
    module = import_module(f"benchmarks.{name}")
    with threadpool_limits(1):
        rows = list(module.run())
    table = tabulate(rows, "keys", "pipe", disable_numparse=True)
    print(f"\n## {module.__doc__}\n\n{table}", flush=True)
