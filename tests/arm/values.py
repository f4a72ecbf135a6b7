"""The same computations on two processors, for `make arm`.

python tests/arm/values.py FILE.npz              computes the values and saves them
python tests/arm/values.py FIRST.npz SECOND.npz  compares two such files
"""

import platform
import sys

import numpy as np

import trom
from trom.models import FitzHughNagumo, Heat

# Differences are relative to the largest value. A processor that fuses or reorders other
# operations rounds differently, and a fit ends anywhere within its stopping rule.
ROUNDING = 1e-10
STOPPING_RULE = 1e-6
# Rounding can turn a chain onto another path. The draws then agree only as two samples do, and
# 4 chains of 4,000 draws give a spread to about 1%.
SAMPLING = 0.05


def compute():
    """Yields a name, the difference that is allowed, and the values."""
    rng = np.random.default_rng(0)
    heat = Heat(inclusions=1, h=1 / 16)
    truths = heat.box.sample(50, rng)
    clean = heat(truths)
    yield "heat, a batch", ROUNDING, clean
    yield "heat, sensitivities", ROUNDING, heat.jacobian(truths[0])
    yield "FitzHugh-Nagumo", ROUNDING, FitzHughNagumo()([0.7, 0.8])

    surrogate = trom.build(heat, nodes=8, tol=1e-3, method="svd")
    yield "ranks of TT-SVD", 0, surrogate.ranks
    yield "surrogate", ROUNDING, surrogate(truths)
    yield "surrogate's Jacobian", ROUNDING, surrogate.jacobian(truths)

    sigma = 0.02
    data = clean + sigma * rng.standard_normal(clean.shape)
    yield "grid search", 0, trom.grid_search(surrogate, data[0])
    paper = trom.invert(surrogate, data[0], lam=1e-3, stopping="paper")
    yield "the paper's fit", STOPPING_RULE, paper.x
    fit = trom.invert(surrogate, data[0], sigma=sigma)
    yield "fit", STOPPING_RULE, fit.x
    yield "standard errors", STOPPING_RULE, fit.stderr
    yield "refined fit", STOPPING_RULE, trom.invert(surrogate, data[0], refine=heat).x
    fits = trom.invert_many(surrogate, data, sigma=sigma)
    yield "batch", STOPPING_RULE, fits.x
    yield "batch, trusted", 0, fits.trusted

    posterior = trom.sample(surrogate, data[0], sigma=sigma)
    yield "posterior spread", SAMPLING, posterior.std / fit.stderr
    yield "posterior mean", SAMPLING, 1 + (posterior.mean - fit.x) / fit.stderr


def save(path):
    arrays = {name: np.append(allowed, values) for name, allowed, values in compute()}
    np.savez(path, machine=platform.machine(), **arrays)


def compare(first_path, second_path):
    first = dict(np.load(first_path))
    second = dict(np.load(second_path))
    machines = [str(first.pop("machine")), str(second.pop("machine"))]
    if machines[0] == machines[1]:
        sys.exit(f"Both files were made on {machines[0]}.")
    print(f"{' against '.join(machines):<26} difference  allowed")
    failed = []
    for name in first:
        allowed, *values = first[name]
        difference = np.abs(second[name][1:] - values).max() / np.abs(values).max()
        print(f"{name:<26} {difference:<11.1e} {allowed:g}")
        if not difference <= allowed:
            failed.append(name)
    if failed:
        sys.exit(f"These differ: {'; '.join(failed)}.")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        save(sys.argv[1])
    else:
        compare(*sys.argv[1:])
