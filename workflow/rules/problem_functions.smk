# What the rules of a user's problem share: its folder, the files of its rounds, and its costs.
import itertools
import os
import uuid
from pathlib import Path

from trom.problem import read_problem
from trom.runners.folders import content_digest
from workflow.own_problem import resources as estimates
from workflow.own_problem.home import Home, fingerprint

try:
    user_problem = read_problem(settings.problem)
    fingerprint(user_problem)  # reports a missing file before any job starts
except (TromError, OSError) as error:
    raise WorkflowError(str(error)) from None

MODEL_THREADS = user_problem.settings.model.threads or 1
FIT = user_problem.settings.fit
if FIT.calibrate and not FIT.data:
    raise WorkflowError(f"{settings.problem}: fit.calibrate needs the files to fit, as fit.data")

home = Home(settings.problem)
HOME = str(home.folder)
WORK = f"{HOME}/rounds/{{run}}"
THIS_RUN = uuid.uuid4().hex[:8]


wildcard_constraints:
    run=r"[0-9a-f]+",
    round=r"\d+",
    part=r"\d+|alone",
    calls=r"\d+",


def problem_file(wildcards):
    """A function, as Snakemake would take braces in a plain string for wildcards."""
    return os.path.relpath(settings.problem)


def data_with_braces(wildcards):
    """Such paths cannot be inputs at all, so their contents are a parameter."""
    files = [file for file in user_problem.data_files if "{" in str(file)]
    return [file.exists() and content_digest(file) for file in files]


def checked_results(wildcards):
    """Asked for only after the check, which withdraws those that no longer hold."""
    checkpoints.check_samples.get(run=THIS_RUN)
    if FIT.calibrate:
        return [f"{HOME}/calibration.txt"]
    results = [f"{HOME}/surrogate.npz"]
    if FIT.data:
        results.append(f"{HOME}/fits.txt")
    if FIT.data and FIT.posterior:
        results.append(f"{HOME}/posteriors.txt")
    return results


def batch_files(wildcards):
    """What a round waits for: the samples that the round before it asked for."""
    if wildcards.round == "0":
        return checkpoints.check_samples.get(run=wildcards.run).output
    before = int(wildcards.round) - 1
    asked = Path(checkpoints.advance.get(run=wildcards.run, round=before).output[0])
    sampled = f"{HOME}/rounds/{wildcards.run}/sampled/{before}"
    return [f"{sampled}/{file.stem}.done" for file in sorted(asked.glob("[!.]*.npz"))]


def last_round_folder(wildcards):
    """Follows the rounds until one asks for no more samples."""
    for number in itertools.count():
        folder = checkpoints.advance.get(run=wildcards.run, round=number).output[0]
        if Path(folder, "samples.txt").exists():
            return folder


def finished_rounds(wildcards):
    return f"{HOME}/rounds/{home.run_for(user_problem, THIS_RUN)}/last_round.txt"


def batch_minutes(wildcards):
    calls = estimates.CHECK_CALLS if wildcards.part == "alone" else int(wildcards.calls)
    return estimates.model_minutes(user_problem, calls)
