"""ttpy's half of the comparison: ttpy_side.py INPUT OUTPUT TOL...

It runs in ttpy's own environment, which has neither trom nor Snakemake.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import tt
from tt.cross import rect_cross

source, target, *tols = sys.argv[1:]
ours = dict(np.load(source))
tensor = ours["tensor"]
sampled = np.zeros(tensor.shape[1:], bool)
results: dict[str, Any] = {}


def keep(name: str, train: Any) -> None:
    for k, core in enumerate(tt.vector.to_list(train)):
        results[f"{name}_{k}"] = core


def entries(indices: Any) -> Any:
    """A grid point counts once, however many of its observations are asked for."""
    columns = tuple(np.rint(indices).astype(int).T)
    sampled[columns[1:]] = True
    return tensor[columns]


def index_train(axis: int) -> Any:
    """The train of rank 1 whose entries are their own index along this axis."""
    factors = [np.ones(size) for size in tensor.shape]
    factors[axis] = np.arange(tensor.shape[axis], dtype=float)
    return tt.vector.from_list([factor.reshape(1, -1, 1) for factor in factors])


def by_multifuncrs2(tol: float) -> Any:
    indices = [index_train(axis) for axis in range(tensor.ndim)]
    return tt.multifuncrs2(indices, entries, eps=tol, verb=0)


def by_rect_cross(tol: float) -> Any:
    start = tt.rand(list(tensor.shape), tensor.ndim, 2)
    return rect_cross.cross(entries, start, eps=tol, nswp=20, verbose=False)


doubled = tt.vector.from_list([ours[f"doubled_{k}"] for k in range(tensor.ndim)])
keep("doubled", doubled)
keep("svd", tt.vector(tensor, float(ours["svd_tol"])))
keep("rounded", doubled.round(float(ours["rounding_tol"])))

for method, cross in {"multifuncrs2": by_multifuncrs2, "rect_cross": by_rect_cross}.items():
    for number, tol in enumerate(tols):
        np.random.seed(0)  # noqa: NPY002 (ttpy draws from the global state)
        sampled[:] = False
        keep(f"{method}_{number}", cross(float(tol)))
        results[f"{method}_{number}_calls"] = sampled.sum()

partial = Path(target).with_name(".partial-ttpy.npz")
np.savez(partial, **results)
partial.replace(target)
