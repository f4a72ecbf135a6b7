"""Rank-normalised split R-hat and the bulk effective sample size of Vehtari et al. (2021), as ArviZ computes them."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from trom._support.arrays import Array


def ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """Each (D,), for (chains, draws, D). A parameter that never moved has no effective samples."""
    half, results = draws.shape[1] // 2, []
    for values in np.moveaxis(np.concatenate([draws[:, :half], draws[:, -half:]]), 2, 0):
        if not np.ptp(values, axis=1).any():
            results.append((0.0, np.inf))
            continue
        bulk, tails = _normal_scores(values), _normal_scores(np.abs(values - np.median(values)))
        results.append((_effective_size(bulk), max(_rhat(bulk), _rhat(tails))))
    ess, rhat = np.array(results).T
    return ess, rhat


def _normal_scores(values: Array) -> Array:
    """The normal quantiles of the ranks. Ties, which every rejected step leaves, share their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return _quantiles(values.size)[2 * np.cumsum(counts) - counts - 1][which].reshape(values.shape)


@lru_cache(2)
def _quantiles(size: int) -> Array:
    """For the ranks 1, 1.5, 2, ..., size."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _rhat(chains: Array) -> float:
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt((length - 1) / length + chains.mean(axis=1).var(ddof=1) / (within + 1e-300)))


def _effective_size(chains: Array) -> float:
    """The autocorrelations are summed in pairs, for as long as those are positive, and made to fall (Geyer)."""
    length = chains.shape[1]
    spectra = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0))[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + chains.mean(axis=1).var(ddof=1))
    correlations[0] = 1
    pairs = correlations[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + max(correlations[2 * count], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
