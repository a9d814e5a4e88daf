"""The Wiener and gamma processes, against SciPy, closed forms and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from degradation.wear import FULL_GAMMA, FULL_WIENER, TIMES, assert_share, columns, quiet, ragged
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fewlives as fl
from fewlives.extend import check_model

WIENER = fl.WienerProcess(10).fix(drift=0.01, diffusion=0.04)
GAMMA = fl.GammaProcess(10).fix(shape=0.06, scale=1 / 6)
UNEVEN = [0, 30, 100, 120, 250, 400, 500]


def reliability(truth, time):
    with np.errstate(all="ignore"):
        return np.exp(truth.definition.distribution(columns(truth), {}).log_sf(np.log(time)))[0]


def life(truth, share):
    with np.errstate(all="ignore"):
        return np.exp(truth.definition.distribution(columns(truth), {}).log_life(np.array(share)))[0]


def units(data):
    return [(data.time[data.unit == unit], data.value[data.unit == unit]) for unit in sorted(data.units)]


@pytest.mark.parametrize(
    ("kind", "values", "ninety"),
    [
        (fl.WienerProcess, {"drift": 0.00203791, "diffusion": 0.0126597}, 4363.5),
        (fl.GammaProcess, {"shape": 0.0287836, "scale": 0.0708010}, 4399.1),
    ],
)
def test_the_lasers_by_maximum_likelihood(reference, kind, values, ninety):
    data = fl.read(reference / "degradation_gaas_laser.csv")
    fit = quiet(fl.MaximumLikelihood(kind(10)), data)
    assert_allclose([fit.parameter(name) for name in values], list(values.values()), 1e-5)
    assert_allclose(fit.life(0.9), ninety, 2e-5)
    assert "rates differ more" in fit.warnings[0]
    assert quiet(kind(10, units_vary=True), data).warnings == ()


@given(st.floats(1e-3, 1e3), st.floats(0.01, 30), st.floats(0.001, 0.999))
def test_wiener_life_is_inverse_gaussian(drift, diffusion, share):
    truth = fl.WienerProcess(10).fix(drift=drift, diffusion=diffusion * np.sqrt(drift))
    shape = 100 / (diffusion**2 * drift)
    law, found = stats.invgauss(10 / drift / shape, scale=shape), life(truth, [share])
    assert_allclose([law.sf(found), reliability(truth, found)], share, 1e-5)


@pytest.mark.parametrize("truth", [WIENER, replace(FULL_WIENER, values=None, units_vary=False), FULL_GAMMA])
def test_mean_life_is_the_area_under_the_reliability(truth):
    if truth.values is None:
        truth = truth.fix(**{k: v for k, v in FULL_WIENER.values.items() if k != "drift_sd"})
    time = np.linspace(1e-9, 5000, 2001)
    with np.errstate(all="ignore"):
        found = np.exp(truth.definition.distribution(columns(truth), {}).log_mean())
    assert_allclose(found, integrate.trapezoid(reliability(truth, time), time), 1e-4)


def test_a_wiener_process_that_drifts_away_fails_with_a_known_chance():
    truth = fl.WienerProcess(1).fix(drift=-0.5, diffusion=1)
    assert_allclose(reliability(truth, [1e9, 1e300]), 1 - np.exp(-1), 1e-6)
    assert life(truth, [0.6]) == np.inf
    assert_allclose(reliability(truth, life(truth, [0.7])), 0.7, 1e-6)


@pytest.mark.parametrize("start_sd", [0.05, 0.3, 2])
@pytest.mark.parametrize("time", [500, 750, 1100])
def test_reliability_averages_over_the_units(start_sd, time):
    z = np.linspace(-7, 7, 1401)
    weights, tau = np.outer(*[stats.norm.pdf(z) / stats.norm.pdf(z).sum()] * 2), time**1.2
    far, drift, sd = np.maximum(9 - start_sd * z[:, None], 0), 0.003 + 0.0006 * z, 0.01 * np.sqrt(tau)
    back = np.exp(2 * drift * far / 0.01**2 + stats.norm.logcdf(-(far + drift * tau) / sd))
    wanted = (weights * (stats.norm.cdf((far - drift * tau) / sd) - back)).sum()
    assert_allclose(reliability(FULL_WIENER.fix(start_sd=start_sd), [time]), wanted, atol=1e-5)
    shares = stats.betaprime(0.03 * tau, 25, scale=25 * 0.1).cdf(far[:, 0])
    assert_allclose(
        reliability(FULL_GAMMA.fix(start_sd=start_sd), [time]), weights.sum(1) @ shares, atol=1e-4
    )


def test_the_wiener_likelihood_is_that_of_a_multivariate_normal():
    data, wanted = ragged(FULL_WIENER.simulate(4, 0, times=UNEVEN)), []
    for time, value in units(data):
        tau = time**1.2
        covariance = 0.3**2 + 0.0006**2 * np.outer(tau, tau) + 0.01**2 * np.minimum.outer(tau, tau)
        wanted.append(
            stats.multivariate_normal(1 + 0.003 * tau, covariance + 0.01 * np.eye(tau.size)).logpdf(value)
        )
    assert_allclose(FULL_WIENER.log_likelihood(columns(FULL_WIENER), data)[0], wanted, 1e-9)


def test_the_gamma_likelihood_integrates_out_each_units_scale():
    data, wanted = ragged(FULL_GAMMA.simulate(3, 0, times=UNEVEN)), []
    rate = np.linspace(1, 30, 2001)[:, None]
    for time, value in units(data):
        steps = stats.gamma(0.03 * np.diff(time**1.2), scale=1 / rate).pdf(np.diff(value)).prod(axis=1)
        mixed = integrate.trapezoid(steps * stats.gamma(25, scale=10 / 25).pdf(rate[:, 0]), rate[:, 0])
        wanted.append(np.log(mixed) + stats.norm(1, 0.3).logpdf(value[0]))
    assert_allclose(FULL_GAMMA.log_likelihood(columns(FULL_GAMMA), data)[0], wanted, atol=1e-5)


@pytest.mark.parametrize("truth", [FULL_WIENER.fix(error_sd=1e-9), FULL_GAMMA], ids=["Wiener", "gamma"])
def test_simulated_units_fail_as_the_reliability_says(truth):
    time, rng = np.linspace(0, 750, 400), np.random.default_rng(0)
    paths = truth.definition.new_readings(columns(truth, 4000), np.zeros(400, dtype=int), time, rng)
    assert_share(paths.max(axis=1) < 10, reliability(truth, [750])[0])


def test_the_wiener_posterior_is_students_and_chi_square():
    data = ragged(WIENER.simulate(3, 1, times=UNEVEN))
    gap, step = (np.concatenate([np.diff(each[k]) for each in units(data)]) for k in (0, 1))
    drift, freedom = step.sum() / gap.sum(), gap.size - 1
    variance = ((step - drift * gap) ** 2 / gap).sum() / freedom
    fit = quiet(fl.WienerProcess(10), data)
    # The engine places the chance beyond a parameter's quantile to 1% of itself, as one standard error.
    ends = stats.t(freedom, drift, np.sqrt(variance / gap.sum())).sf(fit.parameter("drift", [0.05, 0.95]))
    assert_allclose(ends, [0.05, 0.95], atol=4 * 0.01 * 0.05)
    ends = stats.chi2(freedom).cdf(freedom * variance / fit.parameter("diffusion", [0.05, 0.95]) ** 2)
    assert_allclose(ends, [0.05, 0.95], atol=4 * 0.01 * 0.05)

    # A tested unit's remaining life mixes inverse Gaussians over that posterior.
    rng, value = np.random.default_rng(0), units(data)[0][1]
    noise = freedom * variance / rng.chisquare(freedom, 100_000)
    rate, far = drift + np.sqrt(noise / gap.sum()) * rng.standard_normal(noise.size), 10 - value[-1]
    bound = float(fit.remaining_life("1", 0.9))
    chance = stats.invgauss(noise / (far * rate), scale=far**2 / noise).sf(bound)
    assert abs(np.nanmean(chance) - 0.9) < 4 * np.sqrt(0.09 / 16_000)


def test_the_gamma_posterior_agrees_with_a_grid():
    data = ragged(GAMMA.simulate(3, 1, times=UNEVEN))
    gap, step = (np.concatenate([np.diff(each[k]) for each in units(data)]) for k in (0, 1))
    shape, mean = np.geomspace(0.003, 0.5, 300)[:, None], np.geomspace(0.003, 0.03, 300)
    log = stats.gamma(shape[..., None] * gap, scale=(mean / shape)[..., None]).logpdf(step).sum(axis=-1)
    weights, fit = np.exp(log - log.max()), quiet(fl.GammaProcess(10), data)

    def confidence(time):
        return np.average(stats.gamma(shape * time, scale=mean / shape).cdf(10) > 0.9, weights=weights)

    bound = float(fit.life(0.9, 0.95))
    assert confidence(0.99 * bound) > 0.95 > confidence(1.01 * bound)


@pytest.mark.parametrize("truth", [FULL_WIENER, FULL_GAMMA], ids=["Wiener", "gamma"])
def test_remaining_life_is_calibrated_and_follows_each_unit(truth):
    """With the parameters known, each unit's later failure is uniform in its own predictive law."""
    time, rng, count = np.linspace(0, 3000, 1201), np.random.default_rng(0), 300
    exact = truth.fix(error_sd=1e-9) if truth is FULL_WIENER else truth
    paths = exact.definition.new_readings(columns(exact, count), np.zeros(time.size, dtype=int), time, rng)
    read = paths[:, :161:40] + truth.truth().get("error_sd", 0) * rng.standard_normal((count, 5))
    data = fl.DegradationData(np.repeat(np.arange(count), 5), np.tile(time[:161:40], count), read.ravel())
    lives = truth.definition.unit_log_life({k: v[:, 0] for k, v in columns(truth, 400).items()}, data)
    lives = np.exp([lives[str(unit)] for unit in range(count)])
    actual = time[(paths >= 10).argmax(axis=1)] - 1.25
    assert stats.kstest((lives < actual[:, None]).mean(axis=1), "uniform").pvalue > 1e-3
    assert np.corrcoef(np.median(lives, axis=1), actual)[0, 1] > 0.7


@pytest.mark.parametrize("estimator", [fl.Bayes, fl.MaximumLikelihood])
@pytest.mark.parametrize("truth", [WIENER, GAMMA], ids=["Wiener", "gamma"])
def test_a_falling_process_mirrors_a_rising_one_and_is_saved(tmp_path, estimator, truth):
    data, kind = truth.simulate(5, 2, times=[0, 100, 300, 700, 950]), type(truth)
    threshold = data.value[data.time == 950].mean()  # which some units pass
    rising = quiet(estimator(kind(threshold)), data)
    falling = quiet(
        estimator(kind(100 - threshold)), fl.DegradationData(data.unit, data.time, 100 - data.value)
    )
    assert (falling.model.direction, falling.model.initial) == ("falling", 100)
    assert_allclose(falling.life(0.9, 0.95), rising.life(0.9, 0.95), 0.02)
    failed = data.value[data.time == 950] >= threshold
    assert ((falling.remaining_life(data.units) == 0) == failed).all()
    falling.save(tmp_path / "fit.nc")
    loaded = fl.load(tmp_path / "fit.nc")
    assert loaded.life(0.9, 0.95) == falling.life(0.9, 0.95)
    assert loaded.remaining_life(data.units, 0.9).equals(falling.remaining_life(data.units, 0.9))


@pytest.mark.parametrize("truth", [WIENER, GAMMA], ids=["Wiener", "gamma"])
def test_a_study_finds_the_claimed_confidence(truth):
    model = replace(truth, values=None)
    row = fl.study(truth, {"it": model}, 5, replicates=100, seed=0, times=TIMES).table.isel(estimator=0, n=0)
    assert abs(row.coverage - 0.95) < 4 * np.sqrt(0.0475 / 100)


def test_a_comparison_sets_the_usual_methods_beside_a_process():
    table = fl.compare(
        WIENER.simulate(5, 0, times=TIMES), fl.WienerProcess(10), seed=0, delivered="none"
    ).table
    assert table.estimator.values.tolist()[:3] == [
        "Posterior, units alike",
        "Posterior, units vary",
        "Maximum likelihood, Wald",
    ]
    assert (table.life_lower < table.life).all()


def steps(*rows, times=(0, 1, 2, 3)):
    return fl.DegradationData(
        np.repeat(list("abc")[: len(rows)], len(times)), times * len(rows), np.ravel(rows)
    )


NOISY = fl.WienerProcess(10, noisy=True)


@pytest.mark.parametrize(
    ("model", "data", "cause", "remedy"),
    [
        (
            fl.GammaProcess(10),
            steps([0, 1, 2, 4], [0, 2, 1.5, 3]),
            "b falls from 2 to 1.5 at time 2.*noisy",
            NOISY,
        ),
        (fl.GammaProcess(10), steps([0, 1, 2, 4], [0, 2, 2.5, 2.5]), "b stays at 2.5 at time 3", NOISY),
        (
            fl.GammaProcess(-9),
            steps([0, -1, -2, -4], [0, -2, -1, -3]),
            "b rises from -2",
            fl.WienerProcess(-9),
        ),
        (
            fl.GammaProcess(10),
            steps([1, 2, 4], [2, 2.5, 3], times=(1, 2, 3)),
            "level at time zero.*initial=",
            fl.GammaProcess(10, initial=0),
        ),
        (
            fl.WienerProcess(10, initial=0),
            steps([0.1, 1, 2, 4], [0, 2, 1.5, 3]),
            "not all the start.*noisy=True",
            replace(NOISY, initial=0),
        ),
        (
            fl.WienerProcess(10, initial=1),
            steps([0, 1, 2, 4], [0, 2, 1, 3]),
            "reads 0 at",
            fl.WienerProcess(10),
        ),
        (
            fl.WienerProcess(10, units_vary=True),
            steps([0, 1], [0.2, 2], [0.1, 1.5], times=(0, 1)),
            "too few.*Degradation",
            fl.Degradation(10, "linear"),
        ),
        (fl.WienerProcess(10, units_vary=True), steps([0, 1, 2, 3], [0, 2, 4, 6]), "no scatter", None),
    ],
)
def test_refusals_name_a_remedy_that_works(model, data, cause, remedy):
    with pytest.raises(fl.UnanswerableError, match=cause):
        fl.fit(model, data)
    assert remedy is None or quiet(remedy, data).life(0.9) > 0


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: fl.WienerProcess(), "need a threshold"),
        (lambda: fl.WienerProcess(10, "exponential"), "linear, power"),
        (lambda: fl.WienerProcess(10, drift_sd=1), "no parameter drift_sd"),
        (lambda: fl.WienerProcess(10, units_vary="yes"), "True or False"),
        (lambda: fl.GammaProcess(10, initial=12, direction="rising"), "already at or past"),
        (lambda: fl.GammaProcess(10, initial="any"), "varies"),
    ],
)
def test_a_wrong_specification_is_refused(build, cause):
    with pytest.raises(fl.ArgumentError, match=cause):
        build()


@pytest.mark.parametrize("truth", [FULL_WIENER, GAMMA], ids=["Wiener", "gamma"])
def test_the_pymc_model_is_the_same_model(truth):
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        check_model(replace(truth, values=None), ragged(truth.simulate(4, 0, times=TIMES[::2])))
