"""The source files whose edits rerun a job."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from project import ROOT

from workflow.planning.config import load_config
from workflow.planning.plan import Plan
from workflow.planning.sources import source_files

STUDIES = Plan(load_config(ROOT / "config", {})).studies
BEYOND_THE_PAPERS_SOLVER = {"lemma_bound", "fhn_refinement", "heat_posterior", "fhn_posterior"}
ON_THE_CORE = sorted(set(STUDIES) - BEYOND_THE_PAPERS_SOLVER)
CORE = {"core", "tt", "models", "_support"}


def library_files(modules, models=("heat", "fhn")):
    files = [Path(file).resolve() for file in source_files(modules, models)]
    return {file for file in files if ROOT / "src/trom" in file.parents}


def folders_of(files):
    return {file.relative_to(ROOT / "src/trom").parts[0] for file in files}


@pytest.mark.parametrize(
    "module",
    [
        *(f"scripts.{name}" for name in ("snapshots", "test_points", "compress", "cross", "study")),
        *sorted({f"studies.{STUDIES[name].module}" for name in ON_THE_CORE}),
    ],
)
def test_the_papers_jobs_rest_on_the_core_alone(module):
    assert folders_of(library_files([f"workflow.{module}"])) <= CORE


def test_a_module_without_a_file_is_an_error():
    with pytest.raises(ModuleNotFoundError, match=r"trom\.core\.moved"):
        source_files(["trom.core.moved"])


def test_each_model_is_a_source_only_of_the_jobs_that_call_it():
    def names(*models):
        return {file.name for file in library_files(["workflow.studies.models"], models)}

    assert "solver.py" in names("heat") - names("fhn")
    assert "fitzhugh_nagumo.py" in names("fhn") - names("heat")
    assert not {"solver.py", "model.py", "fitzhugh_nagumo.py"} & names()


def test_a_lazy_name_leads_to_its_own_module_alone():
    files = library_files(["workflow.studies.refinement"])
    assert ROOT / "src/trom/api/invert.py" in files
    assert ROOT / "src/trom/api/sample.py" not in files
    assert not {"adaptive", "readers", "problem"} & folders_of(files)
    assert {"posterior", "problem"} <= folders_of(library_files(["workflow.scripts.user_fits"]))


def test_python_loads_no_file_for_the_papers_studies_that_their_rules_omit():
    modules = sorted({f"workflow.studies.{STUDIES[name].module}" for name in ON_THE_CORE})
    program = (
        f"import json, sys, {', '.join(modules)}\n"
        "from workflow.studies.models import make_model\n"
        "make_model('fhn'), make_model('heat1-h16')\n"
        "ours = [module for name, module in sys.modules.items() if name.startswith('trom.')]\n"
        "print(json.dumps([module.__file__ for module in ours]))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT)
    loaded = {Path(file).resolve() for file in json.loads(output)}
    # Python loads all of trom.tt with any part of it, whether that is called or not.
    omitted = loaded - library_files([*modules, "trom.tt"])
    assert len(loaded) > 20
    without_effect = {"__init__.py", "errors.py", "atomic.py", "settings.py"}
    assert {file.name for file in omitted} <= without_effect
