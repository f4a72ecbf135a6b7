import itertools
import math
import os
import re
from pathlib import Path

from trom.runners.folders import content_digest
from workflow.planning.catalogue import (
    ALL_FIGURES,
    BENCHMARK_RUNS,
    FIGURES,
    PUBLISHED_TABLES,
    STUDY_FILES,
    TABLE_SOURCES,
)
from workflow.planning.names import PROBLEM, SurrogateName
from workflow.planning.plan import FIRST, Plan, code, library

plan = Plan(settings)
OUT = plan.out
ENVIRONMENT = "../envs/trom.yaml"
MODELS, STREAMS = code("studies/models.py"), code("studies/streams.py")


wildcard_constraints:
    problem=PROBLEM,
    nodes=r"\d+",
    start=r"\d+",
    stop=r"\d+",
    tol=r"[\d.e-]+",
    round=r"\d+",
    part=r"\d+|alone",
    calls=r"\d+",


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
    return str(ROOT / BENCHMARK_RUNS[name]) if name in BENCHMARK_RUNS else f"{OUT}/data/{name}.csv"


def table_files(name):
    return multiext(f"{OUT}/tables/{name}", ".csv", ".md", ".tex")


def figure_files(name):
    return multiext(f"{OUT}/figures/{name}", ".pdf", ".png")


def published(*names):
    return code(*(f"published/{name}.csv" for name in names if name in PUBLISHED_TABLES))


def table_label(wildcards):
    """Padded, as the report sorts its labels."""
    number, _, title = wildcards.name.removeprefix("table").partition("_")
    return {"table": f"Table {number}" if number.isdigit() else wildcards.name.replace("_", " ").capitalize()}


def study_outputs(study):
    return [data_file(name) for name in STUDY_FILES.get(study, [study])]


def problem_file(wildcards):
    """A function, as Snakemake would take braces in a plain string for wildcards."""
    return os.path.relpath(settings.problem)


def data_with_braces(wildcards):
    """Such paths cannot be inputs at all, so their contents are a parameter."""
    return [file.exists() and content_digest(file) for file in user_problem.data_files if "{" in str(file)]


def checked_results(wildcards):
    """Asked for only after the check, which withdraws those that no longer hold."""
    checkpoints.check_samples.get(run=THIS_RUN)
    wanted = user_problem.settings.fit
    reports = ["fits.txt"] * bool(wanted.data) + ["posteriors.txt"] * bool(wanted.data and wanted.posterior)
    return [f"{HOME}/{name}" for name in ("surrogate.npz", *reports)]


def batch_files(wildcards):
    """What a round of a user's build waits for: the samples that the round before it asked for."""
    if wildcards.round == "0":
        return checkpoints.check_samples.get(run=wildcards.run).output
    before = int(wildcards.round) - 1
    folder = Path(checkpoints.advance_build.get(run=wildcards.run, round=before).output[0])
    return [
        f"{HOME}/rounds/{wildcards.run}/sampled/{before}/{file.stem}.done" for file in sorted(folder.glob("[!.]*.npy"))
    ]


def finished_surrogate(wildcards):
    """Follows the rounds until one asks for no more samples."""
    for number in itertools.count():
        folder = checkpoints.advance_build.get(run=wildcards.run, round=number).output[0]
        if Path(folder, "surrogate.npz").exists():
            return folder


def model_threads(wildcards):
    return user_problem.settings.model.threads or 1


def model_megabytes(wildcards):
    """A call's stated memory, and room for the job's own two processes."""
    stated = user_problem.settings.model.memory
    return stated + 500 if stated else 2000


def model_minutes(wildcards):
    """Half as much again as the stated time of the job's calls. A check takes up to six."""
    stated = user_problem.settings.model.time
    calls = int(wildcards.calls) if wildcards.get("part", "").isdigit() else 6
    return 5 + 1.5 * calls * stated / 60 if stated else 240


def fits_megabytes(wildcards):
    return 2000 + (user_problem.settings.model.memory or 0) * user_problem.settings.fit.refine


def fits_minutes(wildcards):
    """With refine, some 80 (D + 1) calls for each file, unless `max_calls` says otherwise."""
    wanted = user_problem.settings.fit
    calls = wanted.refine * len(wanted.data) * (wanted.max_calls or 80 * (user_problem.box.dim + 1))
    return max(240, calls * (user_problem.settings.model.time or 0) / 60)
