"""DDBMC and per-time least squares on Qin and others' bearings, and on made-up readings."""

import numpy as np
import pytest
from comparisons.support import agrees, doubts_ignored, share_error
from scipy import stats

import fewlives as fl
from fewlives.comparisons.estimators.ddbmc import taylor_thompson

NAMES = ("mean_intercept", "mean_slope", "sd_intercept", "sd_slope")
VIBRATION, DECIBELS = fl.load_dataset("bearing_vibration"), fl.load_dataset("bearing_vibration_db")
RESAMPLES = 40_000


def readings(times, means, sds):
    """Three units whose sample mean and deviation at each time are the given ones."""
    values = (
        np.array(means) + np.array([[-1, 0, 1], [0, 1, -1], [1, -1, 0]])[:, np.arange(len(times)) % 3] * sds
    )
    return fl.DegradationData(np.repeat([1, 2, 3], len(times)), np.tile(times, 3), values.ravel())


def path_errors(details):
    """Monte Carlo errors of the four path parameters.

    A resample's mean varies by under s / √n, and its deviation by under s / 2, which Eq. 7 shrinks.
    """
    weights = np.linalg.pinv(np.vander(details["time"], 2, increasing=True))
    of_mean = (details["sample_sd"] / details["sample_mean"] / np.sqrt(details["readings"])).to_numpy()
    errors = [np.linalg.norm(weights * each, axis=1) for each in (of_mean, 0.5)]
    return np.concatenate(errors) / np.sqrt(RESAMPLES)


@pytest.fixture(scope="module")
def fits():
    with doubts_ignored():
        return [
            fl.Ddbmc(fl.Degradation(threshold), resamples=RESAMPLES).fit(data, 1)
            for threshold, data in ((1.5, VIBRATION), (6, DECIBELS))
        ]


@pytest.mark.parametrize(
    ("test", "paths"), [(0, [-1.231, 0.000605, -1.357, 0.000634]), (1, [-1.625, 0.000432, -0.664, 0.000251])]
)
def test_the_paths_of_both_tests(fits, test, paths):
    found = [float(fits[test].parameter(name)) for name in NAMES]
    assert agrees(found, paths, path_errors(fits[test].details), np.array([5e-4, 5e-7] * 2))


def test_reliability_and_life_of_both_tests(fits):
    # A path's end is known to about 0.2%, which moves R(1300) by 0.0004 and the 90% life by 0.2%.
    assert agrees(fits[0].reliability(1300), 0.9285, 0.0004)
    assert agrees(fits[1].life(0.9), 6196, 12)
    assert fits[1].life(0.9)["extrapolated"]
    assert not fits[0].reliability(1300)["extrapolated"]


def test_normality_fails_at_seven_times_of_the_second_test(fits):
    first, second = (fit.details for fit in fits)
    assert (first["ks_p_value"] > 0.05).all()
    assert (second["ks_p_value"] < 0.05).sum() == 7
    assert (second["ks_p_table"] < 0.05).sum() == 1
    for time in second["time"].to_numpy():
        values = DECIBELS.value[DECIBELS.time == time]
        peer = stats.goodness_of_fit(stats.norm, values, statistic="ks", n_mc_samples=20_000, rng=2).pvalue
        assert agrees(second["ks_p_value"].sel(time=time), peer, share_error(peer, 10_000))
    assert any("normality at 7 of 11 times" in doubt for doubt in fits[1].warnings)
    assert not any("normality" in doubt for doubt in fits[0].warnings)


@pytest.mark.parametrize("neighbours", [1, 3, 5])
def test_taylor_thompson_values_have_the_moments_of_eq_4(neighbours):
    values = np.array([0.0, 1, 3, 7, 15])
    new = taylor_thompson(values, neighbours, 50_000, np.random.default_rng(1)).ravel()
    near = np.array([sorted(values, key=lambda other: abs(other - value))[:neighbours] for value in values])
    mean, variance = near.mean(), near.mean(axis=1).var() + near.var(axis=1).mean() * (1 - 1 / neighbours)
    assert agrees(new.mean(), mean, new.std() / 500)
    assert agrees(new.var(), variance, ((new - mean) ** 2).std() / 500)


def test_one_neighbour_is_the_plain_bootstrap():
    with doubts_ignored():
        data = readings([0, 1], [5, 6], [1, 2])
        fit = fl.Ddbmc(fl.Degradation(20), resamples=RESAMPLES, neighbours=1).fit(data, 1)
    every = np.stack(np.meshgrid(*[[-1, 0, 1]] * 3)).reshape(3, -1).std(axis=0, ddof=1)
    assert agrees(
        fit.details["sd"] / [1, 2], np.sqrt(2 - every.mean() ** 2), every.std() / np.sqrt(RESAMPLES)
    )


@pytest.mark.filterwarnings("ignore:.*reliability rises again")
@pytest.mark.parametrize(("threshold", "sign"), [(12, 1), (1, -1)])
@pytest.mark.parametrize("path", ["exponential", "linear"])
def test_least_squares_recovers_exact_paths(path, threshold, sign):
    times, link = np.array([0.0, 1, 3, 4]), np.exp if path == "exponential" else np.asarray
    truth = [1.6, 0.2 * sign, -2, 0.1] if path == "exponential" else [5, 0.7 * sign, 0.2, 0.05]

    def moments(t):
        return link(truth[0] + truth[1] * t), link(truth[2] + truth[3] * t)

    fit = fl.LeastSquares(fl.Degradation(threshold, path)).fit(readings(times, *moments(times)), 1)
    assert [float(fit.parameter(name)) for name in NAMES] == pytest.approx(truth)
    life = float(fit.life(0.9))
    mean, sd = moments(life)
    assert stats.norm.cdf(sign * (threshold - mean) / sd) == pytest.approx(0.9)
    assert float(fit.reliability(life)) == pytest.approx(0.9)


def test_life_is_infinite_where_there_is_no_crossing():
    with pytest.warns(fl.FewlivesWarning, match="move away"):
        fit = fl.LeastSquares(fl.Degradation(9)).fit(readings([0, 1, 2], [3, 2, 1], [0.3, 0.2, 0.1]), 1)
    assert float(fit.life(0.9)) == np.inf


def test_a_linear_deviation_that_runs_out_is_a_warning():
    with pytest.warns(fl.FewlivesWarning, match="falls to zero at time 3,"):
        fl.LeastSquares(fl.Degradation(9, "linear")).fit(readings([0, 1, 2], [1, 2, 3], [0.3, 0.2, 0.1]), 1)


def test_times_without_scatter_or_with_one_reading_are_left_out_with_a_note():
    base = readings([0, 1, 2, 3], [0, 2, 3, 5], [0, 0.2, 0.3, 0.5])
    data = fl.DegradationData([*base.unit, "1"], [*base.time, 9], [*base.value, 8])
    with pytest.warns(fl.FewlivesWarning, match="does not fit"):  # the late reading is far off the path
        fit = fl.LeastSquares(fl.Degradation(9)).fit(data, 1)
    assert fit.details["time"].to_numpy().tolist() == [1, 2, 3]
    assert any("no scatter" in note for note in fit.notes)
    assert any("only one unit" in note for note in fit.notes)


@pytest.mark.parametrize("seed", range(6))
def test_a_zero_mean_is_refused_whichever_way_the_resampling_errs(seed):
    with pytest.raises(fl.UnanswerableError, match=r"time 1 is not above zero.*linear"):
        fl.Ddbmc(fl.Degradation(9), resamples=100).fit(readings([1, 2], [0, 2], [1, 1]), seed)


@pytest.mark.parametrize("method", [fl.Ddbmc, fl.LeastSquares])
@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (fl.Degradation(9), readings([1], [2], [1]), "two or more times"),
        (fl.Degradation(9), readings([1, 2], [-1, 2], [1, 1]), "not above zero"),
        (fl.Degradation(9), fl.DegradationData([1, 1, 2, 2], [1, 2, 3, 4], [1, 2, 3, 4]), "uneven times"),
        (fl.Degradation(1.5, correlated=True), VIBRATION, "correlated=False"),
    ],
)
def test_refusals(method, model, data, cause):
    with pytest.raises(fl.FewlivesError, match=cause):
        method(model).fit(data, 1)


def test_it_needs_a_threshold_and_gives_no_bound(fits):
    with pytest.raises(fl.ArgumentError, match="threshold"):
        fl.Ddbmc(fl.Degradation())
    with pytest.raises(fl.UnanswerableError, match="no bound"):
        fits[0].life(0.9, 0.95)
