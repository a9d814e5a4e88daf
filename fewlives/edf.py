"""Statistics of the empirical distribution function, and p-values by simulation."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from fewlives.validate import Array

TESTS = ("ks", "cvm", "ad")  # Kolmogorov-Smirnov √n·D, Cramér-von Mises W², Anderson-Darling A²
PAPER_CRITICAL = np.array([0.895, 0.126, 0.754])  # Dui and Sun's, which hold for a fitted normal only


def statistics(cdf: Array) -> Array:
    """√n·D, W² and A², on a new last axis, from each sample's fitted probabilities."""
    u = np.clip(np.sort(cdf, axis=-1), 1e-300, 1 - 1e-16)
    n = u.shape[-1]
    middle = (np.arange(n) + 0.5) / n
    return np.stack(
        [
            np.sqrt(n) * (np.abs(u - middle).max(axis=-1) + 0.5 / n),
            ((u - middle) ** 2).sum(axis=-1) + 1 / (12 * n),
            -n - 2 * (np.log(u) + np.log1p(-u[..., ::-1])) @ middle,
        ],
        axis=-1,
    )


def p_values(observed: Array, simulated: Array) -> Array:
    """The share of simulated values at least as large, counting the observed one among them."""
    return np.asarray((1 + (simulated >= observed - 1e-7).sum(axis=0)) / (1 + len(simulated)))


def normal_statistics(values: Array) -> Array:
    return statistics(
        ndtr((values - values.mean(axis=-1, keepdims=True)) / values.std(axis=-1, ddof=1, keepdims=True))
    )


@lru_cache(maxsize=64)
def _normal_null(n: int, seed: int) -> Array:
    return normal_statistics(
        np.random.default_rng([seed, n]).standard_normal((min(20_000, max(200, 2_000_000 // n)), n))
    )


def normality(values: Array, seed: int) -> tuple[Array, Array]:
    """The statistics against a fitted normal, and p-values that allow for the fitting."""
    observed = normal_statistics(values)
    return observed, p_values(observed, _normal_null(values.size, seed))


def table_p_value(root_n_d: Array, n: Array | int) -> Array:
    """The Kolmogorov-Smirnov p-value for parameters known in advance, as the papers use it."""
    from scipy.stats import kstwo

    return np.asarray(kstwo.sf(root_n_d / np.sqrt(n), n))
