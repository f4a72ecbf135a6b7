"""Profile intervals against lmfit's and against closed forms."""

import lmfit
import numpy as np
import pytest
from maps import DECAY_BOX, decay, noisy_decay

import trom


@pytest.mark.parametrize("route", ["surrogate", "refined", "model"])
def test_they_are_lmfits(decay_surrogate, route):
    y = noisy_decay(sigma=0.15)
    target, options = {
        "surrogate": (decay_surrogate, {}),
        "refined": (trom.build(decay, DECAY_BOX, nodes=4), {"refine": decay}),
        "model": (decay, {"box": DECAY_BOX}),
    }[route]
    fit = trom.invert(target, y, **options)
    start = lmfit.create_params(**dict(zip(fit.names, fit.x.tolist(), strict=True)))
    minimizer = lmfit.Minimizer(lambda p: decay([p[name].value for name in fit.names]) - y, start)
    theirs = lmfit.conf_interval(minimizer, minimizer.minimize(), sigmas=[0.95])
    expected, ours = (
        np.array([[theirs[name][0][1], theirs[name][2][1]] for name in fit.names]),
        fit.interval(0.95),
    )
    assert np.all(np.abs(ours - expected) < 0.01 * fit.stderr[:, None])
    assert ours[1, 1] - fit.x[1] > 1.03 * (fit.x[1] - ours[1, 0]), (
        "unlike a standard error, it is lopsided"
    )


def test_a_known_noise_level_and_an_open_end():
    surrogate = trom.build(lambda p: p, {"a": (0, 1), "b": (0, 1), "c": (2, 2)}, nodes=2)
    with pytest.warns(UserWarning, match="open for b at its upper bound:"):
        ends = trom.invert(surrogate, [0.5, 0.9, 2], sigma=0.1).interval()
    assert ends == pytest.approx(np.array([[0.304, 0.696], [0.704, 1], [2, 2]]), abs=1e-4)


def test_another_basin_that_fits_is_inside():
    surrogate = trom.build(lambda p: [p[0] ** 2, p[1]], {"a": (-2, 3), "b": (0, 2)}, nodes=3)
    end = np.sqrt(1 + 0.0196)
    assert trom.invert(surrogate, [1, 1], sigma=0.01).interval()[0] == pytest.approx(
        [-end, end], abs=1e-4
    )
