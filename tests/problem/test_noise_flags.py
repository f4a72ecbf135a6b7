"""Likelihoods, limits, priors and sensitivities in the commands, against independent values."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

from trom.cli import main
from trom.problem import read_problem

TIMES = np.array([0, 1, 2, 3, 4, 5, 6, 8])
COUNTS = np.array([43, 22, 17, 7, 6, 1, 3, 0])
LIMIT = 5
SIGMA = 0.2  # of log y
PROBLEM = f"""
model: m.py:f
parameters: {{a: [5, 100], k: [0.1, 2, log]}}
observations: {{index: time, at: {TIMES.tolist()}, columns: [N]}}
surrogate: {{nodes: 20, order: 5, tol: 1e-8}}
"""


def decay(a, k):
    return a * np.exp(-k * TIMES)


def poisson_cost(p):
    return -stats.poisson.logpmf(COUNTS, decay(*p)).sum()


def censored_cost(p):
    noise = stats.lognorm(SIGMA, scale=decay(*p))
    return -np.where(COUNTS < LIMIT, noise.logcdf(LIMIT), noise.logpdf(COUNTS)).sum()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noise")
    (folder / "m.py").write_text("import numpy as np\ndef f(p, t): return p[0] * np.exp(-p[1] * t)")
    (folder / "p.yaml").write_text(PROBLEM)
    limited = [f"<{LIMIT}" if count < LIMIT else count for count in COUNTS]
    for name, cells in {"counts.csv": COUNTS, "limits.csv": limited}.items():
        rows = [f"{time},{cell}\n" for time, cell in zip(TIMES, cells, strict=True)]
        (folder / name).write_text("time,N\n" + "".join(rows))
    read_problem(folder / "p.yaml").build(progress=False).save(folder / "p.npz")
    return folder


@pytest.fixture
def result(built, monkeypatch, capsys):
    monkeypatch.chdir(built)

    def run(line):
        assert main([*line.split(), "--json"]) == 0
        (record,) = json.loads(capsys.readouterr().out)
        return record

    return run


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ("counts.csv --likelihood poisson", poisson_cost),
        (f"limits.csv --likelihood lognormal --sigma {SIGMA} --censored", censored_cost),
    ],
)
def test_a_fit_maximises_the_stated_likelihood(flags, cost, result):
    best = optimize.minimize(cost, [40, 0.5], method="Nelder-Mead", tol=1e-9)
    assert result(f"invert p.npz {flags}")["x"] == pytest.approx(best.x, rel=1e-4)


def test_a_picture_does_not_show_limits_as_measurements(result, monkeypatch):
    figures = []
    monkeypatch.setattr("trom.problem.plot.save_figure", lambda _, figure: figures.append(figure))
    result("invert p.npz limits.csv --censored --plot fit.png")
    top, bottom = figures[0].axes
    heights = {line.get_marker(): line.get_ydata() for line in top.lines}
    assert heights["v"].tolist() == [LIMIT] * 3
    for points in (heights["o"], bottom.lines[0].get_ydata()):
        assert np.array_equal(np.isnan(points), COUNTS < LIMIT)


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("sample p.npz counts.csv --likelihood poisson --prior a=gamma:20 --box k=0.5", ""),
        (
            "calibrate keys.yaml counts.csv --quiet",
            "fit: {likelihood: poisson, box: {k: 0.5}, posterior: {priors: {a: [gamma, 20]}}}",
        ),
    ],
)
def test_a_gamma_prior_on_counts_gives_the_conjugate_posterior(line, keys, result, built):
    (built / "keys.yaml").write_text(PROBLEM + keys)
    exact = stats.gamma(20 + COUNTS.sum(), scale=1 / (1 + decay(1, 0.5).sum()))
    record = result(line)
    posterior = record.get("posterior", record)
    assert posterior["mean"][0] == pytest.approx(exact.mean(), abs=0.1 * exact.std())
    assert posterior["std"][0] == pytest.approx(exact.std(), rel=0.05)


def test_info_shows_the_sobol_indices(built, capsys):
    a = np.linspace(5, 100, 801)[:, None, None]
    k = np.geomspace(0.1, 2, 801)[:, None]
    outputs = decay(a, k)
    shares = [outputs.mean(axis=axis).var(axis=0).sum() for axis in (1, 0)]
    alone = np.array(shares) / outputs.var(axis=(0, 1)).sum()
    assert main(["info", str(built / "p.npz"), "--sensitivity"]) == 0
    lines = capsys.readouterr().out.partition("alone")[2].splitlines()
    shown = {words[0]: words[1] for words in map(str.split, lines) if len(words) > 1}
    assert [float(shown[name]) for name in "ak"] == pytest.approx(alone, abs=0.003)
