import numpy as np
import pytest

import trom
from benchmarks.measured import NAMES, load_case
from trom.data.layout import Layout
from trom.problem import read_data


@pytest.mark.parametrize("name", NAMES)
def test_published_fits_from_a_box_alone(reference_data, name):
    case = load_case(reference_data, name)
    fit = trom.invert(trom.build(case.model, case.box, case.nodes), case.y, refine=case.model)
    assert fit.success
    assert fit.warnings == []
    # NIST certifies 11 digits; the other two are published to 6 or 7, and their errors to 3.
    digits, error_digits = (2e-6, 4e-3) if name in ("pinene", "influenza") else (5e-7, 5e-4)
    assert fit.x == pytest.approx(case.x, rel=digits)
    assert fit.stderr == pytest.approx(case.stderr, rel=error_digits)
    if squares := {"pinene": 19.872167, "influenza": 4121.9415}.get(name):
        assert fit.residual**2 == pytest.approx(squares, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "file", "index", "columns"),
    [
        *((name, f"nist/{name}.dat", "x", ["y"]) for name in NAMES[:5]),
        ("pinene", "pinene.csv", "t", ["y1", "y2", "y3", "y4", "y5"]),
        ("influenza", "flu_1978.csv", "day", ["in_bed"]),
    ],
)
def test_their_files_read_as_they_are(reference_data, name, file, index, columns):
    case, path = load_case(reference_data, name), reference_data / file
    at = np.loadtxt(path, skiprows=60)[:, 1] if index == "x" else np.loadtxt(path, delimiter=",", skiprows=1)[:, 0]
    surrogate = trom.build(case.model, case.box, 2)
    surrogate.metadata = Layout(index, at.tolist(), columns).as_metadata()
    assert np.array_equal(read_data(path, surrogate)[0].y, case.y)
