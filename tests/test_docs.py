"""The examples and commands of the manual run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess

import pytest
from project import ROOT, Project

from trom.cli import main
from trom.problem import read_problem

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]


def commands(program):
    lines = (shlex.split(line, comments=True) for block in blocks("sh") for line in block.splitlines())
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(ROOT / "examples", tmp_path / "examples")


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.splitlines()[-1][:30])
def test_python_examples(code, examples):
    assert "assert" in code
    exec(code, {})


def test_the_problem_file(examples):
    (text,) = blocks("yaml")
    (examples / "page.yaml").write_text(text)
    assert read_problem(examples / "page.yaml").build().error_estimate < 1e-3


def test_trom_commands(examples):
    statuses = [main(arguments) for arguments in commands("trom")]
    assert len(statuses) > 5
    assert not any(statuses)


@pytest.mark.parametrize("arguments", commands("snakemake"), ids=" ".join)
def test_snakemake_commands_plan_a_run(arguments, tmp_path):
    assert "This was a dry-run" in Project(tmp_path).run("--dry-run", *arguments)


def test_make_targets_exist():
    targets = {target for page in PAGES for target in re.findall(r"(?m)(?:^|`)make (\w+)", page.read_text())}
    assert {"quick", "paper", "test"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
