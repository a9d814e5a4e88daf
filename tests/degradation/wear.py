"""What the tests of degradation share."""

from pathlib import Path

import numpy as np
from inference import sampling

import fewlives as fl
from fewlives.models.quantities import Quantity

FOLDER = Path(__file__).parent
LINEAR_WEAR, ACCELERATING_WEAR = (FOLDER / f"{name}_wear.csv" for name in ("linear", "accelerating"))
TIMES = np.linspace(0, 500, 11)
SIGMAS = 4  # a right answer misses by this many standard errors once in 16,000 checks

FULL_WIENER = fl.WienerProcess(10, "power", True, noisy=True).fix(
    drift=0.003, diffusion=0.01, drift_sd=0.0006, error_sd=0.1, exponent=1.2, start_mean=1, start_sd=0.3
)
FULL_GAMMA = fl.GammaProcess(10, "power", True).fix(
    shape=0.03, scale=0.1, scale_cv=0.2, exponent=1.2, start_mean=1, start_sd=0.3
)
LINES = fl.GeneralPath(10).fix(
    start_mean=1, start_sd=0.2, log_rate_mean=-4.7, log_rate_sd=0.25, correlation=0, error_sd=0.15
)


def quiet(estimator, data):
    """A checked fit whose warnings are kept, and not raised."""
    estimator = estimator if hasattr(estimator, "quiet_fit") else fl.Bayes(estimator, "importance")
    return estimator.quiet_fit(data, 0, check=True)


def columns(truth, size=1):
    return {name: np.full((size, 1), value) for name, value in truth.truth().items()}


def ragged(data):
    """Every fourth reading after the start is lost."""
    kept = (np.arange(data.time.size) % 4 > 0) | (data.time == 0)
    return fl.DegradationData(data.unit[kept], data.time[kept], data.value[kept])


def assert_share(hits, share):
    assert abs(np.mean(hits) - share) < SIGMAS * np.sqrt(share * (1 - share) / np.size(hits))


def assert_agrees_with_nuts(sampled):
    """Within its accuracy of 1%, each bound of the importance engine has its share of NUTS's lives beyond."""
    weighted, chains = quiet(sampled.model, sampled.data).inference.uncertainty, sampled.inference.uncertainty
    life = Quantity("life", np.array([[0.9]]))
    lives = sampled.model.definition.evaluate(life, chains.params).reshape(chains.chains, -1)
    for share in (0.05, 0.5, 0.95):
        bound = np.log(weighted.quantile(life, np.full(1, share)))
        nearest = np.clip(np.quantile(lives, share), bound - 0.01, bound + 0.01)
        sampling.assert_share(lives < nearest, share)
