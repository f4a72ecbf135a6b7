import math
import re
from pathlib import Path

from workflow.catalogue import ALL_FIGURES, FIGURES, PAPER_TABLES, STUDY_FILES, TABLE_SOURCES
from workflow.names import PROBLEM, SurrogateName
from workflow.plan import FIRST, Plan, code, library

plan = Plan(settings)
OUT = plan.out
ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    problem=PROBLEM,
    nodes=r"\d+",
    start=r"\d+",
    stop=r"\d+",
    tol=r"[\d.e-]+",
    round=r"\d+",
    part=r"\d+",


def retried(amount):
    """A resource that doubles with each attempt. `amount` is a number, or a function of the wildcards."""

    def resource(wildcards, attempt):
        return math.ceil((amount(wildcards) if callable(amount) else amount) * 2 ** (attempt - 1))

    return resource


def named(wildcards, method="svd"):
    return SurrogateName(wildcards.problem, int(wildcards.nodes), method, float(wildcards.get("tol", 0)))


def chunk_points(wildcards):
    return int(wildcards.stop) - int(wildcards.start)


def data_file(name):
    return f"{OUT}/data/{name}.csv"


def table_files(name):
    return multiext(f"{OUT}/tables/{name}", ".csv", ".md", ".tex")


def figure_files(name):
    return multiext(f"{OUT}/figures/{name}", ".pdf", ".png")


def study_outputs(study):
    return [data_file(name) for name in STUDY_FILES.get(study, [study])]


def batch_files(wildcards):
    """What a round of a user's build waits for: the samples that the round before it asked for."""
    if wildcards.round == "0":
        return []
    before = int(wildcards.round) - 1
    folder = Path(checkpoints.advance_build.get(round=before).output[0])
    return [f"{WORK}/sampled/{before}/{file.stem}.done" for file in sorted(folder.glob("[0-9]*.npy"))]


def finished_surrogate(wildcards):
    """Follows the rounds until one asks for no more samples."""
    number = 0
    while not (file := Path(checkpoints.advance_build.get(round=number).output[0], "surrogate.npz")).exists():
        number += 1
    return str(file.parent)
