"""Life at known parameters, for the models in which it has no closed form."""

from dataclasses import replace

import numpy as np
import pytest
from models.truths import PATH_TRUTHS
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fewlives as fl
from fewlives.models.degradation.paths import Paris
from fewlives.models.degradation.readings import Readings
from fewlives.models.degradation.screens import unit_correlation
from fewlives.models.quantities import Quantity


def ask(truth, kind, x, **where):
    x = np.reshape(x, (-1, 1))
    quantity = Quantity(kind, x if kind == "life" else np.log(x), where)
    params = {name: value.reshape(1, 1) for name, value in truth.truth().items()}
    return truth.definition.to_natural(quantity, truth.definition.evaluate(quantity, params))[:, 0]


def degradation(threshold, path, *values):
    model = fl.Degradation(threshold, path)
    return model.fix(**{p.name: value for p, value in zip(model.parameters(), values, strict=True)})


def test_the_equations_of_qin_and_others():
    assert_allclose(
        ask(degradation(1.5, "exponential", -1.231, 0.000605, -1.357, 0.000634), "reliability", 1300),
        0.9285,
        atol=5e-4,  # their coefficients have three or four digits
    )


@pytest.mark.parametrize(
    "truth",
    [
        degradation(5, "exponential", 0, 0.01, -1, 0.005),
        degradation(5, "exponential", 0, 0.02, -1, 0.06),
        degradation(5, "exponential", 1.3, -0.05, -0.5, 0.01),
        degradation(0.5, "exponential", 0.5, -0.01, -1, -0.03),
        degradation(5, "linear", 0, 0.01, 0.5, 0.02),
        degradation(5, "linear", 0, 1, -30, 5),
        degradation(-5, "linear", 0, -0.1, 2, -0.03),
    ],
    ids=lambda truth: str(list(truth.values.values())),
)
def test_life_is_the_first_crossing(truth):
    time, shares = np.geomspace(1e-3, 3000, 200_000), [0.999, 0.9, 0.6, 0.3]
    mean, sd = truth.definition.moments(truth.truth(), time)
    reliability = stats.norm.cdf(truth.sign * (truth.threshold - mean) / np.maximum(sd, 1e-100))
    first = [np.min(time[reliability <= share], initial=np.inf) for share in shares]
    assert_allclose(ask(truth, "life", shares), first, rtol=1e-4, atol=1e-3)


def test_the_correlation_warning_has_its_stated_size_and_false_alarm_rate():
    model = fl.Degradation(9, "linear", True)
    lines = {"mean_intercept": 1, "mean_slope": 0.5, "sd_intercept": 0.2, "sd_slope": 0.1}
    data = model.fix(**lines, correlation=0.6).simulate(2000, 0, times=range(5))
    error = np.sqrt(2 * 0.4**2 * (1 + 4 * 0.6) ** 2 / (5 * 4 * 2000))  # Fisher's formula
    assert_allclose(unit_correlation(Readings.of(data))[0], 0.6, atol=4 * error)
    independent, plain = model.fix(**lines, correlation=0), fl.Degradation(9, "linear")
    alarms = sum(
        bool(plain.definition.doubts(independent.simulate(7, seed, times=range(8)))) for seed in range(500)
    )
    assert alarms <= stats.binom.isf(1e-4, 500, 0.01)


def test_readings_that_move_away_from_the_threshold_warn():
    data = degradation(-9, "linear", 0, -1, 0.1, 0).simulate(5, 0, times=[1, 2, 3])
    assert "move away" in fl.Degradation(5, "linear").bind(data).definition.doubts(data)[0]


@pytest.mark.parametrize("exponent", [0.5, 1, 1 + 1e-9, 3])
def test_the_paris_path_solves_its_equation(exponent):
    path, rate = Paris(1.6, 1.0, 0.9), 0.03
    life = np.exp(path.log_distance(np.array(exponent))) / rate
    c = rate / 0.9 ** (exponent - 1)
    crack = integrate.solve_ivp(lambda _, a: c * a**exponent, (0, life), [0.9], rtol=1e-10, atol=1e-12)
    assert_allclose(path.value(np, exponent, np.log(rate), crack.t), crack.y[0], 1e-7)
    assert_allclose(crack.y[0, -1], 1.6, 1e-7)


@pytest.mark.parametrize("path", PATH_TRUTHS)
def test_population_life_is_when_simulated_paths_cross(path):
    truth, n, shares = PATH_TRUTHS[path], 50_000, [0.99, 0.5, 0.1]
    exact = replace(truth, values={**truth.values, "error_sd": 1e-12})
    for share, life in zip(shares, ask(truth, "life", shares), strict=True):
        value = exact.definition.new_readings(
            exact.truth(), np.arange(n), np.full(n, life), np.random.default_rng(0)
        )
        assert (
            stats.binomtest(int((truth.sign * (truth.threshold - value) > 0).sum()), n, share).pvalue > 1e-4
        )


def test_units_that_differ_only_in_their_start_have_a_smooth_life():
    truth = PATH_TRUTHS["linear"]
    truth = replace(truth, values={**truth.values, "start_sd": 1, "log_rate_mean": 0, "log_rate_sd": 1e-6})
    time, peer = np.linspace(7, 11, 30), stats.norm(9, 1)
    assert_allclose(ask(truth, "life", peer.sf(time)), time, 2e-3)
    assert_allclose(ask(truth, "density", time), peer.pdf(time), 0.03)


LAMINATE = {"intercept": 30.272, "slope": -5.1, "sigma": 0.289, "limit_mu": 5.366, "limit_sigma": 0.031}


@pytest.mark.parametrize(
    "change", [{}, {"sigma": 0.02}, {"limit_sigma": 0.001}, {"limit_sigma": 0.1}], ids=str
)
@pytest.mark.parametrize("stress", [220, 270, 380])
def test_the_fatigue_limit_is_integrated_out(change, stress):
    v = LAMINATE | change
    truth, u = fl.RandomFatigueLimit().fix(**v), np.linspace(-8, 8, 400_001)
    limit = np.exp(v["limit_mu"] + v["limit_sigma"] * u)
    weights = (stats.norm.pdf(u) * (u[1] - u[0]))[limit < stress]
    life = stats.norm(v["intercept"] + v["slope"] * np.log(stress - limit[limit < stress]), v["sigma"])
    shares = [0.999, 0.9, 0.5]
    for share, time in zip(shares, ask(truth, "life", shares, stress=stress), strict=True):
        assert_allclose(life.cdf(np.log(time)) @ weights, 1 - share, 1e-3)
        assert_allclose(
            ask(truth, "density", time, stress=stress), life.pdf(np.log(time)) @ weights / time, 1e-3
        )


def test_a_wildly_scattered_limit_gives_no_false_peak_of_density():
    values = {"intercept": 38.2, "slope": -5.87, "sigma": 1.05, "limit_mu": -5.6, "limit_sigma": 56}
    time = np.geomspace(1e3, 1e7, 50)
    density = ask(fl.RandomFatigueLimit().fix(**values), "density", time, stress=100) * time
    assert density.max() < stats.norm.pdf(0) / 1.05  # no mixture is denser than its parts


def test_the_fatigue_limit_likelihood_of_pascual_and_meeker(reference, expected):
    data = fl.read(reference / "sn_laminate_panel.csv")
    refit = expected["sn_laminate_panel.csv"]["random_fatigue_limit_normal_normal"]["refit_scipy_quadrature"]
    values = [
        refit["beta0"] + np.log(1000),
        *(refit[k] for k in ("beta1", "sigma", "mu_gamma", "sigma_gamma")),
    ]
    truth = fl.RandomFatigueLimit().fix(**dict(zip(LAMINATE, values, strict=True)))
    assert_allclose(truth.log_likelihood(truth.truth(), data).sum(), -86.221, atol=1e-3)
    lives = ask(truth, "life", 0.95, stress=np.array([[270], [280], [300], [340], [380]]))
    assert_allclose(lives / 1000, [6136, 2963, 884, 144, 38], rtol=1e-3, atol=0.5)
