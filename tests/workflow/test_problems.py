"""A user's own problem through the workflow."""

import json
import os
import re
import subprocess

import numpy as np
import pytest
from project import ROOT
from scipy import stats

import trom
from trom.problem import read_problem
from workflow.own_problem.home import Home, fingerprint

PROBLEM = """model: {python: "m.py:f", memory: 1 GB, time: 20 min, threads: 2}
parameters: {"k_{cat}": [1, 2]}
observations: {index: t, at: [1, 2], columns: ["% conv"]}
surrogate: {nodes: 3, max_calls: 4}
fit: {data: "y {1}.csv", sigma: 0.01,
      posterior: {draws: 500, priors: {"k_{cat}": [normal, 1.5, 9]}}}
"""
# Its identity differs in each process, and its dose is in a file that nobody declared.
MODEL = """import os, pathlib
PROCESS = os.getpid()
def f(p, t):
    return PROCESS and p * t * float(pathlib.Path(__file__).with_name("dose.txt").read_text())
"""


def jobs_in(output):
    return set(re.findall(r"(?m)^(?:local)?(?:rule|checkpoint) (\w+):", output)) - {
        "all",
        "lock_problem",
    }


def test_each_edit_reruns_what_depends_on_it(project):
    folder = project.folder / "my {model}"
    folder.mkdir()
    for name, text in {
        "p.yaml": PROBLEM,
        "m.py": MODEL,
        "dose.txt": "1",
        "y {1}.csv": "t,% conv\n1,3\n2,6\n",
    }.items():
        (folder / name).write_text(text)
    home = project.folder / "results/problems/p"

    def run(*targets):
        return project.run(
            *targets, "--cores", "2", "--config", "problem=my {model}/p.yaml", "problem_jobs=1"
        )

    def estimate():
        return json.loads((home / "fits.json").read_text())[0]["x"][0]

    output = run()
    assert re.search(
        r"rule sample_batch:(\n .*)*\n    threads: 2\n(?=.*mem_mb=1500).*runtime=95", output
    )
    assert np.allclose(trom.load(home / "surrogate.npz").tensor.full(), [[1, 1.5, 2], [2, 3, 4]])
    assert estimate() == pytest.approx(2)

    (folder / "y {1}.csv").write_text("t,% conv\n1,1.5\n2,3\n")
    assert jobs_in(run()) == {"check_samples", "fits", "posteriors"}
    assert estimate() == pytest.approx(1.5)
    assert json.loads((home / "posteriors.json").read_text())[0]["std"] == pytest.approx(
        [0.01 / 5**0.5], rel=0.1
    )

    (folder / "dose.txt").write_text("1.25")
    (folder / "p.yaml").write_text(PROBLEM.partition(", sigma")[0] + "}")
    assert "no longer gives its stored samples" in run()
    assert not (home / "posteriors.json").exists()
    assert estimate() == pytest.approx(1.2)

    (folder / "p.yaml").write_text(PROBLEM.replace("max_calls: 4", "max_calls: 4, order: 2"))
    output = run("surrogate")
    assert "4 reused, 0 new" in output
    assert "sample_batch" not in jobs_in(output)
    assert trom.load(home / "surrogate.npz").order == 2


def test_jobs_that_overwrite_each_others_files_are_stopped(project):
    """A job's first input stays in place for its later calls, so the test needs no timing."""
    (project.folder / "run.sh").write_text("[ -e in.$PPID ] || echo $1 > in.$PPID; cat in.$PPID")
    (project.folder / "p.yaml").write_text(
        "model: {command: [sh, run.sh]}\nparameters: {a: [1, 2]}\n"
        "surrogate: {nodes: 2, max_calls: 18}"
    )
    output = project.run("--cores", "1", "--config", "problem=p.yaml", succeeds=False)
    assert "overwrite each other's files" in output
    assert not list(project.folder.glob("results/problems/p/samples/" + "[0-9a-f]" * 16 + "/*.npz"))


def test_two_files_of_one_name_get_two_homes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = tmp_path / "a/p.yaml"
    second = tmp_path / "b/p.yaml"
    for file in (first, second):
        Home(file).claim()
    assert Home(first).folder.name == "p"
    assert Home(second).folder.name.startswith("p-")


def test_the_fingerprint_follows_what_the_surrogate_depends_on(tmp_path):
    def of(old="", new="", model=MODEL):
        (tmp_path / "m.py").write_text(model)
        (tmp_path / "p.yaml").write_text(PROBLEM.replace(old, new, 1))
        return fingerprint(read_problem(tmp_path / "p.yaml"))

    assert of() == of("20 min", "1 h") == of("y {1}", "z")
    edited = [
        of("[1, 2]", "[1, 3]"),
        of("at: [1", "at: [0"),
        of("nodes: 3", "nodes: 4"),
        of(model=""),
    ]
    assert len({of(), *edited}) == 5


def test_a_limit_on_submitted_jobs_is_waited_out(tmp_path):
    (tmp_path / "sbatch").write_text(
        f'#!/bin/sh\ncd {tmp_path}\n[ "$1" = bad ] && echo invalid partition >&2 && exit 3\n'
        '[ -e refused ] && echo "$1 $(cat)" && exit\n'
        "touch refused; echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1\n"
    )
    (tmp_path / "sbatch").chmod(0o755)
    path = os.pathsep.join(
        [str(ROOT / "workflow/profiles/slurm/bin"), str(tmp_path), os.environ["PATH"]]
    )

    def submit(argument):
        done = subprocess.run(
            ["sbatch", argument], input="script", env={"PATH": path}, capture_output=True, text=True
        )
        return done.returncode, done.stdout, done.stderr

    assert submit("two words") == (0, "two words script\n", "")
    assert submit("bad") == (3, "", "invalid partition\n")


def test_a_calibration_that_runs_out_of_calls_is_published_with_a_warning(project):
    (project.folder / "m.py").write_text("def f(p, t): return p[0] ** t")
    (project.folder / "y.csv").write_text("t,y\n1,15\n2,225\n")
    (project.folder / "p.yaml").write_text(
        "model: m.py:f\nparameters: {a: [2, 30]}\n"
        "observations: {index: t, at: [1, 2], columns: [y]}\n"
        "fit: {data: y.csv, likelihood: poisson, calibrate: true, max_calls: 9}"
    )
    output = project.run("--cores", "1", "--config", "problem=p.yaml", "problem_jobs=1")
    assert jobs_in(output) >= {"sample_batch", "calibration"}
    assert "y.csv did not converge" in output
    home = project.folder / "results/problems/p"
    (record,) = json.loads((home / "calibration.json").read_text())
    assert record["model_calls"] <= 9
    # From counts alone: the Fisher information at a = 15 is 1 / 15 + 30^2 / 225.
    assert record["fit"]["stderr"] == pytest.approx([(1 / 15 + 4) ** -0.5], rel=0.2)
    assert not (home / "surrogate.npz").exists()


def test_the_likelihood_the_limits_and_the_priors_reach_the_jobs(project):
    (project.folder / "m.py").write_text("def f(p, t): return p[0] * t")
    (project.folder / "y.csv").write_text("t,y\n1,<1.1\n2,3.8\n4,5.6\n")
    (project.folder / "p.yaml").write_text(
        "model: m.py:f\nparameters: {a: [0.5, 3]}\nsurrogate: {nodes: 3}\n"
        "observations: {index: t, at: [1, 2, 4], columns: [y]}\n"
        "fit: {data: y.csv, likelihood: lognormal, sigma: 0.2, censored: true,\n"
        "      posterior: {priors: {a: [gamma, 30, scale=0.04]}}}"
    )
    project.run("--cores", "1", "--config", "problem=p.yaml")
    home = project.folder / "results/problems/p"
    (fit,) = json.loads((home / "fits.json").read_text())
    (posterior,) = json.loads((home / "posteriors.json").read_text())

    a = np.linspace(0.5, 3, 25001)
    noise = stats.norm(scale=0.2)
    likelihood = (
        noise.cdf(np.log(1.1 / a)) * noise.pdf(np.log(1.9 / a)) * noise.pdf(np.log(1.4 / a))
    )
    density = likelihood * stats.gamma(30, scale=0.04).pdf(a)
    assert fit["x"] == pytest.approx([a[likelihood.argmax()]], abs=1e-3)
    assert posterior["mean"] == pytest.approx([np.average(a, weights=density)], abs=0.02)
