"""Rank-normalised split R-hat and the bulk effective sample size of Vehtari et al. (2021).

The values are those that ArviZ computes, which takes two seconds to import.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from trom._support.arrays import Array


def ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """Each (D,), for (chains, draws, D). A parameter that never moved has no effective samples."""
    _, length, dim = draws.shape
    half = length // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    ess = np.zeros(dim)
    rhat = np.full(dim, np.inf)
    for axis in range(dim):
        values = halves[:, :, axis]
        if np.ptp(values, axis=1).any():
            bulk = _normal_scores(values)
            tails = _normal_scores(np.abs(values - np.median(values)))
            ess[axis] = _effective_size(bulk)
            rhat[axis] = max(_rhat(bulk), _rhat(tails))
    return ess, rhat


def _normal_scores(values: Array) -> Array:
    """The normal quantiles of the ranks. Ties, as rejected steps leave, share their mean."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    twice_the_ranks = 2 * np.cumsum(counts) - counts + 1
    return _quantiles(values.size)[twice_the_ranks - 2][which].reshape(values.shape)


@lru_cache(2)
def _quantiles(size: int) -> Array:
    """For the ranks 1, 1.5, 2, ..., size, by Blom's formula."""
    ranks = np.arange(2, 2 * size + 1) / 2
    return ndtri((ranks - 3 / 8) / (size + 1 / 4))


def _rhat(chains: Array) -> float:
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt((length - 1) / length + between / (within + 1e-300)))


def _effective_size(chains: Array) -> float:
    """Autocorrelations are summed in pairs, while those are positive, and made to fall (Geyer)."""
    length = chains.shape[1]
    spectra = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
    covariances = np.fft.irfft(power)[:length] / length
    within = covariances[0] * length / (length - 1)
    between = chains.mean(axis=1).var(ddof=1)
    correlations = 1 - (within - covariances) / (covariances[0] + between)
    correlations[0] = 1

    pairs = correlations[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    time = 2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + max(correlations[2 * count], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
