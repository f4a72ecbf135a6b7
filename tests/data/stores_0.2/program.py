"""Release 0.2.0 ran this, and made the store in this folder. All models share that store."""

import models

import trom
from trom.models import FitzHughNagumo, Heat, Program
from trom.problem import read_problem


def build(model, box=models.BOX, calls=3, **options):
    trom.build(model, box, nodes=2, method="svd", max_calls=calls, store="store", **options)


build(models.plain)
build(models.with_box)
build(models.squared_with_box, recheck=False)
build(Program(["sh", "line.sh", "{a}"], ["a"]))
build(Heat(1, 1 / 16, steps=2), None, calls=9)
build(FitzHughNagumo(500), None, calls=5)
build(read_problem("adapter.yaml").model)
for name in ("plain", "with_box", "command"):
    read_problem(f"{name}.yaml").build("store")
