"""The manual's examples run, the tutorial prints what it shows, and the links lead somewhere."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from project import ROOT, Project

from docs.regenerate import PICTURE, STEP, TUTORIAL, printed_by
from trom.cli import main
from trom.problem import read_problem

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d*)?(?:e[-+]\d+)?")

# Rounding differs between processors. It can lead a build to other samples, and so to another
# surrogate that is about as good. The estimates then hardly move, but counts and the surrogate's
# own errors keep only their order of magnitude.
ROUGH = re.compile(
    r"(?:calls of the model:|estimated error:|iterations|evaluations) +(\S+)"
    r"|(\d+) (?:calls of the|rounds)"
    r"|(\d+) +1\.0\d\d$",  # the effective sample size, before R-hat
    re.MULTILINE,
)


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(language, *pages):
    return [
        block
        for page in pages
        for block in re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)
    ]


def commands(program, *pages):
    lines = (
        shlex.split(line, comments=True)
        for block in blocks("sh", *pages)
        for line in block.splitlines()
    )
    return [words[1:] for words in lines if words[:1] == [program]]


def assert_same_output(printed, shown):
    """The same words, and numbers that agree as far as they do on any processor."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    rough = {match.start(match.lastindex) for match in ROUGH.finditer(shown)}
    for new, old in zip(NUMBER.finditer(printed), NUMBER.finditer(shown), strict=True):
        ratio = (float(new[0].replace(",", "")) + 1e-12) / (float(old[0].replace(",", "")) + 1e-12)
        limit = 5 if old.start() in rough else 1.05
        assert 1 / limit < ratio < limit, (
            f"{new[0]} is not {old[0]}; run python docs/regenerate.py\n{printed}"
        )


@pytest.fixture(scope="module")
def built_examples(tmp_path_factory):
    folder = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("built") / "examples")
    assert main(["build", str(folder / "reaction.yaml")]) == 0
    return folder


@pytest.fixture
def examples(built_examples, tmp_path, monkeypatch):
    """A reader's folder after the README's `trom build`."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(built_examples, tmp_path / "examples")


def test_the_tutorial_prints_and_draws_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    steps = list(STEP.finditer(read(TUTORIAL)))
    assert [step["output"] for step in steps if step["output"]] == blocks("text", TUTORIAL)
    for step in steps:
        assert_same_output(printed_by(step["code"], namespace), step["output"] or "")
    assert {path.name for path in Path().glob("*.png")} == set(PICTURE.findall(read(TUTORIAL)))
    lower, upper = namespace["posterior"].interval(0.95).T
    assert all(lower < namespace["truth"]) and all(namespace["truth"] < upper)


@pytest.mark.parametrize(
    "printed", ["beta = 1.2, iterations 4", "beta = 1.1, iterations 40", "b = 1.1, iterations 4"]
)
def test_another_output_is_noticed(printed):
    assert_same_output("beta =  1.11, iterations 9", "beta = 1.1, iterations 4")
    with pytest.raises(AssertionError):
        assert_same_output(printed, "beta = 1.1, iterations 4")


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page != TUTORIAL and (blocks("python", page) or commands("trom", page))
    ],
    ids=name_of,
)
def test_the_examples_of_a_page(page, examples):
    """Its Python comes first, as that may write a file for its commands."""
    for code in blocks("python", page):
        assert re.search(r"(?m)^ *assert ", code), "an example must check its result"
        exec(code, {})
    for arguments in commands("trom", page):
        assert main(arguments) == 0, arguments


def test_no_example_escapes_these_tests():
    languages = {language for page in PAGES for language in re.findall(r"```(\w+)", read(page))}
    assert not languages & {"py", "python3", "pycon", "bash", "shell", "console", "yml"}
    assert {arguments[0] for arguments in commands("trom", *PAGES)} == {
        "build",
        "calibrate",
        "info",
        "invert",
        "sample",
    }
    assert not commands("trom", TUTORIAL)


def test_the_problem_file(examples):
    (text,) = blocks("yaml", *PAGES)
    (examples / "page.yaml").write_text(text)
    assert read_problem(examples / "page.yaml").build().error_estimate < 1e-3


@pytest.mark.posix
@pytest.mark.parametrize("arguments", commands("snakemake", *PAGES), ids=" ".join)
def test_snakemake_commands_plan_a_run(arguments, tmp_path):
    assert "This was a dry-run" in Project(tmp_path).run("--dry-run", *arguments)


@pytest.mark.posix
def test_make_targets_exist():
    targets = {
        target for page in PAGES for target in re.findall(r"(?m)(?:^|`)make (\w+)", read(page))
    }
    assert {"quick", "paper", "test"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", read(target))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
