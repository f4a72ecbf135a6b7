import pickle
import tracemalloc

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, decay, noisy_decay

import trom
from trom import errors
from trom.api import many

COVARIANCE = 4e-4 * 0.5 ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))


@pytest.fixture
def data():
    return np.array([noisy_decay(seed) for seed in range(6)])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lam": 0.5, "start": DECAY_TRUTH},
        {"start": DECAY_TRUTH, "starts": 3},
        {"noise": 0.03},
        {"weights": 1 + TIMES},
        {"sigma": 0.01},
        {"covariance": COVARIANCE},
        {"loss": "huber"},
        {"noise_by": TIMES > 2},
        {"box": {"offset": 0.3}},
        {"stopping": "paper"},
        {"refine": decay},
    ],
    ids="+".join,
)
def test_a_batch_equals_a_loop(decay_surrogate, data, options):
    data[[1, 4], 3] = data[2, 5] = np.nan
    data[3, 20] += 1
    fits = trom.invert_many(decay_surrogate, data, **options)
    single = [trom.invert(decay_surrogate, y, **options) for y in data]
    for name in (
        "x",
        "stderr",
        "surrogate_shift",
        "correlation",
        "sigma",
        "residual",
        "lam",
        "success",
        "trusted",
    ):
        assert np.allclose(
            getattr(fits, name), [getattr(fit, name) for fit in single], rtol=1e-4
        ), name
    assert [fit.warnings for fit in fits] == [fit.warnings for fit in single]
    assert trom.invert_many(decay_surrogate, data[:0], **options).x.shape == (0, 3)


def test_a_model_alone(data):
    fits = trom.invert_many(decay, data[:2], box=DECAY_BOX)
    assert fits.x[1] == pytest.approx(trom.invert(decay, data[1], box=DECAY_BOX).x)


@pytest.mark.parametrize("order", "CF")
def test_an_image_with_its_own_starts_and_noise(decay_surrogate, data, order):
    sigma = np.linspace(0.02, 0.07, 6)
    image, starts = np.array(data.reshape(2, 3, 40), order=order), np.tile(DECAY_TRUTH, (2, 3, 1))
    fits = trom.invert_many(decay_surrogate, image, start=starts, sigma=sigma.reshape(2, 3, 1))
    assert (fits.x.shape, fits.trusted.shape, fits.names) == ((2, 3, 3), (2, 3), DECAY_BOX.names)
    alone = trom.invert(decay_surrogate, data[5], start=DECAY_TRUTH, sigma=sigma[5])
    for fit in (fits[1, 2], fits[1][2], fits[-1, -1], fits[:, 2][1], fits[fits.trusted][5]):
        assert np.r_[fit.x, fit.stderr] == pytest.approx(np.r_[alone.x, alone.stderr], rel=1e-6)
        # An interval fits the data again, so it shows that each part still knows its own row.
        assert fit.interval() == pytest.approx(alone.interval(), rel=1e-5)
    frame = fits.to_frame()
    assert frame.loc[(1, 2), "rate_stderr"] == fits.stderr[1, 2, 1]
    assert str(pickle.loads(pickle.dumps(fits))[1, 2]) == str(fits[1, 2])


def test_bad_rows_are_flagged_and_the_others_go_on(decay_surrogate, data):
    sigma, clean = np.full(data.shape, 0.02), trom.invert_many(decay_surrogate, data, sigma=0.02)
    data[1], data[2, 0], sigma[3, 7], data[4] = np.nan, np.inf, 0, 1e200
    fits = trom.invert_many(decay_surrogate, data, sigma=sigma)
    assert (
        fits.trusted.tolist() == fits.success.tolist() == [True, False, False, False, False, True]
    )
    assert np.array_equal(fits.reasons["not fitted"], np.isnan(fits.x).all(axis=1))
    assert fits.x[[0, 5]] == pytest.approx(clean.x[[0, 5]], rel=1e-6)
    for row, words in enumerate(("no observations", "infinite", "sigma above 0", "too large"), 1):
        assert words in fits[row].warnings[0]
        assert words in str(fits[row])
    assert "not fitted      4" in str(fits)
    assert fits.to_frame().reasons.tolist() == ["", *["not fitted"] * 4, ""]


def test_a_model_that_fails_for_one_data_set_spares_the_others(decay_surrogate):
    data = [decay([3.5, 0.8, 0.3]), decay(DECAY_TRUTH), decay([3.5, 0.8, 0.3])]
    for starts, words in (
        (None, "where the model begins to fail"),
        (1, "model failed at every start"),
    ):
        fits = trom.invert_many(
            decay_surrogate, data, refine=lambda p: decay(p) if p[0] < 3 else 1 / 0, starts=starts
        )
        assert fits.success.tolist() == [False, True, False]
        assert words in fits[0].message
    with pytest.raises(errors.ModelError, match="ZeroDivisionError"):
        trom.invert_many(decay_surrogate, data, refine=lambda p: 1 / 0)


def test_masks_are_kept(decay_surrogate, data):
    gapped = np.where(np.arange(40) == 5, np.nan, data)
    masked = np.ma.masked_greater(np.nan_to_num(gapped, nan=1e3), 100)
    wanted = trom.invert_many(decay_surrogate, gapped).x
    for form in (masked, list(masked), [list(masked[:3]), list(masked[3:])]):
        assert np.array_equal(trom.invert_many(decay_surrogate, form).x.reshape(6, 3), wanted)


def test_threads_give_the_same_results_and_progress_is_shown(
    decay_surrogate, data, monkeypatch, capsys
):
    monkeypatch.setattr(many, "_BLOCK_ROWS", 7)
    monkeypatch.setattr(many, "_QUIET_SECONDS", 0)
    data = np.tile(data, (20, 1))
    one = trom.invert_many(decay_surrogate, data, progress=False)
    assert not capsys.readouterr().err
    assert trom.invert_many(decay_surrogate, data, workers=2).to_frame().equals(one.to_frame())
    assert "120/120" in capsys.readouterr().err


def test_a_mapped_file_is_never_copied_whole(decay_surrogate, data, tmp_path, monkeypatch):
    monkeypatch.setattr(many, "_BLOCK_ROWS", 64)
    np.save(tmp_path / "data.npy", np.asfortranarray(np.tile(data, (1500, 1, 1))))
    mapped = np.load(tmp_path / "data.npy", mmap_mode="r")
    trom.invert_many(decay_surrogate, data)
    tracemalloc.start()
    fits = trom.invert_many(decay_surrogate, mapped)
    results, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - results < mapped.nbytes / 2
    assert fits.x[-1] == pytest.approx(trom.invert_many(decay_surrogate, data).x)


def test_a_parameter_keeps_its_name_in_the_frame(data):
    surrogate = trom.build(decay, {"sigma": (0.5, 4), "rate": (0.1, 3), "trusted": (-1, 1)}, 4)
    fits = trom.invert_many(surrogate, data)
    assert np.array_equal(
        fits.to_frame()[["sigma", "fit_sigma"]], np.column_stack([fits.x[:, 0], fits.sigma])
    )


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"Y": np.ones((40, 6))}, errors.ShapeError, r"give \(B, 40\)"),
        ({"start": np.tile(DECAY_TRUTH, (5, 1))}, errors.ShapeError, "one for each"),
        ({"sigma": np.ones(6)}, errors.ShapeError, r"broadcasts to \(6, 40\)"),
        ({"sigma": 0.0}, errors.DataError, "sigma above 0"),
        ({"sigmas": 1}, TypeError, "sigmas"),
        ({"workers": 0}, errors.OptionError, "workers"),
    ],
)
def test_a_mistake_for_all_rows_is_an_error(decay_surrogate, data, change, error, words):
    with pytest.raises(error, match=words):
        trom.invert_many(decay_surrogate, **{"Y": data} | change)
