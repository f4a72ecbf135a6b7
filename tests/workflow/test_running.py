"""The paper's scale, bad configs, interruptions, and a user's own problem."""

import os
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from project import ROOT

from trom.errors import OptionError
from workflow.planning.config import load_config
from workflow.planning.resources import expected_calls, sampling_priority


def test_the_papers_scale_is_the_default_and_plans_cleanly(project):
    output = project.run("--dry-run", "--cores", "12")
    assert "Scale: paper" in output
    assert "--config scale=quick" in output
    chunks = sorted(
        {(int(a), int(b)) for a, b in re.findall(r"scratch/heat2-h64-n12/(\d+)-(\d+)\.npy", output)}
    )
    starts, stops = zip(*chunks, strict=True)
    assert (0, *stops) == (*starts, 12**6), "the chunks cover the largest grid once"
    assert max(map(int, re.findall(r"mem_mb=(\d+)", output))) <= 10_000
    assert re.search(r"rule integration:(\n .*)*\n    threads: 12", output)
    assert "Congratulations" in project.run("--lint")


def test_cheap_grids_come_first_and_large_ones_one_at_a_time():
    config = load_config(ROOT / "config", {})
    names = [
        "heat1-h64-n8-svd",
        "fhn-n800-svd",
        "heat2-h16-n12-svd",
        "heat2-h32-n12-svd",
        "heat2-h64-n12-svd",
    ]
    grids = map(config.name, names)
    priorities = [sampling_priority(grid.problem, expected_calls(grid)) for grid in grids]
    assert priorities == sorted(set(priorities), reverse=True)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"sead": 1}, "config sead: unknown key; did you mean 'seed'"),
        ({"scale": "huge"}, "config scale: 'huge' is not one of paper, quick, tiny"),
        ({"tol": "tight"}, "config tol: input should be a valid number"),
        (
            {"studies": {"noise_sweep": {"levels": [-1]}}},
            "config studies.noise_sweep.levels.0: .*greater than or equal",
        ),
        (
            {"studies": {"fhn_starts": {"surrogates": ["heat1-h64-n8-svd"]}}},
            "needs a fhn surrogate",
        ),
        (
            {"offline": {"table03": [{"nodes": [3]}]}},
            "config offline.table03.0: 'inclusions' is missing",
        ),
        (
            {
                "studies": {
                    "model_comparison": {"surrogates": ["heat1-h64-n8-svd", "heat1-h64-n4-cross"]}
                }
            },
            "that alone",
        ),
        ({"skip": ["heat2-h20-n8-svd"]}, "multiple of 16"),
        ({"references": {"heat1": [2, 0.5, 0.2]}}, "config references.heat1: .*l1=2, outside"),
    ],
)
def test_a_bad_config_gets_one_line(overrides, words):
    with pytest.raises(OptionError, match=words) as caught:
        load_config(ROOT / "config", overrides)
    assert "\n" not in str(caught.value)


def test_snakemake_passes_that_line_on(project):
    output = project.run("--dry-run", "--config", "toll=1e-3", succeeds=False)
    assert "config toll: unknown key; did you mean 'tol'?" in output
    assert "Traceback" not in output
    assert load_config(ROOT / "config", {"tol": "1e-4"}).tol == 1e-4


def test_an_interrupted_run_goes_on(project):
    arguments = (
        "results/tiny/snapshots/heat1-h64-n12/0-600.npy",
        "--cores",
        "1",
        "--config",
        "scale=tiny",
    )
    command = project.command(*arguments)
    # A script's background jobs ignore Ctrl-C, and their children would inherit that.
    restore = {
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        "start_new_session": True,
    }
    with subprocess.Popen(
        command, cwd=project.folder, stderr=subprocess.DEVNULL, **restore
    ) as first:
        while not (project.folder / arguments[0]).parent.exists() and first.poll() is None:
            time.sleep(0.02)
        time.sleep(0.5)
        os.killpg(first.pid, signal.SIGINT)
    assert not (project.folder / arguments[0]).exists()
    project.run(*arguments)
    assert np.load(project.folder / arguments[0]).shape == (600, 279)


@pytest.mark.parametrize(
    ("options", "polls"), [([], False), (["--max-jobs-per-timespan", "50/1s"], True)]
)
def test_the_scheduler_polls_only_under_a_users_own_rate_limit(project, options, polls):
    with (project.folder / "Snakefile").open("a") as snakefile:
        snakefile.write('rule nap:\n    output: touch("nap{number}")\n    shell: "sleep 1.5"\n')
    output = project.run("nap1", "nap2", "--cores", "1", "--verbose", *options)
    assert "2 of 2 steps" in output
    assert (output.count("Ready jobs:") > 2) == polls


def test_a_job_that_holds_all_cores_gets_one_thread_and_needs_no_solver(project, tmp_path):
    """Here every solver of the default scheduler fails to start, as on Apple silicon."""
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "def refuse(event, arguments):\n"
        "    if event == 'subprocess.Popen' and str(arguments[0]).endswith('cbc'):\n"
        "        raise OSError(8, 'Exec format error')\n"
        "sys.addaudithook(refuse)\n"
    )
    project.environment["PYTHONPATH"] = str(tmp_path)
    with (project.folder / "Snakefile").open("a") as snakefile:
        snakefile.write(
            'rule limits:\n    output: "limits{number}"\n    threads: 2\n'
            '    shell: "echo {threads} $VECLIB_MAXIMUM_THREADS $OPENBLAS_NUM_THREADS >{output}"\n'
        )
    project.run("limits1", "limits2", "--cores", "2")
    assert (project.folder / "limits1").read_text().split() == ["2", "1", "1"]
