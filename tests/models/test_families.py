import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from fewlives.models.distributions import LogLocationScale, Series
from fewlives.models.families import EXTREME_VALUE, NORMAL
from fewlives.models.life.loglogistic import Logistic
from fewlives.models.likelihood import censoring_rows, log_likelihood

both = pytest.mark.parametrize(
    ("family", "peer"),
    [(NORMAL, stats.norm), (EXTREME_VALUE, stats.gumbel_l), (Logistic(), stats.logistic)],
    ids=["normal", "extreme", "logistic"],
)
Z = np.array([-35, -8, -1.5, -0.2, 0.3, 1, 3, 6.0])


@both
def test_functions_match_scipy(family, peer):
    assert_allclose(family.log_pdf(Z), peer.logpdf(Z), rtol=1e-12)
    assert_allclose(family.log_sf(Z), peer.logsf(Z), rtol=1e-12)
    assert_allclose(family.log_cdf(Z), peer.logcdf(Z), rtol=1e-10, atol=1e-15)
    assert_allclose(family.log_hazard(Z), peer.logpdf(Z) - peer.logsf(Z), rtol=1e-10)


@both
def test_inverses(family, peer):
    assert_allclose(family.z_at(peer.logsf(Z)), Z, rtol=1e-10)
    assert_allclose(family.z_at_hazard(peer.logpdf(Z) - peer.logsf(Z)), Z, rtol=1e-7)
    assert_allclose(np.where(Z < 0, *family.z_at_density(peer.logpdf(Z))), Z, rtol=1e-7)


@both
@pytest.mark.parametrize(("low", "width"), [(-1, 2), (-30, 1), (5, 0.5), (0.3, 2e-5), (0.25, 2.0**-45)])
def test_intervals_keep_their_digits_in_tails_and_when_narrow(family, peer, low, width):
    share = integrate.quad(lambda x: peer.pdf(low + x * width), 0, 1, epsabs=0)[0] * width
    assert family.log_between(np.array(low + width), np.array(width)) == pytest.approx(
        np.log(share), abs=1e-8
    )


@both
def test_draws_follow_the_family(family, peer):
    assert stats.kstest(family.draw(np.random.default_rng(0), (20_000,)), peer.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        (NORMAL, stats.lognorm(0.4, scale=500)),
        (EXTREME_VALUE, stats.weibull_min(2.5, scale=500)),
        (Logistic(), stats.fisk(2.5, scale=500)),
    ],
)
def test_life_distributions_match_scipy(family, peer):
    life, r = LogLocationScale(family, np.log(500), np.array(0.4)), np.array([0.999, 0.5, 0.01])
    assert_allclose(np.exp(life.log_life(r)), peer.isf(r))
    assert_allclose(np.exp(life.log_mean()), peer.mean())
    rows = censoring_rows(np.array([300, 300, 0, 300]), np.array([300, np.inf, 300, 450]))
    chances = [300 * peer.pdf(300), peer.sf(300), peer.cdf(300), peer.cdf(450) - peer.cdf(300)]
    assert_allclose(np.exp(log_likelihood(family, life.location, life.spread, rows)), chances)


def test_weibulls_of_one_shape_in_series_are_weibull():
    parts = (LogLocationScale(EXTREME_VALUE, np.log(scale), np.array(0.5)) for scale in (300.0, 400.0))
    system, peer, r = Series(tuple(parts)), stats.weibull_min(2, scale=240), np.array([0.999, 0.5, 0.01])
    assert_allclose(np.exp(system.log_life(r)), peer.isf(r))
    assert_allclose(np.exp(system.log_hazard(np.log(100))) / 100, peer.pdf(100) / peer.sf(100))
    assert_allclose(np.exp(system.log_mean()), peer.mean(), rtol=1e-6)
