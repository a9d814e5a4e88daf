"""Median-rank regression against a textbook calculation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl


def johnson(time, failed):
    """Rank by rank, as it is done by hand."""
    n, rank, ranks = len(time), 0.0, []
    for position, row in enumerate(np.lexsort((~failed, time))):
        if failed[row]:
            rank += (n + 1 - rank) / (1 + n - position)
            ranks.append(rank)
    return np.log(np.sort(time[failed])), np.array(ranks)


def test_five_lives():
    fit = fl.RankRegression(fl.Weibull()).fit(fl.LifeData([3600, 4000, 2500, 4800, 5500]))
    assert_allclose([fit.parameter("shape"), fit.parameter("scale")], [3.456, 4542.7], 1.5e-4)


@given(
    st.lists(st.tuples(st.integers(1, 12), st.booleans(), st.integers(1, 3)), max_size=8),
    st.sampled_from(["time-on-rank", "rank-on-time"]),
    st.sampled_from(["exact", "benard"]),
)
def test_suspensions_ties_and_counts_in_both_directions(rows, direction, ranks):
    time, failed, count = map(np.array, zip((3, True, 1), (7, True, 1), *rows, strict=True))
    y, i = johnson(np.repeat(time, count), np.repeat(failed, count))
    n = count.sum()
    z = stats.norm.ppf(stats.beta.median(i, n - i + 1) if ranks == "exact" else (i - 0.3) / (n + 0.4))
    sigma = np.polyfit(z, y, 1)[0] if direction == "time-on-rank" else 1 / np.polyfit(y, z, 1)[0]
    fit = fl.RankRegression(fl.Lognormal(), direction, ranks).quiet_fit(
        fl.LifeData(time, failed, count), 0, False
    )
    assert_allclose([fit.parameter("sigma"), fit.parameter("mu")], [sigma, y.mean() - sigma * z.mean()], 1e-9)


@pytest.mark.parametrize("model", [fl.Weibull(), fl.Lognormal(sigma=0.6)], ids=repr)
def test_in_a_large_sample_its_margin_is_walds(model):
    data = model.fix(**({"shape": 2, "scale": 1} if isinstance(model, fl.Weibull) else {"mu": 0})).simulate(
        20_000, 1, stop_time=1
    )
    fits = (kind(model).quiet_fit(data, 0, False) for kind in (fl.RankRegression, fl.MaximumLikelihood))
    assert_allclose(*(np.log(fit.life(0.9) / fit.life(0.9, 0.95)) for fit in fits), 0.05)


def test_one_failure_is_refused():
    with pytest.raises(fl.UnanswerableError, match="two different failures"):
        fl.RankRegression(fl.Weibull()).fit(fl.LifeData([5, 9], [1, 0]))
