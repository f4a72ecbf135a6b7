"""Runs in ttpy's own environment, which has neither trom nor Snakemake: ttpy_side.py INPUT OUTPUT TOL..."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import tt
from tt.cross import rect_cross

source, target, *tols = sys.argv[1:]
given = dict(np.load(source))
tensor, order = given["tensor"], given["tensor"].ndim
seen = np.zeros(tensor.shape[1:], bool)
results: dict[str, Any] = {}


def keep(name: str, train: Any) -> None:
    results.update({f"{name}_{k}": core for k, core in enumerate(tt.vector.to_list(train))})


def entries(indices: Any) -> Any:
    """A parameter counts once, however many of its observations are asked for."""
    columns = tuple(np.rint(indices).astype(int).T)
    seen[columns[1:]] = True
    return tensor[columns]


def index_train(axis: int) -> Any:
    cores = [(np.arange(size) if k == axis else np.ones(size)).astype(float) for k, size in enumerate(tensor.shape)]
    return tt.vector.from_list([core.reshape(1, -1, 1) for core in cores])


doubled = tt.vector.from_list([given[f"doubled_{k}"] for k in range(order)])
keep("doubled", doubled)
keep("svd", tt.vector(tensor, given["tols"][0]))
keep("rounded", doubled.round(given["tols"][1]))

crosses = {
    "multifuncrs2": lambda tol: tt.multifuncrs2([index_train(k) for k in range(order)], entries, eps=tol, verb=0),
    "rect_cross": lambda tol: rect_cross.cross(
        entries, tt.rand(list(tensor.shape), order, 2), eps=tol, nswp=20, verbose=False
    ),
}
for method, cross in crosses.items():
    for number, tol in enumerate(tols):
        np.random.seed(0)  # noqa: NPY002 (ttpy draws from the global state)
        seen[:] = False
        keep(f"{method}_{number}", cross(float(tol)))
        results[f"{method}_{number}_calls"] = seen.sum()

partial = Path(target).with_name(".partial-ttpy.npz")
np.savez(partial, **results)
partial.replace(target)
