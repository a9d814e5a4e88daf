from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.models.repeat import Repeat

N = 20_000
ALPHA = 1e-4  # the chance that one check rejects a right simulator


def follows(values, peer):
    return stats.kstest(values, peer.cdf).pvalue > ALPHA


@pytest.mark.parametrize(
    ("truth", "peer"),
    [
        (fl.Weibull(2.5, 800), stats.weibull_min(2.5, scale=800)),
        (fl.Lognormal(3, 0.4), stats.lognorm(0.4, scale=np.exp(3))),
    ],
)
def test_lives_follow_the_truth_and_the_seed(truth, peer):
    assert follows(truth.simulate(N, 0).time, peer)
    assert truth.simulate(5, 1) == truth.simulate(5, 1) != truth.simulate(5, 2)


def test_a_test_stops_at_a_time_or_a_failure():
    truth = fl.Weibull(2, 100)
    lives = truth.simulate(30, 0).time
    timed, counted = truth.simulate(30, 0, stop_time=90), truth.simulate(30, 0, stop_after=4)
    assert timed == fl.LifeData(np.minimum(lives, 90), lives <= 90)
    assert counted == fl.LifeData(np.minimum(lives, np.sort(lives)[3]), lives <= np.sort(lives)[3])


@pytest.mark.parametrize("failures", [0.3, 3])
def test_parameters_are_drawn_from_their_priors(failures):
    model = fl.Weibull(fl.Range(2, 8, 0.95), fl.Conjugate(failures, 50))
    drawn = model.definition.draw_parameters(np.random.default_rng(0), N)
    assert follows(drawn["shape"], stats.lognorm(np.log(2) / stats.norm.ppf(0.975), scale=4))
    rate = (50 / np.exp(drawn["log_scale"])) ** drawn["shape"]
    assert follows(rate, stats.gamma(failures, scale=1 / failures))


def test_basquin_lives_follow_the_knee_and_the_scatter():
    model = fl.Basquin("weibull", "loglinear", knee=200, reference_stress=300)
    truth = model.fix(intercept=35, slope=-4, slope_below=-9, sigma=0.2, sigma_slope=-1)
    data = truth.simulate(N, 0, stresses=[150, 300])
    low = 35 - 4 * np.log(200) - 9 * np.log(150 / 200)
    assert follows(np.log(data.cycles[:N]), stats.gumbel_l(low, 0.4))
    assert follows(np.log(data.cycles[N:]), stats.gumbel_l(35 - 4 * np.log(300), 0.2))


def test_modes_compete():
    data = fl.CompetingRisks({"a": fl.Weibull(2, 300), "b": fl.Weibull(2, 400)}).simulate(N, 0)
    assert follows(data.time, stats.weibull_min(2, scale=240))
    assert stats.binomtest(int((data.mode == "a").sum()), N, 16 / 25).pvalue > ALPHA


def test_groups_keep_their_own_truths():
    groups = fl.GroupedLife({"a": fl.Weibull(2, 300), "b": fl.Weibull(5, 40)}).simulate(N, 0).groups()
    assert follows(groups["a"].time, stats.weibull_min(2, scale=300))
    assert follows(groups["b"].time, stats.weibull_min(5, scale=40))


def test_correlated_readings_keep_their_marginals():
    truth = fl.Degradation(9, "linear", True).fix(
        mean_intercept=1, mean_slope=0.5, sd_intercept=0.2, sd_slope=0.1, correlation=0.6
    )
    first, last = truth.simulate(N, 0, times=[0, 10]).value.reshape(N, 2).T
    assert follows(first, stats.norm(1, 0.2))
    assert follows(last, stats.norm(6, 1.2))
    assert np.arctanh(np.corrcoef(first, last)[0, 1]) == pytest.approx(np.arctanh(0.6), abs=4 / np.sqrt(N))


def test_a_repeated_test_censors_as_the_first_did():
    lives = SimpleNamespace(draw=lambda *_: np.log([[5.0, 15, 25, 35]]))

    def repeat(data):
        again = Repeat(data).run(lives, 1, None).data(0)
        return np.column_stack([again.lower, again.upper, again.count])

    assert_allclose(repeat(fl.LifeData([1, 12], [1, 0], [1, 3])), [[5, 5, 1], [12, np.inf, 3]])
    assert_allclose(repeat(fl.LifeData([2, 2], [1, 0], [1, 3])), [[5, 5, 1], [5, np.inf, 3]])
    inspected = fl.LifeData.from_intervals([0, 10, 30], [10, 30, np.inf], [2, 1, 1])
    assert_allclose(repeat(inspected), [[30, np.inf, 1], [0, 10, 1], [10, 30, 2]])


@pytest.mark.parametrize(
    ("model", "design", "message"),
    [
        (fl.Weibull(4), {}, "flat prior on scale"),
        (fl.Weibull(4, 1), {"stop_after": 6}, "at most 5"),
        (fl.Weibull(4, 1), {"stresses": [1]}, "cannot be simulated with stresses"),
        (fl.Basquin(), {}, "needs stresses"),
        (fl.Basquin(), {"stresses": [1]}, r"model.fix\(intercept="),
        (fl.GroupedLife(), {}, "fixed model for each group"),
        (fl.CompetingRisks(), {}, "modes need names"),
    ],
)
def test_what_cannot_be_simulated_is_refused(model, design, message):
    with pytest.raises(fl.ArgumentError, match=message):
        model.simulate(5, 0, **design)
