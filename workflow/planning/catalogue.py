"""The names of all tables and figures, and the data files that each is made from."""

# Studies that write more than the one file named after them.
STUDY_FILES = {
    "heat_pictures": ["domain", "temperature", "sensor_data"],
    "fhn_problem": ["fhn_solution", "fhn_landscape"],
    "fhn_trajectories": ["fhn_paths", "fhn_objective"],
    "fhn_random_truths": ["fhn_random_truths", "fhn_refined"],
    "integration": ["integration_by_dimension", "integration_by_tolerance"],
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
TABLE_SOURCES = PAPER_TABLES | {
    "consistency_test": "consistency",
    "convergence_rates": "convergence_rates",
    "fhn_refined": "fhn_refined",
}

# name: (data files, caption). workflow/figures has a module for each.
FIGURES = {
    "figure1_domain": (["domain"], "The plate with three inclusions, its boundary conditions and the nine sensors."),
    "figure2_temperature": (["temperature", "domain"], "The temperature around one inclusion."),
    "figure3_sensors": (["sensor_data"], "What the sensors read with one inclusion and with two."),
    "figure4_fitzhugh_nagumo": (
        ["fhn_solution", "fhn_landscape"],
        "A solution of the FitzHugh-Nagumo model, and the normalised misfit of its noisy data over the box.",
    ),
    "figure5_convergence": (
        ["convergence", "convergence_rates"],
        "The largest distance between the minimisers on the model and on the surrogate, against (a) the compression "
        "error on the finest grid, (b) the grid spacing at a tight tolerance, (c) both, refined together.",
    ),
    "figure6_trajectories": (
        ["fhn_paths", "fhn_objective"],
        "Gauss-Newton from two random starts: one reaches the global minimum, and one does not.",
    ),
    "residual_by_lambda": (
        ["lambda_sweep"],
        "The residual and the error against lambda for one noisy data set each. The discrepancy principle takes the "
        "lambda at which the residual meets its level.",
    ),
    "error_by_noise": (["noise_sweep"], "The error against the noise: median and middle half of all runs."),
    "error_by_dimension": (
        ["dimension_sweep"],
        "The error, the iterations and the time against the number of parameters: median and middle half of all runs.",
    ),
    "recovered_inclusions": (
        ["random_truths", "domain"],
        "True and recovered inclusions: the first noisy draws of Tables 7 and 8.",
    ),
    "posteriors": (
        ["heat_posterior", "fhn_posterior"],
        "Posteriors under a uniform prior, corrected on the true model, beside the paper's estimates. In (b) the third "
        "inclusion leaves no trace, so the data say only that it lies within the second. The agreement is the "
        "effective share of the draws under the true model's posterior.",
    ),
    "bound_of_lemma": (
        ["lemma_bound"],
        "The bound of Lemma 4.1 against the observed distance between the two minimisers. Its constants are sampled "
        "on the segment between them, so the bound is an estimate.",
    ),
}
ALL_FIGURES = FIGURES | {
    "error_by_calls": (["peers"], "The error of each cross against the distinct model calls that it took.")
}
