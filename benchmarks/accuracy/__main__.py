import argparse
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import given, report
from benchmarks.accuracy.claims import claims
from benchmarks.accuracy.cost import cost, defaults

HERE = Path(__file__).parent

parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy")
commands = parser.add_subparsers(dest="command", required=True)
commands.add_parser(
    "peers", help="add the runs that runs.csv lacks, then report; delete the file to repeat all"
)
commands.add_parser("report", help="print the table from runs.csv")
commands.add_parser("claims", help="write claims.csv: true and claimed errors")
commands.add_parser("given", help="add to given.csv: the same for from_samples, on many designs")
commands.add_parser("defaults", help="builds of IVIM and of lynx and hare")
sizes = commands.add_parser("cost", help="the time and memory of one build")
sizes.add_argument("calls", type=int)
sizes.add_argument("observations", type=int)
options = parser.parse_args()

with threadpool_limits(1):
    if options.command == "cost":
        print(cost(options.calls, options.observations))
    elif options.command == "defaults":
        print(*defaults(), sep="\n")
    elif options.command == "given":
        given.run(HERE / "given.csv")
        print(given.summary(pd.read_csv(HERE / "given.csv")).round(2).to_string())
    elif options.command == "claims":
        table = pd.DataFrame(claims())
        table.to_csv(HERE / "claims.csv", index=False)
        ratios = table.error.astype(float) / table.claimed.astype(float)
        print(ratios.groupby(table.budget).agg(["count", "min", "median", "max"]).round(2))
    else:
        if options.command == "peers":
            from benchmarks.accuracy.runs import PEERS, run  # only this needs the peers' libraries

            run(HERE / "runs.csv", ["trom", *PEERS])
        print(report.summary(pd.read_csv(HERE / "runs.csv")))
