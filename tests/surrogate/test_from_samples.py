import numpy as np
import pandas as pd
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, decay, relative_error

import trom
from trom import errors
from trom.adaptive.regression import fit

pytestmark = pytest.mark.filterwarnings("error")

POINTS, OTHERS = np.split(DECAY_BOX.sample(560, np.random.default_rng(0)), [60])
VALUES, TRUTH = (np.array([decay(p) for p in points]) for points in (POINTS, OTHERS))


def test_frames_are_read_by_name_and_the_result_fits_data():
    points = pd.DataFrame(POINTS, columns=DECAY_BOX.names)[["offset", "rate", "amplitude"]]
    surrogate = trom.from_samples(points, pd.DataFrame(VALUES).add_prefix("t"), DECAY_BOX)
    assert relative_error(surrogate(OTHERS), TRUTH) < min(1e-3, 3 * surrogate.rms_error)
    assert surrogate.output_form.at[:2] == ("t0", "t1")
    assert trom.invert(surrogate, decay(DECAY_TRUTH)).x == pytest.approx(DECAY_TRUTH, abs=1e-3)


def test_noise_is_averaged_and_repeats_do_not_flatter_the_claim():
    noisy = VALUES + 0.01 * np.random.default_rng(1).standard_normal(VALUES.shape)
    surrogate = trom.from_samples(np.vstack([POINTS] * 2), np.vstack([noisy] * 2), DECAY_BOX)
    assert (
        relative_error(surrogate(OTHERS), TRUTH)
        < relative_error(noisy, VALUES)
        < surrogate.rms_error
    )


def test_one_parameter_one_output_and_no_box():
    x = np.linspace(1, 3, 20)
    surrogate = trom.from_samples({"k": x}, np.log(x))
    assert surrogate.box.bounds() == {"k": (1, 3)}
    assert surrogate([2.22]) == pytest.approx([np.log(2.22)], rel=1e-5)


def test_samples_in_a_part_of_the_box_are_no_evidence_for_the_rest():
    x, everywhere = np.linspace(0, 0.4, 30), np.linspace(0, 1, 200)[:, None]
    with pytest.warns(errors.ToleranceWarning) as caught:
        surrogate = trom.from_samples(x, np.abs(np.sin(9 * x)), [(0, 1)])
    assert "cover 40% of the range of p1" in str(caught[0].message)
    assert (
        relative_error(surrogate(everywhere), np.abs(np.sin(9 * everywhere)))
        < 3 * surrogate.rms_error
    )


def test_more_samples_than_one_process_takes(monkeypatch):
    monkeypatch.setattr(fit, "MOST_POINTS", 50)
    surrogate = trom.from_samples(POINTS, VALUES, DECAY_BOX)
    assert relative_error(surrogate(OTHERS), TRUTH) < min(1e-3, 3 * surrogate.rms_error)


def test_failed_runs():
    values = np.where(POINTS[:, 2:] > 0.7, np.nan, VALUES)
    with pytest.raises(errors.DataError, match='failures="skip"'):
        trom.from_samples(POINTS, values, DECAY_BOX)
    with pytest.warns(errors.ToleranceWarning, match="offset from 0.7"):
        surrogate = trom.from_samples(POINTS, values, DECAY_BOX, failures="skip")
    assert np.array_equal(surrogate.near_failures(POINTS), POINTS[:, 2] > 0.7)


@pytest.mark.parametrize("container", [np.ma.stack, list])
def test_masked_values_are_failed_runs(container):
    values = VALUES[:20].copy()
    values[5, 3] = -9999
    masked = container(np.ma.masked_equal(values, -9999))
    with pytest.raises(errors.DataError, match="masked, first row 5"):
        trom.from_samples(POINTS[:20], masked, DECAY_BOX)
    with pytest.warns(errors.ToleranceWarning, match="failed: 1 of 20"):
        surrogate = trom.from_samples(POINTS[:20], masked, DECAY_BOX, failures="skip")
    assert surrogate.failed_points == pytest.approx(POINTS[5:6])
    assert relative_error(surrogate(OTHERS), TRUTH) < 0.05


@pytest.mark.parametrize(
    ("points", "values", "error", "words"),
    [
        (POINTS, VALUES[1:], errors.ShapeError, r"give \(60, N_obs\)"),
        (POINTS[:, :2], VALUES, errors.ShapeError, "points has shape"),
        (POINTS * 2, VALUES, errors.OutsideBoxError, "widen the box"),
        (np.ma.masked_equal(POINTS, POINTS[0, 0]), VALUES, trom.TromError, "points"),
        (POINTS[[0, 1] * 30], VALUES, errors.DataError, "2 distinct points"),
        (POINTS * [1, 1, 0], VALUES, errors.DataError, "same offset"),
        (pd.DataFrame(POINTS)[::-1], pd.DataFrame(VALUES), errors.DataError, "different labels"),
    ],
)
def test_bad_samples_say_what_to_change(points, values, error, words):
    with pytest.raises(error, match=words):
        trom.from_samples(points, values, DECAY_BOX)
