"""Compile every kernel into numba's cache, so that the first jobs need not each do it."""

import trom
from trom.models import FitzHughNagumo, Heat

for model in (FitzHughNagumo(), Heat(1, 1 / 16)):
    y = model(model.box.centre)
    trom.invert(model, y)
    surrogate = trom.build(model, nodes=3)
    trom.invert(surrogate, y, start=trom.invert(surrogate, y).x)
