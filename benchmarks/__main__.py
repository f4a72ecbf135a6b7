import argparse
from importlib import import_module

from tabulate import tabulate
from threadpoolctl import threadpool_limits

from workflow.running import provenance

NAMES = (
    *(
        "heat",
        "sampling",
        "reading",
        "other_times",
        "inversion",
        "image",
        "threads",
        "batches",
        "scaling",
        "search",
    ),
    *("estimation", "global_fits", "trust", "posterior", "cross"),
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", help=f"some of {', '.join(NAMES)}; all by default")
chosen = parser.parse_args().names or NAMES
if unknown := set(chosen) - set(NAMES):
    parser.error(f"there is no benchmark {unknown.pop()!r}")

print(f"{provenance.hardware()}; one core. {provenance.versions()}.")
for name in chosen:
    module = import_module(f"benchmarks.{name}")
    with threadpool_limits(1):
        rows = list(module.run())
    print(
        f"\n## {module.__doc__}\n\n{tabulate(rows, 'keys', 'pipe', disable_numparse=True)}",
        flush=True,
    )
