"""The commands' limits, and where their output can go."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import trom
from trom.cli import main
from trom.errors import ProblemError
from trom.problem import read_problem
from trom.problem.priors import prior_from

PROBLEM = """
title: "A \\e[31m title"
model: m.py:f
parameters: {β: [0, 2]}
observations: {index: well, at: ["a\\x01", b, c], columns: ["A\\x02"]}
surrogate: {nodes: 3, max_calls: 6}
"""
DATA = "run,well,A\x02\n" + "".join(
    f"{run},a\x01,1.01\n{run},b,1.98\n{run},c,3.02\n" for run in ("one", "\x1b[31mtwo")
)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("output")
    (folder / "m.py").write_text("def f(p): return [p[0], 2 * p[0], 3 * p[0]]")
    (folder / "p.yaml").write_text(PROBLEM, encoding="utf-8")
    (folder / "y.csv").write_text(DATA)
    problem = read_problem(folder / "p.yaml")
    problem.build(progress=False).save(folder / "p.npz")
    return folder


@pytest.fixture(autouse=True)
def in_folder(built, monkeypatch):
    monkeypatch.chdir(built)


def test_control_characters_reach_no_report_table_or_picture(built, capsys):
    assert main(["info", "p.npz", "--sensitivity", "--plot", "sobol.svg"]) == 0
    assert main(["invert", "p.npz", "y.csv", "-o", "fits.csv", "--plot", "fit.svg"]) == 0
    assert main(["sample", "p.npz", "y.csv", "--draws", "50", "--plot", "draws.svg"]) == 0
    written = "".join(capsys.readouterr()) + (built / "fits.csv").read_text(encoding="utf-8")
    assert written.count(r"\x1b[31mtwo") >= 3
    assert not set(written) & set("\x01\x02\x1b")
    pictures = list(built.glob("*.svg"))
    assert len(pictures) == 7
    for picture in pictures:
        ElementTree.parse(picture)


@pytest.mark.posix
def test_a_closed_pipe_is_no_error_and_the_table_is_written(built):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "trom", "invert", "p.npz", "y.csv", "-o", "piped.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert done.returncode == 0
    assert "rror" not in done.stderr
    assert (built / "piped.csv").exists()


def test_a_greek_name_reaches_a_stream_that_windows_has_redirected():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(
        [sys.executable, "-m", "trom", "info", "p.npz"], env=environment
    )
    assert "β" in printed.decode("utf-8")


@pytest.mark.parametrize(
    "count", ["1e9", "1000000000", "9" * 23, pytest.param("9" * 5000, id="long")]
)
@pytest.mark.parametrize(
    ("command", "flag", "limit"),
    [
        ("invert", "--max-iter", "1,000,000"),
        ("invert", "--starts", "4,096"),
        ("sample", "--draws", "10,000,000"),
        ("sample", "--chains", "10,000"),
        ("calibrate", "--draws", "10,000,000"),
    ],
)
def test_a_huge_count_names_its_flag_and_limit(command, flag, limit, count, capsys):
    with pytest.raises(SystemExit):
        main([command, "p.npz", "y.csv", flag, count])
    assert capsys.readouterr().err.endswith(f"{flag}: this is above its limit of {limit}\n")


@pytest.mark.parametrize(
    ("function", "keywords", "words"),
    [
        ("invert", {"max_iter": 10**9}, "max_iter is above its limit of 1,000,000"),
        ("invert", {"max_iter": 10**23, "stopping": "paper"}, "max_iter is above"),
        ("invert", {"starts": 10**9}, "starts must be .* to 4096"),
        ("sample", {"draws": 10**12}, "draws is above its limit of 10,000,000"),
        ("sample", {"chains": 10**6}, "chains is above its limit of 10,000"),
        ("sample", {"chains": 10**4, "draws": 10**7}, "chains times draws"),
    ],
)
def test_python_has_the_same_limits(function, keywords, words):
    with pytest.raises(trom.TromError, match=words):
        getattr(trom, function)(trom.load("p.npz"), np.array([1.0, 2, 3]), **keywords)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "observations: {index: t, at: {start: 0, stop: 1, count: 2000000}, columns: A}",
            r"line 3: observations\.at\.count: .* 1000000",
        ),
        ("fit: {max_iter: 1e23}", r"fit\.max_iter: .* 1000000"),
        ("fit: {posterior: {chains: 1e9}}", r"chains: .* 10000"),
        ("fit: {posterior: {priors: {k: [gamma]}}}", "priors.k: gamma takes a, and optionally"),
        ("fit: {calibrate: true, starts: 3}", "drop refine, starts"),
    ],
)
def test_a_problem_file_names_the_key(line, words, tmp_path):
    (tmp_path / "p.yaml").write_text("model: m.py:f\nparameters: {k: [0, 1]}\n" + line)
    with pytest.raises(ProblemError, match=words):
        read_problem(tmp_path / "p.yaml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("β:", "k:", "its parameters are k, and the surrogate's β"),
        ("index: well", "index: site", "its index is 'site', and the surrogate's 'well'"),
        ("b, c]", "d, c]", "entry 2 of its `at` is 'd', and the surrogate's 'b'"),
        ("b, c]", "b]", "its `at` has 2 entries, .* and the surrogate's 3 entries"),
        ("columns: [", "columns: [B, ", "its columns are B, A"),
        ("observations:", "#", "it has no observations"),
    ],
)
def test_a_problem_that_does_not_match_says_what_differs(old, new, words, tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM.replace(old, new), encoding="utf-8")
    with pytest.raises(ProblemError, match=words):
        read_problem(tmp_path / "p.yaml").model_to_refine(trom.load("p.npz"))


def test_priors_by_name():
    assert prior_from(["Log-normal", "0,5", "1"]) == ("lognormal", 0.5, 1)
    assert prior_from(["gamma", "2", "scale=0.25"]).stats() == pytest.approx((0.5, 0.125))
    assert prior_from(["beta", "b=3", "1"]).mean() == pytest.approx(0.25)
    assert prior_from(["uniform", "loc=1", "scale=2"]).support() == (1, 3)


@pytest.mark.parametrize(
    "text", ["uniform 1 2", "gamma 2 a=3", "gamma -1", "gamma 2 rate=1", "poisson 3", "normal 1"]
)
def test_a_doubtful_prior_is_refused(text):
    with pytest.raises(ValueError, match=text.split()[0]):
        prior_from(text.split())
