"""Compile the paper's kernels into numba's cache, so that the first jobs need not each do it."""

import trom
from trom.core.inversion import invert_surrogate
from trom.models import FitzHughNagumo, Heat

for model in (FitzHughNagumo(), Heat(1, 1 / 16)):
    centre = model.box.centre
    y = model(centre)
    surrogate = trom.build(model, nodes=3)
    invert_surrogate(surrogate, y, 0.0, centre, centre)
    for stopping in ("relative", "paper"):
        trom.invert_many(surrogate, [y], refine=model, stopping=stopping, max_iter=2)
trom.sample(surrogate, y, sigma=0.1, draws=100)
