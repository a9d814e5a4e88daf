"""The exact engine against closed forms, published values and brute force."""

import csv

import numpy as np
import pytest
from inference.brute_force import BruteForce
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import fewlives as fl

CONFIDENCES = np.array([0.05, 0.5, 0.9, 0.95, 0.99])
RTOL = 1e-4  # a tenth of the promised 0.1%
inspected = fl.LifeData.from_intervals


def tolerance_factor(freedom, size, reliability, confidence):
    return stats.nct.ppf(confidence, freedom, stats.norm.ppf(reliability) * np.sqrt(size)) / np.sqrt(size)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e12])
@pytest.mark.parametrize("n", [2, 3, 10, 300])
def test_lognormal_bounds_are_the_classical_ones(n, unit):
    y = np.random.default_rng(n).normal(np.log(unit), 0.5, n)
    fit, mean, sd = fl.fit(fl.Lognormal(), fl.LifeData(np.exp(y))), y.mean(), y.std(ddof=1)
    for reliability in (0.1, 0.9, 0.999):
        factor = tolerance_factor(n - 1, n, reliability, CONFIDENCES)
        assert_allclose(fit.life(reliability, CONFIDENCES), np.exp(mean - factor * sd), RTOL)
    assert_allclose(fit.interval("mu"), stats.t.interval(0.95, n - 1, mean, sd / np.sqrt(n)), atol=RTOL)
    assert_allclose(
        fit.interval("sigma"), sd * np.sqrt((n - 1) / stats.chi2.ppf([0.975, 0.025], n - 1)), RTOL
    )
    new = stats.t(n - 1, mean, sd * np.sqrt(1 + 1 / n))
    assert_allclose(fit.predictive_life([0.5, 0.99]), np.exp(new.isf([0.5, 0.99])), RTOL)
    assert_allclose(fit.predictive_reliability(unit / 2), new.sf(np.log(unit / 2)), RTOL)


def test_cmh17_basis_factors(reference):
    with (reference / "table_cmh17_normal_k_factors.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if np.isfinite(float(row["n"]))]
    assert len(rows) > 100
    for row in rows:
        y = stats.zscore(np.arange(int(row["n"])), ddof=1)
        factors = -np.log(fl.fit(fl.Lognormal(), fl.LifeData(np.exp(y))).life([0.9, 0.99], 0.95))
        assert_allclose(factors, [float(row["k_b_exact"]), float(row["k_a_exact"])], atol=RTOL)


def lawless_bound(data, reliability, confidence):
    """Lawless's conditional bound on a Weibull life, by adaptive quadrature over log shape."""
    top, r = data.time.max(), data.failures
    y = np.log(data.time / top)

    def total(log_life):
        def term(s):
            shape = np.exp(s)
            exposure = np.log(np.exp(shape * y) @ data.count)
            weight = np.exp((r - 1) * s + shape * (y * data.count)[data.failed].sum() - r * exposure)
            scaled = -np.log(reliability) * np.exp(min(exposure - shape * log_life, 700))
            return weight * special.gammainc(r, scaled)

        return integrate.quad(term, -30, 9, points=np.arange(-8, 8), epsabs=0, limit=200)[0]

    whole = total(-np.inf)
    return top * np.exp(optimize.brentq(lambda x: total(x) / whole - confidence, -600, 50))


@pytest.mark.parametrize(
    "data",
    [
        fl.LifeData([4179, 9870]),
        fl.LifeData([1e-3, 3e-3, 3e-3], [True, True, False], [1, 1, 8]),
        fl.LifeData([1.2e12, 2.5e12, 4e12]),
        fl.LifeData([1.00e7, 1.01e7, 1.03e7]),
        fl.LifeData([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100]),
        fl.LifeData([90, 100, 110, 1e4], [1, 1, 1, 0]),
    ],
    ids=["two", "censored", "huge", "tight", "mostly suspended", "far suspension"],
)
def test_weibull_bounds_are_lawless_bounds(data):
    fit = fl.fit(fl.Weibull(), data)
    for reliability, confidence in [(0.5, 0.5), (0.9, 0.95), (0.99, 0.99)]:
        assert_allclose(fit.life(reliability, confidence), lawless_bound(data, reliability, confidence), RTOL)


@pytest.mark.parametrize("unit", [1e-3, 1e12])
@pytest.mark.parametrize(
    ("failures", "prior"), [(1, 0), (3, 0), (25, 0), (0, 2), (0, 0.5), (3, 2.5)], ids=str
)
def test_a_fixed_shape_gives_a_gamma_posterior(failures, prior, unit):
    time = np.linspace(0.7, 1.2, failures + 2)
    data = fl.LifeData(unit * time, np.arange(time.size) < failures)
    fit = fl.fit(fl.Weibull(4, fl.Conjugate(prior, 1.2 * unit) if prior else None), data)
    count, exposure = failures + prior, (time**4).sum() + prior * 1.2**4
    rate = stats.gamma.ppf(CONFIDENCES, count) / exposure
    assert_allclose(fit.parameter("scale", CONFIDENCES), unit * rate**-0.25, 1e-7)
    assert_allclose(fit.reliability(0.8 * unit, CONFIDENCES), np.exp(-rate * 0.8**4), 1e-7)
    assert_allclose(fit.predictive_reliability(unit), (1 + 1 / exposure) ** -count, 1e-7)
    assert_allclose(fit.parameter("scale", point="mode"), unit * (exposure / count) ** 0.25, 1e-6)


def test_a_known_location_gives_a_chi_square_posterior():
    y = np.array([2.6, 3.5])
    fit = fl.fit(fl.Lognormal(mu=3), fl.LifeData(np.exp(y)))
    sigma = np.sqrt(((y - 3) ** 2).sum() / stats.chi2.isf(CONFIDENCES, 2))
    assert_allclose(fit.life(0.9, CONFIDENCES), np.exp(3 - stats.norm.ppf(0.9) * sigma), RTOL)
    assert_allclose(fit.interval("mu"), [3, 3])


CENSORED = fl.LifeData([80, 130, 150], [True, True, False], [1, 1, 3])
MIXED = inspected([0, 60, 100, 140], [70, 90, 100, np.inf], [1, 2, 1, 2])


@pytest.mark.filterwarnings("ignore:The data conflict")
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (fl.Lognormal(), CENSORED),
        (fl.Lognormal(), MIXED),
        (fl.Lognormal(), inspected([50, 100], [100, 200])),
        (fl.Lognormal(), inspected([100, 170], [100.00001, 170.00001])),
        (fl.Lognormal(sigma=0.4), CENSORED),
        (fl.Lognormal(sigma=fl.Range(0.2, 0.8)), fl.LifeData([100])),
        (fl.Lognormal(fl.Normal(5, 1)), fl.LifeData([80, 130])),
        (fl.Lognormal(fl.Normal(5, 1), fl.Range(0.2, 0.8)), fl.LifeData([100], [False], [4])),
        (fl.Weibull(), MIXED),
        (fl.Weibull(), inspected([0, 104, 86], [188, 104, 94], [3, 1, 1])),
        (fl.Weibull(fl.Range(2, 6)), fl.LifeData([100])),
        (fl.Weibull(fl.Range(2, 6)), inspected([0, 90], [120, np.inf], [1, 5])),
        (fl.Weibull(fl.Range(2, 6), fl.Conjugate(2.5, 150)), CENSORED),
        (fl.Weibull(3, fl.Conjugate(2.5, 100)), inspected([60, 90], [90, 120], [1, 4])),
        (fl.Weibull(scale=fl.Conjugate(1, 100)), inspected([109], [156], [3])),
        (fl.Weibull(scale=fl.Range(33, 400)), CENSORED),
    ],
    ids=repr,
)
def test_censoring_and_priors_match_brute_force(model, data):
    fit, truth = fl.fit(model, data), BruteForce(model, data)
    for reliability, confidence in [(0.5, 0.5), (0.9, 0.95), (0.99, 0.9)]:
        assert_allclose(fit.life(reliability, confidence), truth.life(reliability, confidence), RTOL)
    assert_allclose(fit.reliability(70, 0.9), truth.reliability(70, 0.9), RTOL)
    assert_allclose(fit.predictive_reliability(70), truth.predictive_reliability(70), RTOL)
    assert_allclose(truth.predictive_reliability(float(fit.predictive_life(0.9))), 0.9, RTOL)
    spread = model.parameters()[1]
    if not spread.fixed:
        ends = np.sort(fit.interval(spread.name, 0.9) ** model.definition.spread_power)
        assert_allclose(truth.spread_below(ends), [0.05, 0.95], atol=RTOL)
    assert f"{model!r}: exact posterior" in repr(fit)


def test_excavator():
    data = fl.load_dataset("excavator")
    fit = fl.fit(fl.Lognormal(), data)
    assert_allclose(fit.interval("mu", 0.75) / np.log(10), [3.3571, 4.2582], atol=1e-4)
    assert_allclose(fit.interval("mu", 0.95) / np.log(10), [1.44, 6.18], atol=0.005)
    assert_allclose(fit.life(0.9, 0.75), 567.5, atol=0.05)
    assert_allclose(fl.fit(fl.Lognormal(sigma=0.4), data).life(0.9, 0.75), 3178.4, atol=0.05)


def test_axle():
    fit = fl.fit(fl.Lognormal(), fl.load_dataset("axle"))
    assert_allclose(np.exp(fit.interval("mu", 0.9)), [38155, 44734], atol=0.5)


def test_lugs_match_table_2_of_dui_and_sun():
    fits = [fl.fit(fl.Weibull(4), data) for data in fl.load_dataset("lugs").groups().values()]
    modes = [321095, 212586, 121001, 91393, 81729, 512039, 586354]
    bounds = [279087, 184774, 105170, 79436, 71036, 445050, 509642]
    assert_allclose([fit.parameter("scale", point="mode") for fit in fits], modes, atol=1)
    assert_allclose([fit.parameter("scale", 0.95) for fit in fits], bounds, atol=1)


def test_bearings_and_other_worked_values():
    bearings, three = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives")), fl.LifeData([1.2e5, 2.5e5, 4e5])
    assert_allclose(bearings.life(0.9, 0.95), 280.05, atol=0.005)
    assert_allclose(bearings.reliability(1300, point="mode"), 0.9233, atol=5e-5)
    assert_allclose(fl.fit(fl.Weibull(), three).life(0.9, 0.95), 1531.2, atol=0.05)
    assert_allclose(fl.fit(fl.Lognormal(), three).life(0.9, 0.95), 5466, atol=0.5)
    assert_allclose(fl.fit(fl.Weibull(2.2), fl.LifeData([1000])).parameter("scale", 0.95), 607.31, atol=0.005)


def test_the_mode_under_flat_priors_is_the_survreg_fit(reference, expected):
    names = [name for name in expected if name.startswith(("life", "interval")) and "rocket" not in name]
    assert len(names) == 9
    for name in names:
        for model in (fl.Weibull(), fl.Lognormal()):
            fit, wanted = fl.fit(model, fl.read(reference / name)), expected[name][model.family.name]
            for parameter in model.parameters():
                assert_allclose(fit.parameter(parameter.name, point="mode"), wanted[parameter.name], RTOL)


def test_rocket_motors_need_a_prior_on_the_shape(reference):
    data, model = fl.read(reference / "interval_rocket_motor.csv"), fl.Weibull(fl.Range(1, 10))
    with pytest.raises(fl.UnanswerableError, match=r"only left- and right-censored.*fl.Range"):
        fl.fit(fl.Weibull(), data)
    assert_allclose(fl.fit(model, data).life(0.9, 0.95), BruteForce(model, data).life(0.9, 0.95), RTOL)


def test_a_hundred_thousand_lognormal_lives():
    n = 100_000
    data = fl.Lognormal(10, 0.5).simulate(n, 0)
    y = np.log(data.time)
    bound = np.exp(y.mean() - tolerance_factor(n - 1, n, 0.9, 0.95) * y.std(ddof=1))
    assert_allclose(fl.fit(fl.Lognormal(), data).life(0.9, 0.95), bound, 1e-6)


@pytest.mark.parametrize(
    ("truth", "noise"), [(fl.Weibull(2, 1e4), stats.gumbel_l), (fl.Lognormal(9, 0.5), stats.norm)]
)
def test_a_hundred_thousand_lives_with_their_own_suspension_times(truth, noise):
    lives, limits = truth.simulate(100_000, 0).time, truth.simulate(100_000, 1).time
    data = fl.LifeData(np.minimum(lives, limits), lives <= limits)
    y = np.log(data.time)

    def score(at):
        z = (y - at[0]) / at[1]
        pull = np.where(data.failed, z if noise is stats.norm else np.expm1(z), noise.pdf(z) / noise.sf(z))
        return [pull.mean(), (pull * z - data.failed).mean()]

    location, spread = optimize.fsolve(score, [9, 0.5])
    fit, best = fl.fit(type(truth)(), data), np.exp(location + spread * noise.isf(0.9))
    assert_allclose(fit.life(0.9, point="mode"), best, 1e-6)
    assert_allclose(fit.life(0.9), best, RTOL)
    assert 0.99 * best < fit.life(0.9, 0.95) < 0.999 * best
