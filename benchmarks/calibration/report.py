"""The table of runs.csv, and its summary."""

from collections.abc import Iterator
from statistics import median

from benchmarks.calibration.problems import NAMES
from benchmarks.calibration.truth import known_truths
from benchmarks.timing import Row

Run = dict[str, str]

_CLOSE = 0.1  # the largest gap between distribution functions of a run that is right


def table(runs: list[Run]) -> Iterator[Row]:
    """Medians over the seeds."""
    for name in NAMES:
        ours = _select(runs, name, "trom")
        peer = _select(runs, name, "PyVBMC")
        yield {
            "problem": name,
            "D": _dimension(name),
            "fit: scipy": _median(_select(runs, name, "scipy"), "calls_to_fit"),
            "DFO-LS": _median(_select(runs, name, "DFO-LS"), "calls_to_fit"),
            "trom": _median(ours, "calls_to_fit"),
            "posterior: trom": _median(ours, "calls"),
            "rounds": _median(ours, "rounds"),
            "gap": _median(ours, "distance", ".2f"),
            "right": f"{sum(map(_is_right, ours))} of {len(ours)}",
            "seconds": _median(ours, "seconds", ".1f"),
            "PyVBMC": _median(peer, "calls"),
            "its gap": _median(peer, "distance", ".2f"),
            "its seconds": _median(peer, "seconds"),
        }


def summary(runs: list[Run]) -> str:
    ours = [run for run in runs if run["method"] == "trom"]
    calls = median(int(run["calls"]) / (_dimension(run["problem"]) + 1) for run in ours)
    wrong = [run for run in ours if not _is_right(run)]
    silent = [run for run in wrong if run["warned"] == "False"]
    warned = [run for run in ours if _is_right(run) and run["warned"] == "True"]
    shares = [
        int(run["calls"]) / float(_median(_select(runs, run["problem"], "PyVBMC"), "calls"))
        for run in ours
        if _select(runs, run["problem"], "PyVBMC")
    ]
    return (
        f"The median of {len(ours)} runs takes {calls:.1f} (D + 1) calls in "
        f"{_median(ours, 'rounds')} rounds. {len(wrong)} are wrong, {len(silent)} of them without "
        f"a warning, and {len(warned)} right ones have a warning. The median of {len(shares)} "
        f"takes {median(shares or [float('nan')]):.2f} of PyVBMC's calls."
    )


def _select(runs: list[Run], name: str, method: str) -> list[Run]:
    return [run for run in runs if run["problem"] == name and run["method"] == method]


def _dimension(name: str) -> int:
    return len(known_truths()[name]["quantiles"][0])


def _is_right(run: Run) -> bool:
    return run["found"] == "True" and float(run["distance"]) <= _CLOSE


def _median(runs: list[Run], column: str, form: str = ".0f") -> str:
    """An empty cell is a fit that was never found."""
    if not runs:
        return "not run"
    value = median(float(run[column] or "inf") for run in runs)
    return "never" if value == float("inf") else format(value, form)
