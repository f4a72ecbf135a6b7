"""From `<0.1` in a file to the estimate, against scipy on the censored likelihood."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import trom
from trom.cli import main
from trom.problem import read_data
from trom.runners.layout import Layout

TIMES = np.array([0.5, 1, 2, 3, 4, 5, 6])
CELLS = [">1.5", "1.28", "0.71", "0.45", "<0.1", "< 0.1", "<0.1"]
VALUES = np.array([float(cell.strip("<> ")) for cell in CELLS])
SIGMA = 0.05


def decay(p):
    return p[0] * np.exp(-p[1] * TIMES)


def cost(p):
    z = (VALUES - decay(p)) / SIGMA
    return -norm.logsf(z[0]) - norm.logpdf(z[1:4]).sum() - norm.logcdf(z[4:]).sum()


def test_limits_in_a_file_enter_the_likelihood(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    surrogate = trom.build(decay, {"a": (1, 4), "k": (0.2, 1.2)}, nodes=[2, 24], tol=1e-9, order=6)
    surrogate.metadata = Layout("time", TIMES.tolist(), ["y"]).as_metadata()
    surrogate.save("decay.npz")
    rows = [f"{time},{cell}" for time, cell in zip(TIMES, CELLS, strict=True)]
    (tmp_path / "data.csv").write_text("\n".join(["time,y", *rows]))
    right = minimize(cost, [2, 0.6], method="Nelder-Mead", options={"xatol": 1e-8}).x

    def by_command(*flags):
        assert main(["invert", "decay.npz", "data.csv", "--json", f"--sigma={SIGMA}", *flags]) == 0
        (record,) = json.loads(capsys.readouterr().out)
        return record["x"]

    assert by_command("--censored") == pytest.approx(right, rel=1e-3)
    assert by_command() != pytest.approx(right, rel=0.05)
    (data,) = read_data("data.csv", surrogate, censored=True)
    assert trom.invert(surrogate, data, sigma=SIGMA).x == pytest.approx(right, rel=1e-3)
