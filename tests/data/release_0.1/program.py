"""A user's program, written against release 0.1.0, which made the stores and surrogates in this folder."""

import pickle
from pathlib import Path

import decay
import numpy as np

import trom
from trom.cli import main
from trom.errors import ModelError, OutsideBoxError, ToleranceWarning
from trom.models import FitzHughNagumo, Heat, Program, UMBridge
from trom.problem import Problem, read_data, read_problem
from trom.tt import TensorTrain, tt_cross, tt_svd

box = trom.Box({"a": (1, 3), "k": (0.2, 2, "log")})
truth = np.array([2.0, 0.7])
y = decay.vector(truth)

surrogate = trom.build(decay.vector, box, [2, 12], 1e-6, "svd", 3, 0, 1, max_calls=32, store="function.samples")
assert (surrogate.model_calls, surrogate.method, surrogate.grid.shape, surrogate.tol_met) == (32, "svd", (2, 12), True)
assert np.allclose(surrogate(truth), y, atol=2e-3)
assert surrogate.jacobian(truth).shape == (6, 2)
assert np.array_equal(pickle.loads(pickle.dumps(surrogate))(truth), surrogate(truth))
assert np.array_equal(trom.Surrogate(trom.Grid(box, [2, 12]), surrogate.tensor, 3)(truth), surrogate(truth))

fit = trom.invert(surrogate, y, 0.0, box.centre, box.centre, sigma=0.01, max_iter=50, stopping="relative")
assert fit.success and np.allclose(fit.x, truth, atol=1e-2) and fit.names == ("a", "k")
assert fit.stderr.shape == (2,) and fit.correlation.shape == (2, 2) and fit.path.shape == (fit.nit + 1, 2)
assert {"x", "stderr", "residual", "lam", "penalty", "nfev", "warnings", "observations"} <= set(fit.as_dict())
assert np.allclose(trom.invert(surrogate, y, refine=decay.vector, starts=4).x, truth)
assert np.allclose(trom.invert(decay.vector, y, box=box, jacobian="fd", weights=np.ones(6)).x, truth)
assert trom.invert(surrogate, y, noise=0.05, lam_range=(1e-6, 1e3), penalty="relative", reduced=False).lam > 0
fits = trom.invert_many(surrogate, [y, y], lam=0.0, reference=box.centre, start=box.centre)
assert isinstance(fits, trom.Fits) and len(fits) == 2 and fits.success.all() and np.allclose(fits.x, truth, atol=1e-2)
assert all(values.shape == (2,) for values in (fits.residual, fits.lam, fits.nit, fits.nfev))
assert np.array_equal(trom.grid_search(surrogate, y), trom.grid_search(surrogate, y, method="tt"))
assert trom.objective_train(surrogate, y).shape == (2, 12)

problem = read_problem("decay.yaml")
assert isinstance(problem, Problem) and problem.box == box and np.allclose(problem.model(truth), y)
described = problem.build("decay.samples", 1, False)
(data,) = read_data("decay.csv", described, decimal=".", sheet=None)
assert (data.name, data.sigma) == ("decay.csv", None) and np.allclose(data.y, y, atol=1e-4)
name, values, sigma = data
assert np.allclose(trom.invert(described, values, refine=problem.model).x, truth, atol=1e-3)
trom.build(problem.model, problem.box, [2, 12], method="svd", max_calls=32, store="adapter.samples")

assert main(["build", "decay.yaml", "-o", "rebuilt.npz", "--store", "decay.samples", "-j", "1", "--quiet"]) == 0
assert main(["build", "line.yaml", "-o", "line_rebuilt.npz", "--store", "line.samples"]) == 0
assert main(["info", "decay.npz"]) == 0
assert main(["invert", "decay.npz", "decay.csv", "--refine", "--json", "--sigma", "0.01", "--lam", "0"]) == 0

line = Program(["sh", "line.sh", "{a}"], ["a"], timeout=30, cwd=Path())
assert np.allclose(trom.build(line, {"a": (0, 1)}, 9, max_calls=12, store="line_api.samples")([0.3]), [0.3, 1.6])
assert UMBridge("http://127.0.0.1:4242/", "forward", {"level": 1}).name == "forward"
assert Heat(inclusions=1, h=1 / 16).box.dim == 3 and FitzHughNagumo(samples=500).times.shape == (500,)
assert issubclass(ModelError, trom.TromError) and issubclass(OutsideBoxError, ValueError)
assert issubclass(ToleranceWarning, UserWarning) and callable(tt_cross) and callable(tt_svd)
assert trom.max_fibre_norm(TensorTrain([np.ones((1, 4, 1)), np.ones((1, 3, 1))])) == 2
