"""An exact posterior ignores row order and how counts are written, and scales with the unit of time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fewlives as fl

pytestmark = pytest.mark.filterwarnings("ignore:The data conflict")

MODELS = [
    lambda unit: fl.Weibull(),
    lambda unit: fl.Weibull(3),
    lambda unit: fl.Weibull(fl.Range(1, 5), fl.Conjugate(2, 100 * unit)),
    lambda unit: fl.Lognormal(),
    lambda unit: fl.Lognormal(fl.Normal(np.log(100 * unit), 1), fl.Range(0.2, 1)),
]


@st.composite
def tables(draw):
    """Rows of lower, upper and count. The first two are different failures, so every posterior is proper."""
    rows = []
    for index, time in enumerate(draw(st.lists(st.integers(20, 400), min_size=2, max_size=6, unique=True))):
        kinds = [(time, time), (time, np.inf), (0, time), (time, 1.3 * time)]
        rows.append((*(kinds[0] if index < 2 else draw(st.sampled_from(kinds))), draw(st.integers(1, 3))))
    return np.array(rows)


def answers(model, rows, unit=1.0):
    fit = fl.fit(model(unit), fl.LifeData.from_intervals(rows[:, 0] * unit, rows[:, 1] * unit, rows[:, 2]))
    lives = fit.life(0.9, [0.5, 0.95]).to_numpy() / unit
    return [*lives, fit.predictive_reliability(90 * unit), fit.hazard(90 * unit) * unit]


@given(st.sampled_from(MODELS), tables(), st.randoms())
def test_row_order_and_counts(model, rows, random):
    repeated = [(lower, upper, 1) for lower, upper, count in rows for _ in range(int(count))]
    random.shuffle(repeated)
    assert_allclose(answers(model, np.array(repeated)), answers(model, rows), 1e-12)


@given(st.sampled_from(MODELS), tables(), st.floats(-5, 10))
def test_unit_of_time(model, rows, power):
    assert_allclose(answers(model, rows, 10**power), answers(model, rows), 1e-5)
