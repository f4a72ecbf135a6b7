import numpy as np
import pytest

import trom
from benchmarks.measured import BOEHM_SIGMA, NIST, load_case
from trom.problem import read_data
from trom.runners.layout import Layout

# What each of these says is true: see docs/benchmarks/fitting.md.
WARNED = {
    "Bennett5": "y[49] is an outlier",
    "Kirby2": "The residuals follow",
    "Lanczos3": "Another basin",
}


@pytest.mark.filterwarnings("ignore::trom.errors.ToleranceWarning")
@pytest.mark.parametrize("name", [*NIST, "pinene", "influenza"])
def test_published_fits_from_a_box_alone(reference_data, name):
    case = load_case(reference_data, name)
    surrogate = trom.build(
        case.model, case.box, 4, 1e-2, max_calls=150 * case.box.dim, progress=False
    )
    fit = trom.invert(surrogate, case.y, refine=case.model)
    assert fit.success
    assert fit.residual**2 == pytest.approx(case.squares, rel=1e-7)
    assert all(warning.startswith(WARNED[name]) for warning in fit.warnings)
    if name != "Lanczos3":  # whether a search meets one of its mirror images is chance
        assert len(fit.warnings) == (name in WARNED)
    # The exponentials of Lanczos3 may come in any order.
    order = (
        np.argsort(fit.x[1::2]).repeat(2) * 2 + [0, 1] * 3 if name == "Lanczos3" else slice(None)
    )
    # NIST certifies 11 digits; the other two are published to 6 or 7, and their errors to 3.
    assert np.abs((fit.x[order] - case.x) / case.stderr).max() < (1e-4 if name in NIST else 1e-3)
    assert fit.stderr[order] == pytest.approx(case.stderr, rel=5e-4 if name in NIST else 4e-3)


def test_boehms_noise_levels(reference_data):
    case = load_case(reference_data, "Boehm")
    start = [0.03, 1e-5, 0.006, 0.016, 9e4, 1.6e4]
    fit = trom.invert(case.model, case.y, box=case.box, start=start, noise_by="columns")
    assert list(fit.noise_levels.values()) == pytest.approx(BOEHM_SIGMA, rel=2e-3)
    (vague,) = (warning for warning in fit.warnings if "cannot be identified" in warning)
    assert [name in vague for name in ("k_exp_hetero", "k_imp_homo", "k_phos")] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("name", "file", "index", "columns"),
    [
        *(
            (name, f"nist/{name}.dat", "x", ["y"])
            for name in ("BoxBOD", "Chwirut2", "DanWood", "Misra1a", "Rat42")
        ),
        ("pinene", "pinene.csv", "t", ["y1", "y2", "y3", "y4", "y5"]),
        ("influenza", "flu_1978.csv", "day", ["in_bed"]),
    ],
)
def test_their_files_read_as_they_are(reference_data, name, file, index, columns):
    case = load_case(reference_data, name)
    path = reference_data / file
    at = (
        np.loadtxt(path, skiprows=60)[:, 1]
        if index == "x"
        else np.loadtxt(path, delimiter=",", skiprows=1)[:, 0]
    )
    surrogate = trom.build(case.model, case.box, 2)
    surrogate.metadata = Layout(index, at.tolist(), columns).as_metadata()
    assert np.array_equal(read_data(path, surrogate)[0].y, case.y.ravel())
