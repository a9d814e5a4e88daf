"""Accelerated life against survreg, and its checks against data that break it."""

import numpy as np
import pytest
from cases import OVEN, RUN_OUTS
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl

HEAT = fl.Accelerated(fl.Lognormal(), temperature="arrhenius")
TRUTH = HEAT.fix(intercept=-15, activation_energy=0.7, sigma=0.4)
LEVELS = {"temperature": [85, 105, 125]}


@pytest.mark.parametrize(
    ("life", "wanted"), [(fl.Weibull(), [21301.6, 8899.8]), (fl.Lognormal(), [24576.9, 10920.6])]
)
def test_the_oven(life, wanted):
    fit = fl.MaximumLikelihood(fl.Accelerated(life, temperature="arrhenius")).fit(OVEN)
    assert_allclose(fit.life(0.9, [0.5, 0.95], temperature=55), wanted, 1e-4)
    assert fit.life(0.9, temperature=55).extrapolated
    assert not fit.life(0.9, temperature=85).extrapolated


@pytest.mark.parametrize(
    ("life", "wanted"),
    [
        (fl.Lognormal(), [-13.46865, 0.627879, 60535.7, 29382.6]),
        (fl.Weibull(), [-13.31683, 0.633825, 64128.2, 26837.0]),
    ],
)
def test_device_a(reference, life, wanted):
    data = fl.read(reference / "accelerated_device_a.csv")
    fit = fl.MaximumLikelihood(fl.Accelerated(life, temperature="arrhenius")).fit(data)
    found = [
        fit.parameter("intercept"),
        fit.parameter("activation_energy"),
        *fit.life(0.9, [0.5, 0.95], temperature=10),
    ]
    assert_allclose(found, wanted, 1e-4)


@pytest.mark.parametrize(("unit", "convert"), [("K", lambda c: c + 273.15), ("°F", lambda c: 1.8 * c + 32)])
def test_the_unit_of_temperature_changes_nothing(unit, convert):
    heat = {"temperature": convert(OVEN.covariates["temperature"])}
    other = fl.LifeData(OVEN.time, OVEN.failed, covariates=heat, covariate_units={"temperature": unit})
    wanted = fl.fit(HEAT, OVEN).life(0.9, 0.95, temperature=55)
    assert_allclose(fl.fit(HEAT, other).life(0.9, 0.95, temperature=convert(55)), wanted, 1e-6)


def test_three_covariates_give_the_classical_regression_bound_and_acceleration_factor():
    model = fl.Accelerated(fl.Lognormal(), temperature="arrhenius", voltage="power", humidity="linear")
    truth = model.fix(
        intercept=-10, activation_energy=0.7, voltage_exponent=-2, humidity_slope=-0.02, sigma=0.3
    )
    levels = {"temperature": [85, 85, 125, 125], "voltage": [5, 9, 5, 9], "humidity": [80, 40, 40, 80]}
    data, use = truth.simulate(4, 1, covariates=levels), {"temperature": 70, "voltage": 4, "humidity": 50}

    def design(at):
        terms = 11604.518 / (at["temperature"] + 273.15), np.log(at["voltage"]), at["humidity"]
        return np.array(np.broadcast_arrays(1, *terms)).T

    x, at = design(data.covariates), design(use)
    beta, squares = np.linalg.lstsq(x, np.log(data.time))[:2]
    s, leverage = np.sqrt(squares[0] / 12), np.sqrt(at @ np.linalg.inv(x.T @ x) @ at)
    bound = at @ beta - s * leverage * stats.nct.ppf(0.95, 12, stats.norm.ppf(0.9) / leverage)
    fit = fl.fit(model, data)
    assert_allclose(fit.life(0.9, 0.95, **use), np.exp(bound), 0.01)
    assert_allclose(fit.acceleration_factor(use, voltage=8), 0.5 ** beta[2], 0.01)


def test_known_parameters_are_recovered_with_the_claimed_coverage():
    design = {"covariates": LEVELS, "replicates": 300, "seed": 1, "temperature": 55}
    row = fl.study(TRUTH, {"": HEAT}, 3, target="activation_energy", level=0.8, **design).table
    assert abs(row.coverage - 0.8) < 4 * row.coverage_se
    assert abs(row.bias) < 4 * row.bias_se


def altered(change, n=8, seed=1):
    data = TRUTH.simulate(n, seed, covariates=LEVELS)
    median = TRUTH.definition.distribution(TRUTH.truth(), data.covariates).location
    y = median + change(np.log(data.time) - median, data.covariates["temperature"])
    return fl.LifeData(np.exp(y), covariates=data.covariates)


def test_a_bend_and_uneven_scatter_are_warned_of():
    with pytest.warns(fl.FewlivesWarning, match="do not follow the arrhenius relation"):
        fl.fit(HEAT, altered(lambda noise, heat: noise - 2 * (heat == 125)))
    with pytest.warns(fl.FewlivesWarning, match="scatter differently"):
        fl.fit(HEAT, altered(lambda noise, heat: noise * np.where(heat == 105, 5, 1)))


def test_sound_tests_are_seldom_warned_of():
    alarms = sum(
        bool(HEAT.definition.doubts(altered(lambda noise, _: noise, 4, seed))) for seed in range(150)
    )
    assert alarms < stats.binom.ppf(0.9999, 150, 0.02)


def test_one_temperature_is_refused_until_the_energy_is_assumed():
    data = fl.LifeData([100, 160, 250], covariates={"temperature": [125] * 3})
    with pytest.raises(fl.UnanswerableError, match=r"two or more levels.*fix\(activation_energy="):
        fl.fit(HEAT, data)
    factor = np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    found = fl.fit(HEAT.fix(activation_energy=0.7), data).life(0.5, 0.9, temperature=55)
    assert_allclose(found, factor * fl.fit(fl.Lognormal(), data).life(0.5, 0.9), 0.01)


def test_a_condition_that_varies_is_never_pooled_in_silence():
    with pytest.warns(fl.FewlivesWarning, match="temperature varies from 85 to 125.*fl.Accelerated"):
        fl.fit(fl.Weibull(), OVEN)
    ratios = RUN_OUTS._with(covariates={"r_ratio": np.resize([-1, 0.1], 9)}, covariate_units={"r_ratio": ""})
    with pytest.warns(fl.FewlivesWarning, match="r_ratio varies"):
        fl.MaximumLikelihood(fl.Basquin()).fit(ratios)
    with pytest.warns(fl.FewlivesWarning, match="stress is a temperature"):
        fl.fit(
            fl.Basquin(), fl.SNData(OVEN.covariates["temperature"], OVEN.time, OVEN.failed, stress_unit="°C")
        )


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: fl.fit(HEAT, OVEN).life(0.9), "Name it with temperature="),
        (lambda: fl.fit(HEAT, OVEN).life(0.9, temperature=-300), "above absolute zero"),
        (lambda: fl.fit(HEAT, fl.LifeData([1, 2])), "no covariate temperature"),
        (lambda: fl.Accelerated(temperature="eyring"), "Choose from: arrhenius, power, linear"),
        (lambda: fl.Accelerated(fl.Weibull(2, 100), voltage="power"), "follows from the conditions"),
        (lambda: fl.Accelerated(level="linear"), "cannot be named level"),
    ],
)
def test_mistakes(work, message):
    with pytest.raises(fl.FewlivesError, match=message):
        work()
