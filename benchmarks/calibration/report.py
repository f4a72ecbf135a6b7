"""The tables of runs.csv."""

from collections.abc import Iterator
from statistics import median

from benchmarks.calibration.problems import NAMES, TUNED_ON
from benchmarks.calibration.runs import FLAWS, REFINING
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


def summary(runs: list[Run]) -> Iterator[Row]:
    """Each flaw is added to some of the models."""
    ours = [run for run in runs if run["method"] == "trom"]
    groups = {
        "all": ours,
        "tuned on": [run for run in ours if run["problem"] in TUNED_ON],
        "held out": [run for run in ours if run["problem"] not in TUNED_ON],
    }
    groups |= {flaw: [run for run in runs if run["method"] == flaw] for flaw in FLAWS}
    for name, group in groups.items():
        if not group:
            continue
        calls = median(int(run["calls"]) / (_dimension(run["problem"]) + 1) for run in group)
        warned = [_is_right(run) for run in group if run["warned"] == "True"]
        right = sum(map(_is_right, group))
        yield {
            "runs": name,
            "calls / (D + 1)": f"{calls:.1f}",
            "rounds": _median(group, "rounds"),
            "right": f"{right} of {len(group)}",
            "right, but warned": sum(warned),
            "wrong in silence": len(group) - right - warned.count(False),
        }


def refining(runs: list[Run]) -> Iterator[Row]:
    """The two routes from a rough surrogate to all digits of the fit."""
    for name in NAMES:
        row: Row = {"problem": name}
        for route in REFINING:
            group = _select(runs, name, route)
            found = sum(run["found"] == "True" for run in group)
            row[f"{route}: calls"] = _median(group, "calls")
            row[f"{route}: found"] = f"{found} of {len(group)}"
            row[f"{route}: seconds"] = _median(group, "seconds", ".2f")
        if any(_select(runs, name, route) for route in REFINING):
            yield row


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
