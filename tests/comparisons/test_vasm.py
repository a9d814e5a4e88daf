"""VASM against Shao and others' figures, and against resampling done the slow way."""

import numpy as np
import pytest
from comparisons.support import agrees, doubts_ignored, from_logs, lugs, quantile_error
from scipy import special, stats

import fewlives as fl
from fewlives.comparisons.estimators import resampling
from fewlives.models.quantities import Quantity
from fewlives.models.samples import Samples

TEN = np.log(10)
MANY = 200_000
EXCAVATOR, AXLE = fl.load_dataset("excavator"), fl.load_dataset("axle")


def virtual_logs(fit):
    return np.log(fit.details["virtual_sample"].to_numpy())


def slow_resamples(points, how, count, tail=3):
    """From the inverse of each resampler's distribution function."""
    size = points.size
    u = np.random.default_rng(0).random((count, size))
    if how == "plain":
        return points[(u * size).astype(int)]
    if how == "interpolated":
        return np.interp(u, np.linspace(0, 1, size), points)
    body, share = points[:-tail], tail / size
    scale = (points.mean() - (1 - share) * (body[:-1] + body[1:]).mean() / 2) / share - body[-1]
    inner = np.interp(u, np.linspace(0, 1 - share, body.size), body)
    return np.where(u < 1 - share, inner, body[-1] - scale * np.log((1 - u) / share))


def test_the_virtual_sample_is_the_papers():
    fit = fl.Vasm(fl.Lognormal()).fit(EXCAVATOR, seed=1)
    printed = [3.3694, 3.5354, 3.6207, 3.6211, 3.6521, 3.6566, 3.9588, 3.9633, 3.9943, 3.9947, 4.0800, 4.2460]
    assert virtual_logs(fit) / TEN == pytest.approx(printed, abs=5e-5)
    assert float(fit.details["xi"]) == pytest.approx(0.5727, abs=5e-5)
    assert fit.details["mu"].size == fit.details["sigma"].size == 10_000


@pytest.mark.parametrize(
    ("data", "size"), [(EXCAVATOR, 4), (EXCAVATOR, 11), (AXLE, 12), (AXLE, 13), (AXLE, 14)]
)
def test_padding_keeps_the_lives_their_mean_and_their_deviation(data, size):
    points, y = virtual_logs(fl.Vasm(fl.Lognormal(), size, resamples=10).fit(data, 1)), np.log(data.time)
    assert points.size == size
    assert (points.mean(), points.std(ddof=1)) == pytest.approx((y.mean(), y.std(ddof=1)), rel=1e-10)
    assert np.abs(points - y[:, None]).min(axis=1).max() < 1e-12
    assert (np.abs(points - y.mean()) < 1e-12).sum() == (size - data.n) % 2


def test_the_constants_are_options():
    fit = fl.Vasm(fl.Lognormal(), 8, coefficient=0.1, exponent=2).fit(from_logs(-(0.5**0.5), 0.5**0.5), 1)
    away = float(fit.details["xi"]) + 0.1 * np.array([0, 1, 4])
    assert virtual_logs(fit) == pytest.approx(np.sort([*away, *-away, 0.5**0.5, -(0.5**0.5)]))


def test_a_given_sigma_makes_one_life_enough():
    fit = fl.Vasm(fl.Lognormal(sigma=0.4)).fit(fl.LifeData([1000]), 1)
    points = virtual_logs(fit)
    assert (points.size, points.mean(), points.std(ddof=1)) == pytest.approx((12, np.log(1000), 0.4))
    expected = np.exp(float(fit.parameter("mu", 0.9)) + 0.4 * stats.norm.ppf(0.01))
    assert float(fit.life(0.99, 0.9)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("how", "sd_of_mean", "mean_sd", "rounding"), [(None, 0.0645, 0.221, 5e-5), ("plain", 0.073, 0.250, 5e-4)]
)
def test_the_papers_figures_need_interpolated_resampling(how, sd_of_mean, mean_sd, rounding):
    details = fl.Vasm(fl.Lognormal(), resamples=MANY, resampling=how).fit(EXCAVATOR, 1).details / TEN
    assert agrees(details["mu"].std(), sd_of_mean, sd_of_mean / np.sqrt(2 * MANY), rounding)
    assert agrees(details["sigma"].mean(), mean_sd, details["sigma"].std() / np.sqrt(MANY), 5e-4)


@pytest.mark.parametrize("interval", ["percentile", "bias-corrected"])
def test_the_interval_of_the_mean(interval):
    fit = fl.Vasm(fl.Lognormal(), resamples=MANY, interval=interval).fit(EXCAVATOR, 1)
    error = np.hypot(quantile_error(0.125, 0.0645, MANY), 2 * quantile_error(0.5, 0.0645, MANY))
    assert agrees(fit.interval("mu", 0.75) / TEN, [3.733, 3.883], error, 5e-4)


def test_table_2_holds_within_two_and_a_half_percent():
    fit = fl.Vasm(fl.Lognormal(), resamples=MANY).fit(EXCAVATOR, 1)
    printed = [
        [6384, 5372, 3803, 2787, 2314, 1633],
        [5909, 4974, 3525, 2585, 2147, 1516],
        [5647, 4753, 3367, 2469, 2051, 1448],
    ]
    sides = [0.875, 0.95, 0.975]
    lives = fit.life([0.368, 0.5, 0.75, 0.9, 0.95, 0.99], sides).T.to_numpy()
    assert lives == pytest.approx(np.array(printed), rel=0.025)
    assert fit.mean_life(sides).to_numpy() == pytest.approx([6124, 5667, 5416], rel=0.025)


@pytest.mark.parametrize("how", resampling.RESAMPLERS)
def test_replicates_match_slow_resampling(how):
    fit = fl.Vasm(fl.Lognormal(), 14, resamples=50_000, resampling=how).fit(AXLE, 1)
    slow = slow_resamples(virtual_logs(fit), how, 50_000)
    assert stats.ks_2samp(fit.details["mu"], slow.mean(axis=1) + 1e-13).pvalue > 1e-4
    assert stats.ks_2samp(fit.details["sigma"], slow.std(axis=1, ddof=1)).pvalue > 1e-4


def test_the_tail_keeps_the_mean_and_is_called_a_reconstruction():
    fit = fl.Vasm(fl.Lognormal(), 14, resamples=MANY, resampling="tail", tail=5).fit(AXLE, 1)
    means = fit.details["mu"]
    assert agrees(means.mean(), np.log(AXLE.time).mean(), means.std() / np.sqrt(MANY))
    assert any("reconstruction" in note for note in fit.notes)


@pytest.mark.parametrize("interval", ["percentile", "bias-corrected"])
def test_every_bound_is_a_quantile_of_its_replicates(interval):
    fit = fl.Vasm(fl.Lognormal(), 14, resampling="tail", interval=interval).fit(AXLE, 1)
    sigma, times = float(fit.parameter("sigma")), [39_000, 41_500]
    replicates = np.append(fit.details["mu"], np.log(AXLE.time).mean())[:, None]
    life = stats.lognorm(sigma, scale=np.exp(replicates))
    questions = {
        "life": (life.isf([0.9, 0.5]), fit.life([0.9, 0.5], 0.9)),
        "reliability": (life.sf(times), fit.reliability(times, 0.9)),
        "density": (life.pdf(times), fit.density(times, 0.9)),
        "hazard": (life.pdf(times) / life.sf(times), fit.hazard(times, 0.9)),
        "mean": (life.mean(), [float(fit.mean_life(0.9))]),
    }
    for name, (values, bounds) in questions.items():
        for column, bound in zip(values.T, np.asarray(bounds), strict=True):
            bias = stats.norm.ppf((column[:-1] <= column[-1]).mean()) * (interval != "percentile")
            share = stats.norm.cdf(stats.norm.ppf(0.1) + 2 * bias)  # Shao's Eqs. 2 and 3
            assert bound == pytest.approx(np.quantile(column[:-1], share), rel=1e-6), name


def test_enough_lives_get_an_ordinary_bootstrap():
    data = fl.Lognormal(mu=5, sigma=0.5).simulate(15, seed=1)
    fit, y = fl.Vasm(fl.Lognormal(), resamples=50_000).fit(data, 1), np.log(data.time)
    peer = stats.bootstrap((y,), np.mean, n_resamples=50_000, method="percentile", rng=2)
    assert fit.method.startswith("bootstrap, plain")
    assert virtual_logs(fit) == pytest.approx(np.sort(y))
    error = np.sqrt(2) * quantile_error(0.025, peer.standard_error, 50_000)
    assert agrees(fit.interval("mu"), list(peer.confidence_interval), error)


@pytest.mark.parametrize("group", [1, 7])
def test_the_weibull_reconstruction_is_a_fixed_multiple_of_the_mle(group):
    data = lugs(group)
    fit = fl.Vasm(fl.Weibull(shape=4), resamples=MANY).fit(data, 1)
    mle, sd = np.mean(data.time**4) ** 0.25, float(fit.details["log_scale"].std())
    assert float((fit.details["virtual_sample"] ** 4).mean() ** 0.25) == pytest.approx(mle)
    assert agrees(fit.parameter("scale") / mle, 1.029, sd / np.sqrt(MANY), 5e-4)
    assert agrees(fit.parameter("scale", 0.95) / mle, 0.9285, quantile_error(0.05, sd, MANY), 5e-5)
    assert any("reconstruction" in note for note in fit.notes)


@pytest.mark.parametrize("scale_from", ["mean", "mle"])
def test_weibull_replicates_match_slow_resampling(scale_from):
    fit = fl.Vasm(fl.Weibull(shape=4), resamples=50_000, scale_from=scale_from).fit(lugs(1), 1)
    slow = slow_resamples(fit.details["virtual_sample"].to_numpy(), "interpolated", 50_000)
    scales = (
        slow.mean(axis=1) / special.gamma(1.25) if scale_from == "mean" else (slow**4).mean(axis=1) ** 0.25
    )
    assert stats.ks_2samp(fit.details["log_scale"], np.log(scales)).pvalue > 1e-4


def test_a_free_weibull_shape_is_doubted_and_has_no_interval():
    with pytest.warns(fl.FewlivesWarning, match="treats the Weibull shape as known"):
        fit = fl.Vasm(fl.Weibull()).fit(lugs(1), 1)
    assert float(fit.parameter("shape")) == pytest.approx(
        stats.weibull_min.fit(lugs(1).time, floc=0)[0], 1e-4
    )
    with pytest.raises(fl.UnanswerableError, match="no interval"):
        fit.interval("shape")


@pytest.mark.parametrize(
    "estimator",
    [
        fl.Vasm(fl.Lognormal(), resamples=500),
        fl.Vasm(fl.Lognormal(), resamples=500, resampling="tail", interval="bias-corrected"),
        fl.Vasm(fl.Lognormal(sigma=0.6), 3, resamples=500),
        fl.Vasm(fl.Weibull(shape=3), resamples=500, interval="bias-corrected"),
        fl.Vasm(fl.Weibull(shape=3), 3, resamples=500),
        fl.Vasm(fl.Weibull(), resamples=500, scale_from="mle"),
    ],
    ids=repr,
)
def test_a_batch_gives_each_sample_its_own_fit(estimator):
    sets = [fl.Lognormal(mu=3, sigma=0.5).simulate(5, seed) for seed in range(19)]
    batch = estimator.batch(Samples.of(*sets), np.random.default_rng(1))
    with doubts_ignored():
        fits = [estimator.fit(data, 1) for data in sets]
    life, hazard = Quantity("life", np.array([[0.9]])), Quantity("hazard", np.log([[20.0]]))
    assert batch.point(life) == pytest.approx([float(fit.life(0.9)) for fit in fits], rel=1e-9)
    assert batch.lower(life, np.array([0.9])) == pytest.approx(
        [float(f.life(0.9, 0.9)) for f in fits], rel=1e-9
    )
    assert batch.lower(hazard, np.array([0.1])) == pytest.approx(
        [float(f.hazard(20, 0.1)) for f in fits], rel=1e-9
    )


def test_many_resamples_are_batched_in_bounded_memory():
    for resamples in (10, 10_000, 1_000_000):
        size = fl.Vasm(fl.Lognormal(), resamples=resamples).batch_size
        assert 1 <= size <= resamples / 10
        assert size * resamples * 8 < 1e8


def test_the_seed_decides_the_replicates():
    first, again, other = (fl.Vasm(fl.Lognormal()).fit(EXCAVATOR, seed).details for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_replicates_are_not_a_posterior():
    fit = fl.Vasm(fl.Lognormal()).fit(EXCAVATOR, 1)
    with pytest.raises(fl.UnanswerableError, match="no posterior"):
        fit.predictive_life(0.9)


@pytest.mark.parametrize(
    ("estimator", "data", "cause"),
    [
        (fl.Vasm(fl.Lognormal()), fl.load_dataset("bearing_lives"), "cannot use censored"),
        (fl.Vasm(fl.Weibull(shape=2)), fl.LifeData.from_intervals([1, 2], [2, 3]), "cannot use censored"),
        (fl.Vasm(fl.Lognormal()), fl.LifeData([10]), "One life.*sigma=0.4"),
        (fl.Vasm(fl.Lognormal()), fl.LifeData([10, 10, 10]), "all equal"),
        (fl.Vasm(fl.Weibull(shape=2)), fl.LifeData([10], count=[12]), "all equal"),
        (fl.Vasm(fl.Lognormal(), 30), EXCAVATOR, "No real ξ.*smaller size"),
        (fl.Vasm(fl.Lognormal(sigma=0.05)), EXCAVATOR, "No real ξ.*larger sigma"),
        (fl.Vasm(fl.Lognormal()), fl.LifeData([1, 2], count=[10**8, 1]), "past the limit"),
        (
            fl.Vasm(fl.Lognormal(), resampling="tail", tail=1),
            fl.LifeData([1, 9], count=[1, 11]),
            "No exponential tail",
        ),
    ],
)
def test_data_that_it_cannot_use_are_refused(estimator, data, cause):
    with pytest.raises(fl.UnanswerableError, match=cause):
        estimator.fit(data, 1)


def test_a_bound_beyond_the_resamples_is_refused():
    with pytest.raises(fl.UnanswerableError, match="100 resamples are too few"):
        fl.Vasm(fl.Lognormal(), resamples=100).fit(EXCAVATOR, 1).life(0.9, 0.99)
    with pytest.raises(fl.UnanswerableError, match="beyond the last resample"):
        fl.Vasm(fl.Lognormal(), interval="bias-corrected").fit(EXCAVATOR, 1).interval("sigma")


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (fl.Basquin(), {}, "takes fl.Lognormal"),
        (fl.Lognormal(mu=1), {}, "estimates mu"),
        (fl.Lognormal(sigma=fl.Range(0.2, 0.8)), {}, "cannot use a prior"),
        (fl.Lognormal(), {"resampling": "smooth"}, "Unknown resampling"),
        (fl.Lognormal(), {"interval": "bca"}, "Unknown interval"),
        (fl.Lognormal(), {"tail": 6}, "limit of 5"),
        (fl.Lognormal(), {"size": 5, "resampling": "tail"}, "at least 6"),
        (fl.Lognormal(), {"resamples": 10**7}, "past the limit"),
    ],
)
def test_wrong_options_are_refused(model, options, cause):
    with pytest.raises(fl.ArgumentError, match=cause):
        fl.Vasm(model, **options)
