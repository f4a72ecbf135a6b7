"""The error of Sobol indices, beside SALib's for the same model calls"""

import warnings
from collections.abc import Iterator

import numpy as np
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling
from scipy import stats

import trom
from benchmarks.timing import Row
from trom._support.arrays import Array, BatchFunction
from trom.models import Heat

SEEDS = range(3)
SAMPLES = (16, 32, 64)  # SALib takes D + 2 calls for each
REFERENCE_SAMPLES = 1 << 15


def ishigami(points: Array) -> Array:
    x, y, z = points.T
    return (np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))[:, None]


def ishigami_indices() -> Array:
    """(2, 1, 3): first-order and total, in closed form."""
    alone = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    together = 8 * 0.01 * np.pi**8 / 225
    total = alone + together * np.array([1, 0, 1])
    return np.array([[alone], [total]]) / (alone.sum() + together)


def by_many_samples(model: BatchFunction, box: trom.Box) -> Array:
    """By scipy, so that the truth owes nothing to either contender."""
    found = stats.sobol_indices(
        func=lambda points: model(points.T).T,
        n=REFERENCE_SAMPLES,
        dists=[
            stats.uniform(low, high - low) for low, high in zip(box.lower, box.upper, strict=True)
        ],
        rng=np.random.default_rng(0),
    )
    return np.array([found.first_order, found.total_order])


def by_salib(model: BatchFunction, box: trom.Box, samples: int, seed: int) -> Array:
    bounds = np.column_stack([box.lower, box.upper])
    problem = {"num_vars": box.dim, "names": list(box.names), "bounds": bounds}
    outputs = model(sampling.sample(problem, samples, calc_second_order=False, seed=seed))
    found = [analysis.analyze(problem, y, calc_second_order=False) for y in outputs.T]
    return np.array([[indices[kind] for indices in found] for kind in ("S1", "ST")])


def by_trom(model: BatchFunction, box: trom.Box, calls: int, seed: int) -> Array:
    with warnings.catch_warnings(action="ignore", category=trom.ToleranceWarning):
        surrogate = trom.build(model, box, vectorized=True, tol=1e-6, max_calls=calls, seed=seed)
    found = surrogate.sensitivity()
    return np.array([found.first, found.total])


def run() -> Iterator[Row]:
    heat = Heat(inclusions=1, h=1 / 16)

    def last_temperatures(points: Array) -> Array:
        return heat(points).reshape(len(points), len(heat.sensors), -1)[:, :, -1]

    cases = {
        "Ishigami": (ishigami, trom.Box([(-np.pi, np.pi)] * 3), ishigami_indices()),
        "heat": (last_temperatures, heat.box, by_many_samples(last_temperatures, heat.box)),
    }
    for name, (model, box, truth) in cases.items():
        for samples in SAMPLES:
            calls = samples * (box.dim + 2)
            ours = [np.abs(by_trom(model, box, calls, seed) - truth).max() for seed in SEEDS]
            theirs = [np.abs(by_salib(model, box, samples, seed) - truth).max() for seed in SEEDS]
            yield {
                "model": name,
                "calls": f"{calls:,}",
                "trom": f"{np.median(ours):.2g}",
                "SALib": f"{np.median(theirs):.2g}",
            }
