"""Add the missing runs to runs.csv, and print the tables. Delete rows to have them run again."""

import argparse

from tabulate import tabulate
from threadpoolctl import threadpool_limits

from benchmarks.calibration import report, runs
from benchmarks.calibration.problems import NAMES
from benchmarks.measured import NOT_RUN, data_folder

parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
parser.add_argument("--run", nargs="*", choices=runs.METHODS, default=[], help="none by default")
parser.add_argument("--problems", nargs="*", choices=NAMES, default=NAMES, metavar="NAME")
parser.add_argument("--seeds", type=int, default=5)
options = parser.parse_args()

if options.run:
    folder = data_folder()
    if folder is None:
        parser.error(NOT_RUN)
    with threadpool_limits(1):
        runs.add_runs(folder, options.problems, options.run, options.seeds)

found = runs.read_runs()
for table in (report.table, report.summary, report.refining):
    print(tabulate(table(found), "keys", "pipe", disable_numparse=True), end="\n\n")
