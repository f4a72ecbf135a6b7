# What the paper's rules share: the plan, the names of files, and each job's source files.
from workflow.planning import resources as estimates
from workflow.planning.catalogue import (
    ALL_FIGURES,
    BENCHMARK_RUNS,
    FIGURES,
    PUBLISHED_TABLES,
    STUDY_FILES,
    TABLE_SOURCES,
    published_file,
)
from workflow.planning.names import PROBLEM_PATTERN, SurrogateName, dim_of, model_of
from workflow.planning.plan import Plan
from workflow.planning.resources import TOP_PRIORITY
from workflow.planning.sources import source_files

plan = Plan(settings)
OUT = plan.out

# Snakemake allows a job's BLAS as many threads as the job holds, and a timed study holds all cores
# to use one. Apple's Accelerate can be limited only in this way, before Python starts.
ONE_THREAD = "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1"
shell.prefix(f"set -euo pipefail; export {ONE_THREAD}; ")


wildcard_constraints:
    problem=PROBLEM_PATTERN,
    nodes=r"\d+",
    start=r"\d+",
    stop=r"\d+",
    tol=r"[\d.e-]+",


def code(*modules, models=()):
    """An input with the source files of these modules of the workflow, and of all they import.

    A module's name may hold wildcards. The wildcard `problem` names the job's model, or else
    `models` does.
    """

    def files(wildcards):
        names = [f"workflow.{module}".format_map(dict(wildcards.items())) for module in modules]
        problem = wildcards.get("problem")
        return source_files(names, [model_of(problem)] if problem else models)

    return files


def data_file(name):
    if name in BENCHMARK_RUNS:
        return str(ROOT / BENCHMARK_RUNS[name])
    if name == "scorecard":
        return f"{OUT}/scorecard.csv"
    return f"{OUT}/data/{name}.csv"


def study_outputs(study):
    return [data_file(name) for name in STUDY_FILES.get(study, [study])]


def table_files(name):
    return multiext(f"{OUT}/tables/{name}", ".csv", ".md", ".tex")


def figure_files(name):
    return multiext(f"{OUT}/figures/{name}", ".pdf", ".png")


def target_names(name):
    """A table or figure is a target by its name, and one of the paper's by its number too."""
    if name.startswith(("table", "figure")):
        return [name, name.partition("_")[0]]
    return [name]


def papers_values(wildcards):
    return str(published_file(wildcards.name)) if wildcards.name in PUBLISHED_TABLES else []


def table_label(wildcards):
    """The number keeps its leading zero, as the report sorts its labels."""
    number = wildcards.name.removeprefix("table").partition("_")[0]
    if number.isdigit():
        return {"table": f"Table {number}"}
    return {"table": wildcards.name.replace("_", " ").capitalize()}


def figure_scale(wildcards):
    """The benchmarks' runs have their full size at any scale."""
    is_benchmark = all(name in BENCHMARK_RUNS for name in ALL_FIGURES[wildcards.name].data)
    return "paper" if is_benchmark else settings.scale


def bounds(wildcards):
    return plan.bounds(wildcards.problem)


def chunk_mb(wildcards):
    return estimates.sampling_mb(wildcards.problem, int(wildcards.stop) - int(wildcards.start))


def chunk_minutes(wildcards):
    return estimates.sampling_minutes(wildcards.problem, int(wildcards.stop) - int(wildcards.start))


def chunk_priority(wildcards):
    grid_size = int(wildcards.nodes) ** dim_of(wildcards.problem)
    return estimates.sampling_priority(wildcards.problem, grid_size)


def svd_mb(wildcards):
    return estimates.build_mb(SurrogateName.from_wildcards(wildcards, "svd"))


def cross_mb(wildcards):
    return estimates.build_mb(SurrogateName.from_wildcards(wildcards, "cross"))


def cross_calls(wildcards):
    return estimates.expected_calls(SurrogateName.from_wildcards(wildcards, "cross"))


def cross_minutes(wildcards):
    return estimates.sampling_minutes(wildcards.problem, cross_calls(wildcards))


def cross_priority(wildcards):
    return estimates.sampling_priority(wildcards.problem, cross_calls(wildcards))
