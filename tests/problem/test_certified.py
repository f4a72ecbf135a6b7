"""What test_measured.py asks of published files, on data that need no folder.

The numbers in CERTIFIED are from the Statistical Reference Datasets for nonlinear regression of
the US National Institute of Standards and Technology (NIST), which certifies the fits to 11
digits.
"""

from typing import NamedTuple

import numpy as np
import pytest
from reading.tables import read_text, surrogate_for
from scipy.optimize import curve_fit

import trom
from benchmarks.accuracy.maps import MAPS
from benchmarks.measured import NIST

pytestmark = pytest.mark.filterwarnings("ignore::trom.errors.ToleranceWarning")


class Certified(NamedTuple):
    bounds: list  # ours: a factor of 2 beyond NIST's starts and estimates
    x: list
    y: list
    estimate: list
    stderr: list
    squares: float


CERTIFIED = {
    "BoxBOD": Certified(
        [(0.5, 428, "log"), (0.27, 2)],
        [1, 2, 3, 5, 7, 10],
        [109, 149, 149, 191, 213, 224],
        [2.1380940889e02, 5.4723748542e-01],
        [1.2354515176e01, 1.0455993237e-01],
        1.1680088766e03,
    ),
    "DanWood": Certified(
        [(0.35, 2), (1.9, 10)],
        [1.309, 1.471, 1.490, 1.565, 1.611, 1.680],
        [2.138, 3.421, 3.597, 4.340, 4.882, 5.660],
        [7.6886226176e-01, 3.8604055871e00],
        [1.8281973860e-02, 5.1726610913e-02],
        4.3173084083e-03,
    ),
    "Misra1a": Certified(
        [(119, 1000), (5e-5, 1.1e-3)],
        [
            77.6,
            114.9,
            141.1,
            190.8,
            239.9,
            289.0,
            332.8,
            378.4,
            434.8,
            477.3,
            536.8,
            593.1,
            689.1,
            760.0,
        ],
        [
            10.07,
            14.73,
            17.94,
            23.93,
            29.61,
            35.18,
            40.02,
            44.82,
            50.76,
            55.05,
            61.01,
            66.40,
            75.47,
            81.78,
        ],
        [2.3894212918e02, 5.5015643181e-04],
        [2.7070075241e00, 7.2668688436e-06],
        1.2455138894e-01,
    ),
    "Rat42": Certified(
        [(36, 200), (0.5, 5.3), (0.033, 0.2)],
        [9, 14, 21, 28, 42, 57, 63, 70, 79],
        [8.93, 10.80, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08],
        [7.2462237576e01, 2.6180768402e00, 6.7359200066e-02],
        [1.7340283401e00, 8.8295217536e-02, 3.4465663377e-03],
        8.0565229338e00,
    ),
}


def assert_found_from_the_box_alone(model, box, y, estimate, stderr, squares):
    surrogate = trom.build(model, box, 4, 1e-2, max_calls=150 * box.dim, progress=False)
    fit = trom.invert(surrogate, y, refine=model)
    assert fit.success
    assert fit.warnings == []
    assert fit.residual**2 == pytest.approx(squares, rel=1e-7)
    assert np.abs((fit.x - estimate) / stderr).max() < 1e-3
    assert fit.stderr == pytest.approx(stderr, rel=5e-4)


@pytest.mark.parametrize("name", CERTIFIED)
def test_certified_fits(name):
    bounds, x, y, *certified = CERTIFIED[name]
    assert_found_from_the_box_alone(
        lambda b: NIST[name](b, np.array(x)), trom.Box(bounds), y, *certified
    )


@pytest.mark.parametrize(
    ("name", "truth", "noise"),
    [("pinene", [6e-5, 3e-5, 2e-5, 3e-4, 4e-5], 0.7), ("influenza", [1.7, 0.44], 18)],
)
def test_differential_equations_are_fitted_as_scipy_fits_them_from_the_truth(name, truth, noise):
    def model(p):
        return MAPS[name](p[None])[0]

    clean = model(np.array(truth))
    y = clean + noise * np.random.default_rng(0).standard_normal(clean.shape)
    factors, covariance = curve_fit(
        lambda _, *p: model(np.multiply(p, truth)), None, y, [1] * len(truth), ftol=1e-14
    )
    estimate = factors * truth
    stderr = np.sqrt(np.diag(covariance)) * truth
    assert_found_from_the_box_alone(
        model, MAPS[name].box, y, estimate, stderr, np.sum((model(estimate) - y) ** 2)
    )


def test_a_table_in_nists_form_is_found_below_its_prose(tmp_path):
    _, x, y, *_ = CERTIFIED["Misra1a"]
    prose = """
Name:          Uptake            (uptake.dat)
               Data              (lines 18 to 31)

Description:   A volume, measured at 14 pressures, which rises
               towards a limit.

Data:          1 Response  (y = volume)
               1 Predictor (x = pressure)

               y = b1*(1-exp[-b2*x])  +  e

  b1 =   500         250           2.4E+02  2.7E+00
  b2 =     0.0001      0.0005      5.5E-04  7.3E-06

Number of Observations:                            14

Data:   y               x
"""
    table = "".join(f"{value:11.2f}E0{place:10.1f}E0\n" for value, place in zip(y, x, strict=True))
    (data,) = read_text(tmp_path, prose.lstrip() + table, surrogate_for("x", x, ["y"]))
    assert data.y.tolist() == y


def test_a_column_that_the_model_lacks_is_left_out(tmp_path):
    content = "day,in_bed,convalescent\n1,2,0\n2,9,0\n3,30,4\n"
    (data,) = read_text(tmp_path, content, surrogate_for("day", [1, 2, 3], ["in_bed"]))
    assert data.y.tolist() == [2, 9, 30]


def test_unknown_noise_levels_with_rates_that_the_data_cannot_see():
    """Two lines through 0, whose levels have a closed form. The fast rate has died out by then."""
    times = np.linspace(1, 5, 30)

    def model(p):
        return np.column_stack([p[0] * times + np.exp(-p[2] * times), p[1] * times])

    y = np.outer(times, [2, 30]) + [0.1, 3] * np.random.default_rng(0).standard_normal((30, 2))
    slopes = times @ y / (times @ times)
    box = trom.Box(
        {"first": (1e-5, 1e5, "log"), "second": (1e-5, 1e5, "log"), "fast": (50, 1e5, "log")}
    )
    fit = trom.invert(model, y, box=box, start=[1, 10, 1e3], noise_by="columns")
    levels = np.sqrt(np.mean((y - np.outer(times, slopes)) ** 2, axis=0))
    assert fit.x[:2] == pytest.approx(slopes, rel=1e-6)
    assert list(fit.noise_levels.values()) == pytest.approx(levels, rel=1e-6)
    assert [warning for warning in fit.warnings if warning.startswith("fast cannot be identified")]
