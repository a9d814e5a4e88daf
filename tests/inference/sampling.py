"""What the tests of sampled posteriors share."""

import warnings
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose

import fewlives as fl

SIGMAS = 4  # a right answer misses by this many standard errors once in 16,000 checks


@contextmanager
def noise_ignored():
    """For a test that allows for the Monte Carlo error itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sampling noise alone", fl.FewlivesWarning)
        yield


def sample(model, data, seed=0, draws=None):
    """A NUTS fit which must converge on the first run."""
    fit = fl.Bayes(model, "nuts", draws=draws).silent().quiet_fit(data, seed, check=True)
    assert fit.details["divergences"] == 0
    assert fit.details["r_hat"] <= 1.01
    assert fit.details["ess"] >= 400
    assert not any("ran again" in note for note in fit.notes)
    return fit


def assert_share(inside, share):
    """That a share of the draws, given as (chain, draw) flags, is right within Monte Carlo error."""
    size = array_stats.ess(1.0 * inside, method="mean")
    assert abs(inside.mean() - share) < SIGMAS * np.sqrt(share * (1 - share) / size)


def assert_agrees_with_exact(fit, **where):
    exact, uncertainty = fl.Bayes(fit.model, "exact").quiet_fit(fit.data, 0, False), fit.inference.uncertainty
    lives = (
        fit.model.definition.distribution(uncertainty.params, where).log_life(np.array(0.9)).reshape(4, -1)
    )
    for confidence in (0.05, 0.5, 0.95):
        assert_share(lives > np.log(float(exact.life(0.9, confidence, **where))), confidence)
    with noise_ignored():
        assert_allclose(fit.life(0.9, 0.95, **where), np.exp(np.quantile(lives, 0.05)))


def recover(truth, data, **changes):
    """Fit the truth's model; each true value must lie within a few posterior deviations."""
    fit = sample(replace(truth, values=None, **changes), data)
    for parameter in fit.model.parameters():
        draws = fit.model.definition.working_value(fit.inference.uncertainty.params, parameter)
        assert (
            abs(truth.definition.working_value(truth.truth(), parameter) - draws.mean())
            < SIGMAS * draws.std()
        ), parameter
    return fit


def assert_life_near_truth(fit, truth, width, **where):
    """The true 90% life lies in an interval no wider than a factor ``width``."""
    with np.errstate(all="ignore"):
        life = np.exp(truth.definition.distribution(truth.truth(), where).log_life(np.array(0.9)))
    with noise_ignored():
        low, high = fit.life(0.9, [0.998, 0.002], **where)
    assert low < life < high < width * low


def assert_survives_saving(fit, folder, **where):
    fit.save(folder / "fit.nc")
    loaded = fl.load(folder / "fit.nc")
    for name in ("estimator", "model", "data", "seed", "warnings", "notes"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert repr(loaded) == repr(fit)
    with noise_ignored():
        assert loaded.life(0.9, 0.95, **where).identical(fit.life(0.9, 0.95, **where))
    assert loaded.idata.equals(fit.idata)
    return loaded
