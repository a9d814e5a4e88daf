"""A user's estimator is treated as ours are."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import fewlives as fl
from fewlives.extend import LifeEstimator, Uncertainty, check_estimator

TRUTH, AXLE = fl.Lognormal(0, 0.5), fl.load_dataset("axle")
BATCHES = []


@dataclass(frozen=True, repr=False)
class Moments(LifeEstimator):
    lost: int = 1

    def batch(self, samples, rng):
        BATCHES.append(len(samples))
        mean, squares = samples.exact.moments
        return Uncertainty(
            self.life, {"mu": mean[:, None], "sigma": np.sqrt(squares / (samples.n - self.lost))[:, None]}
        )


def test_it_batches_and_without_a_bound_still_gets_its_bias():
    BATCHES.clear()
    row = fl.study(TRUTH, {"own": Moments(fl.Lognormal())}, 4, replicates=3000, seed=1).table
    assert BATCHES == [1000] * 3
    assert row.coverage.isnull()
    assert row.refused == 0
    bias = -stats.norm.ppf(0.9) * 0.5 * (stats.chi(3).mean() / np.sqrt(3) - 1)
    assert abs(row.bias - bias) < 4 * row.bias_se


def test_it_is_checked_and_saved(tmp_path):
    own = Moments(fl.Lognormal(), lost=0)
    check_estimator(own, AXLE)
    result = fl.compare(AXLE, {"own": own}, seed=1)
    assert result.table.verdict.item()
    result.save(tmp_path / "saved.nc")
    assert fl.load(tmp_path / "saved.nc").fits["own"].estimator == own


class Faulty:
    def __init__(self, work):
        self.fit = lambda data, seed=None: work(data)


def refuse(data):
    raise ValueError("Too few lives.")


@pytest.mark.parametrize(
    ("work", "error"),
    [
        (lambda data: data.time + np.ones(7), ValueError),
        (lambda data: 1 // (data.n - 3), ZeroDivisionError),
        (lambda data: fl.fit(fl.Weibull(), data).life(90), fl.ArgumentError),
    ],
)
def test_a_bug_surfaces_and_a_refusal_is_counted(work, error):
    with pytest.raises(error):
        fl.study(TRUTH, {"own": Faulty(work)}, 3, replicates=5)
    with pytest.raises(error):
        fl.compare(AXLE, {"own": Faulty(work)})
    assert fl.study(TRUTH, {"own": Faulty(refuse)}, 3, replicates=5).table.refused == 1


def test_a_refusal_by_a_fit_that_it_calls_is_counted():
    own = Faulty(lambda data: fl.fit(fl.Weibull(), data))
    assert fl.study(TRUTH, {"own": own}, 1, replicates=5).table.refused == 1


def test_one_that_ignores_the_data_fails_its_check():
    with pytest.raises(AssertionError, match="does not depend on the data"):
        check_estimator(Faulty(lambda _: fl.fit(fl.Weibull(), AXLE)), AXLE)
