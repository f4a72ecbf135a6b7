"""The names of all tables and figures, and the data files that each is made from."""

import os
from pathlib import Path
from typing import NamedTuple

# It is relative, so that Snakemake's records of a run still hold after the checkout has moved.
ROOT = Path(os.path.relpath(Path(__file__).parents[2]))

# The data files of a study, unless it writes just one that is named after it.
STUDY_FILES = {
    "heat_pictures": ["domain", "temperature", "sensor_data"],
    "fhn_problem": ["fhn_solution", "fhn_landscape"],
    "fhn_trajectories": ["fhn_paths", "fhn_objective"],
    "fhn_refinement": ["fhn_refined"],
    "integration": ["integration_by_dimension", "integration_by_tolerance"],
    "costs": ["cost_times", "cost_exponents"],
}

PAPER_TABLES = {
    "table01_offline_d3": "offline_table01",
    "table02_offline_d6": "offline_table02",
    "table03_offline_d9": "offline_table03",
    "table04_offline_fhn": "offline_table04",
    "table05_informed_prior": "informed_prior",
    "table06_fhn_starts": "fhn_starts",
    "table07_random_truths": "random_truths",
    "table08_random_truths_d9": "random_truths",
    "table09_grid_start": "random_truths",
    "table10_fhn_random_truths": "fhn_random_truths",
    "table11_fom_vs_trom": "model_comparison",
    "table12_integration": "integration_by_dimension",
    "table13_integration_by_tolerance": "integration_by_tolerance",
    "table14_noise": "noise_sweep",
    "table15_dimension": "dimension_sweep",
}
# Each of these has a file of the paper's values in workflow/published.
PUBLISHED_TABLES = PAPER_TABLES | {
    "consistency_test": "consistency",
    "convergence_rates": "convergence_rates",
    "stated_costs": "cost_exponents",
}
TABLE_SOURCES = PUBLISHED_TABLES | {
    "proposition_bounds": "propositions",
    "tt_search": "search_trials",
    "fhn_refined": "fhn_refined",
}

# These runs need other libraries, so they are measured apart and committed.
BENCHMARK_RUNS = {
    "surrogate_runs": "benchmarks/accuracy/runs.csv",
    "cross_runs": "benchmarks/crosses/peers.csv",
}


def published_file(table: str) -> Path:
    return ROOT / "workflow" / "published" / f"{table}.csv"


class Figure(NamedTuple):
    """`data` names the files that the figure's function `draw` takes, in order."""

    data: list[str]
    title: str
    caption: str


# workflow/figures has a module for each.
OVERVIEW = "ours_against_the_papers"
FIGURES = {
    OVERVIEW: Figure(
        data=["scorecard"],
        title="Our values against the paper's",
        caption="Each mark is one published number. Of a list of ranks it shows the largest.",
    ),
    "figure1_domain": Figure(
        data=["domain"],
        title="Figure 1. The forward problem",
        caption="The plate with three inclusions, its boundary conditions and the nine sensors.",
    ),
    "figure2_temperature": Figure(
        data=["temperature", "domain"],
        title="Figure 2. The temperature field",
        caption="The temperature around one inclusion.",
    ),
    "figure3_sensors": Figure(
        data=["sensor_data"],
        title="Figure 3. Sensor measurements",
        caption="What the sensors read with one inclusion and with two.",
    ),
    "figure4_fitzhugh_nagumo": Figure(
        data=["fhn_solution", "fhn_landscape"],
        title="Figure 4. The FitzHugh-Nagumo problem",
        caption="A solution, and the normalised misfit of its noisy data over the box.",
    ),
    "figure5_convergence": Figure(
        data=["convergence", "convergence_rates"],
        title="Figure 5. Convergence of the inversion",
        caption=(
            "The largest distance between the minimisers on the model and on the surrogate, "
            "against (a) the compression error on the finest grid, (b) the grid spacing at a tight "
            "tolerance, (c) the spacing, with a max-fibre error of about (0.1/N)ᵖ. The slopes are "
            "fitted to the filled points."
        ),
    ),
    "figure6_trajectories": Figure(
        data=["fhn_paths", "fhn_objective"],
        title="Figure 6. Paths of Gauss-Newton",
        caption=(
            "Of 100 random starts, the longest path to the global minimum and the longest to a "
            "false one."
        ),
    ),
    "comparison_of_calls": Figure(
        data=list(BENCHMARK_RUNS),
        title="Error against model calls",
        caption=(
            "The first eight panels compare the default build with other libraries: the geometric "
            "mean of three seeds, and their range. The last compares our cross with those of ttpy "
            "and teneva. These runs need those libraries, so the workflow does not repeat them. It "
            "draws them from the files in benchmarks/."
        ),
    ),
    "residual_by_lambda": Figure(
        data=["lambda_sweep"],
        title="The choice of lambda",
        caption=(
            "The residual and the error against lambda, for one noisy data set each. The "
            "discrepancy principle takes the lambda at which the residual crosses its level."
        ),
    ),
    "error_by_noise": Figure(
        data=["noise_sweep"],
        title="Error against noise",
        caption="The single runs of Table 14: their median and their middle half.",
    ),
    "error_by_dimension": Figure(
        data=["dimension_sweep"],
        title="Error and cost against dimension",
        caption=(
            "The single runs of Table 15: their median and their middle half. Times are on one "
            "core."
        ),
    ),
    "recovered_inclusions": Figure(
        data=["random_truths", "domain"],
        title="Recovered inclusions",
        caption=(
            "The first noisy draws of Tables 7 and 8. Each fit starts at the reference, and its "
            "penalty pulls it that way."
        ),
    ),
    "posteriors": Figure(
        data=["heat_posterior", "fhn_posterior"],
        title="Posteriors",
        caption=(
            "Posteriors on the true model under a uniform prior, beside our fits by the paper's "
            "method. In (b) the third inclusion leaves no trace, so the data say only that it lies "
            "within the second. An agreement of 100% would mean that weighting the draws by the "
            "true model changes nothing."
        ),
    ),
    "bound_of_lemma": Figure(
        data=["lemma_bound"],
        title="Bound of Lemma 4.1",
        caption=(
            "The bound against the observed distance between the two minimisers. Its constants are "
            "sampled on the segment between them, so the bound is an estimate."
        ),
    ),
}
# Only the target `peers` draws this one.
ALL_FIGURES = FIGURES | {
    "error_by_calls": Figure(
        data=["peers"],
        title="Crosses",
        caption="The error of each cross against the distinct model calls that it took.",
    ),
}
