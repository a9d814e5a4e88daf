"""Row order, counts against repeated rows, and the unit of time change no estimator's answer."""

import numpy as np
import pytest
from comparisons.support import doubts_ignored
from hypothesis import given, settings
from hypothesis import strategies as st

import fewlives as fl

COMPLETE = [
    fl.Vasm(fl.Lognormal(), resamples=200),
    fl.Vasm(fl.Lognormal(sigma=2), 14, resamples=200, resampling="tail", interval="bias-corrected"),
    fl.Vasm(fl.Weibull(shape=3), 8, resamples=200, scale_from="mle"),
    fl.Vasm(fl.Weibull(), resamples=200),
    fl.EmpiricalBayes(fl.Weibull(shape=4)),
    fl.SemiEmpirical(fl.Lognormal(sigma=0.4)),
]
CENSORED = [
    fl.Weibayes(fl.Weibull(shape=40)),
    fl.MaximumLikelihood(fl.Weibull()),
    fl.MaximumLikelihood(fl.Weibull(), "likelihood-ratio"),
    fl.MaximumLikelihood(fl.Lognormal()),
    fl.MaximumLikelihood(fl.Lognormal(sigma=0.5), "likelihood-ratio"),
]
UNITS = st.sampled_from([1e-3, 1 / 3600, 7.0, 1e6, 1e12])
ROWS = st.lists(st.tuples(st.integers(10, 200), st.booleans(), st.integers(1, 3)), min_size=1, max_size=7)
SEEDS = st.integers(0, 2**31)


def answers(estimator, data, unit=1.0, **where):
    """Lives in the original unit, or the reason for a refusal."""
    try:
        with doubts_ignored():
            fit = estimator.fit(data, seed=1)
        return [float(fit.life(0.9, c, **where)) / unit for c in [None, 0.8][: 1 + fit.has_bounds]]
    except fl.UnanswerableError as error:
        return str(error)


@pytest.mark.parametrize("estimator", COMPLETE + CENSORED, ids=repr)
@given(rows=ROWS, unit=UNITS, seed=SEEDS)
def test_life_estimators(estimator, rows, unit, seed):
    time, failed, count = map(np.array, zip(*rows, strict=True))
    failed |= estimator in COMPLETE
    wanted = answers(estimator, fl.LifeData(time, failed, count))
    if not isinstance(wanted, str):
        wanted = pytest.approx(wanted, rel=1e-5)
    order = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(rows)), count))
    assert answers(estimator, fl.LifeData(time[order], failed[order])) == wanted
    assert answers(estimator, fl.LifeData(time * unit, failed, count), unit) == wanted


@pytest.mark.parametrize(
    "estimator",
    [
        fl.PolynomialChaos(fl.Basquin()),
        fl.PolynomialChaos(fl.Basquin(), 2, germ="normal-scores"),
        fl.LeastSquares(fl.Basquin()),
        fl.MaximumLikelihood(fl.Basquin("weibull", "loglinear")),
    ],
    ids=repr,
)
@settings(max_examples=8)
@given(unit=UNITS, seed=SEEDS)
def test_sn_estimators(estimator, unit, seed):
    data = fl.Basquin().fix(intercept=28, slope=-4, sigma=0.3).simulate(6, seed, stresses=[40, 60, 90])
    wanted, order = answers(estimator, data, stress=60), np.random.default_rng(seed).permutation(data.n)
    changed = fl.SNData(data.stress[order] * 1e6, data.cycles[order] * unit)
    assert not isinstance(wanted, str)
    assert answers(estimator, changed, unit, stress=60e6) == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("path", ["exponential", "linear"])
@pytest.mark.parametrize(
    "method", [fl.LeastSquares, lambda model: fl.Ddbmc(model, resamples=100, neighbours=3)]
)
@settings(max_examples=8)
@given(unit=UNITS, seed=SEEDS)
def test_degradation_estimators(method, path, unit, seed):
    truth = fl.Degradation(5).fix(mean_intercept=0, mean_slope=0.3, sd_intercept=-2, sd_slope=0.3)
    data = truth.simulate(5, seed, times=[0, 1, 2, 4])
    wanted, order = (
        answers(method(fl.Degradation(5, path)), data),
        np.random.default_rng(seed).permutation(20),
    )
    changed = fl.DegradationData(data.unit[order], data.time[order] * unit, data.value[order] * 1e-6)
    assert not isinstance(wanted, str)
    assert answers(method(fl.Degradation(5e-6, path)), changed, unit) == pytest.approx(wanted, rel=1e-6)


@settings(max_examples=8)
@given(
    rows=st.lists(
        st.tuples(st.integers(10, 200), st.integers(1, 3)),
        min_size=3,
        max_size=5,
        unique_by=lambda row: row[0],
    ),
    unit=UNITS,
)
def test_checks(rows, unit):
    def figures(data):
        fit = fl.MaximumLikelihood(fl.Weibull()).fit(data, 1)
        check, tests = fl.percentile_check(fit, replicates=50), fl.edf_tests(fit, 50)
        screen = fl.family_screen(data, 50, 1).to_dataarray().to_numpy().ravel()
        return np.hstack([check["below"], check["false_alarm"], tests["statistic"], tests["p_value"], screen])

    time, count = np.array(rows).T
    changed = fl.LifeData(np.repeat(time, count)[::-1] * unit)
    assert figures(changed) == pytest.approx(figures(fl.LifeData(time, count=count)), rel=1e-5)
