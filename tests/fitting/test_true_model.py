"""The solver on a model, and `refine`."""

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, Recorded, decay, decay_jacobian, noisy_decay
from scipy.optimize import least_squares

import trom
from trom import errors
from trom.core.differences import difference_jacobian

Y = noisy_decay()
BEST = least_squares(
    lambda p: decay(p) - Y, DECAY_TRUTH, decay_jacobian, xtol=1e-15, ftol=1e-15, gtol=1e-15
).x


@pytest.fixture(scope="module")
def coarse():
    return trom.build(decay, DECAY_BOX, 4, 1e-2)


def test_a_curved_valley_takes_fewer_calls_than_scipy():
    def model(p):
        return p[0] * (p[1] + TIMES) ** -p[2]

    box, y = trom.Box([(100, 4000), (10, 60), (0.4, 2)]), model([1500, 25, 1.1])
    fit, theirs = trom.invert(model, y, box=box, start=box.centre), Recorded(model)
    least_squares(lambda p: theirs(p) - y, box.centre, bounds=(box.lower, box.upper))
    assert fit.x == pytest.approx([1500, 25, 1.1], rel=1e-6)
    assert fit.model_calls < min(400, len(theirs.points))
    on_surrogate = trom.invert(
        trom.build(model, box, [2, 60, 60], 1e-13, order=10), y, start=box.centre
    )
    assert on_surrogate.x == pytest.approx([1500, 25, 1.1], rel=1e-3)


@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.parametrize("stopping", ["relative", "paper"])
def test_a_failure_shortens_the_step(raises, stopping):
    def model(p):
        if p[1] < 0.79:
            failures.append(p)
            return 1 / 0 if raises else np.full(40, np.nan)
        return decay(p)

    failures, box = [], {"a": (2.1, 2.1), "k": (0.1, 3), "c": (0.3, 0.3)}
    fit = trom.invert(model, decay(DECAY_TRUTH), box=box, start=[2.1, 2.9, 0.3], stopping=stopping)
    assert failures
    assert fit.x == pytest.approx(DECAY_TRUTH, rel=1e-6)


def test_a_model_that_never_works_is_an_error_with_its_cause(coarse):
    with pytest.raises(errors.ModelError, match=r"every start.*ZeroDivisionError"):
        trom.invert(coarse, Y, refine=lambda p: 1 / 0)


def test_a_wide_box_changes_nothing():
    fit = trom.invert(decay, Y, box=[(0.5, 4), (0, 1e8), (-1e6, 1e6)], start=[1, 1, 0])
    assert fit.x == pytest.approx(BEST, rel=1e-6)
    assert fit.stderr == pytest.approx(trom.invert(decay, Y, box=DECAY_BOX).stderr, rel=1e-5)
    assert fit.warnings == []


def test_a_wide_box_and_a_large_offset_at_once():
    fit = trom.invert(
        lambda p: 1e5 + decay(p), 1e5 + Y, box=[(0.5, 4), (0, 1e8), (-1, 1)], start=[1, 1, 0]
    )
    assert fit.x == pytest.approx(BEST, rel=1e-4)


@pytest.mark.parametrize("offset", [0.0, 1e-13, 1e-5])
def test_differences_resolve_a_parameter_at_or_near_zero(offset):
    point = np.array([2.1, 0.8, offset])
    found = difference_jacobian(lambda points: np.array(list(map(decay, points))), DECAY_BOX, point)
    assert found == pytest.approx(decay_jacobian(point), rel=1e-6, abs=1e-7)


def test_a_good_surrogate_spares_the_differences(decay_surrogate):
    fit = trom.invert(decay_surrogate, Y, refine=decay)
    assert fit.x == pytest.approx(BEST, rel=1e-8)
    assert fit.model_calls <= 20
    assert not fit.surrogate_shift.any()


@pytest.mark.parametrize("vectorized", [None, True])
def test_a_vectorized_model(coarse, vectorized):
    def batch(points):
        sizes.append(len(points))
        return points[:, :1] * np.exp(-points[:, 1:2] * TIMES) + points[:, 2:]

    sizes = []
    assert trom.invert(coarse, Y, refine=batch, vectorized=vectorized).x == pytest.approx(
        BEST, rel=1e-7
    )
    assert max(sizes) >= 6


@pytest.mark.parametrize("stopping", ["relative", "paper"])
def test_the_budget_is_kept_and_its_end_reported(stopping):
    for budget in (9, 14, 20):
        model = Recorded(decay)
        fit = trom.invert(
            model, Y, box=DECAY_BOX, start=DECAY_BOX.upper, max_calls=budget, stopping=stopping
        )
        assert len(model.points) == fit.model_calls <= budget
        assert not fit.success
        assert "raise max_calls" in fit.warnings[-1]
    with pytest.raises(errors.OptionError, match="max_calls=2 does not allow"):
        trom.invert(decay, Y, box=DECAY_BOX, max_calls=2, stopping=stopping)
    with pytest.raises(errors.OptionError, match="choice of lambda"):
        trom.invert(decay, Y, box=DECAY_BOX, noise=0.03, max_calls=50, stopping=stopping)
    robust = trom.invert(decay, Y, box=DECAY_BOX, loss="huber", max_calls=45, stopping=stopping)
    assert (robust.model_calls <= 45, robust.success) == (True, False)


def test_refining_overrules_a_surrogate_that_ranks_a_false_minimum_first():
    def model(p, tilt=0.05):
        return np.cos(p[0] * TIMES) + tilt * p[0]

    misleading = trom.build(lambda p: model(p, -0.05), {"omega": (-2, 2)}, 81, 1e-8, order=5)
    y = model([1.3]) + 0.01 * np.random.default_rng(0).standard_normal(40)
    misleading.observation_errors = np.full(40, 0.12)
    assert trom.invert(misleading, y).x[0] < 0
    fit = trom.invert(misleading, y, refine=model)
    assert fit.x == pytest.approx([1.3], abs=0.01)
    assert fit.warnings == []  # on the true model the other minimum is no rival
    loyal = trom.invert(misleading, y, start=[-1.2], refine=model)
    assert loyal.x[0] < 0
    assert loyal.warnings[0].startswith("Another basin fits better: omega=1.")


@pytest.mark.parametrize("loss", ["linear", "huber"])
def test_a_rival_on_the_true_model_is_reported(loss):
    def model(p):
        return np.cos(p[0] * TIMES)

    y = model([1.3]) + 0.01 * np.random.default_rng(0).standard_normal(40)
    (warning,) = trom.invert(
        trom.build(model, {"omega": (-2, 2)}, 9), y, refine=model, loss=loss
    ).warnings
    assert warning.startswith("Another basin fits about as well")


def test_a_model_alone_tries_several_starts():
    def model(p):
        return np.sin(p[0] * TIMES)

    y, box = model([1.0]), [(0.2, 9)]
    assert trom.invert(model, y, box=box, starts=1).residual > 1
    assert trom.invert(model, y, box=box).x == pytest.approx([1.0])


@pytest.mark.parametrize("refine", [None, decay])
@pytest.mark.parametrize(
    "box", [{"amplitude": 2.0}, trom.Box(DECAY_BOX.bounds() | {"amplitude": (2, 2)})], ids=type
)
def test_a_box_fixes_a_parameter_without_a_new_build(decay_surrogate, box, refine):
    peer = least_squares(lambda p: decay([2.0, *p]) - Y, DECAY_TRUTH[1:], xtol=1e-14, ftol=1e-14)
    fit = trom.invert(decay_surrogate, Y, box=box, refine=refine)
    assert (fit.x[0], fit.stderr[0]) == (2.0, 0.0)
    assert fit.x[1:] == pytest.approx(peer.x, rel=1e-4)
    errors = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)) * 2 * peer.cost / 38)
    assert fit.stderr[1:] == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"stopping": "paper"}, {"refine": decay}], ids=list)
def test_a_box_narrows(decay_surrogate, options):
    fit = trom.invert(decay_surrogate, Y, box={"rate": (0.2, 0.77)}, **options)
    assert fit.x[1] == 0.77
    assert fit.warnings[0].startswith("rate is on its upper bound, 0.77")
    fixed = trom.invert(
        decay_surrogate, Y, box=dict(zip(DECAY_BOX.names, DECAY_TRUTH, strict=True)), **options
    )
    assert fixed.residual == pytest.approx(np.linalg.norm(decay(DECAY_TRUTH) - Y), rel=1e-3)
    assert fixed.warnings == []


@pytest.mark.parametrize(
    ("box", "error", "words"),
    [
        ({"rate": (0.01, 1)}, errors.OutsideBoxError, "can only narrow"),
        ({"k": 1}, errors.BoxError, "names 'k'"),
    ],
)
def test_a_box_cannot_widen(decay_surrogate, box, error, words):
    with pytest.raises(error, match=words):
        trom.invert(decay_surrogate, Y, box=box)
