"""Studies over grids of truths and designs, and of other targets than a life."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from inference.sampling import SIGMAS
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl

TRUTH = fl.Lognormal(1, 0.5)
METHODS = {"posterior": fl.Lognormal(), "MLE": fl.MaximumLikelihood(fl.Lognormal())}
TRUTHS = {"narrow": fl.Weibull(4, 1), "wide": fl.Weibull(1, 1)}
DESIGNS = {"complete": {}, "short": {"stop_time": 0.9}}


class OneByOne:
    def fit(self, data, seed=None):
        return fl.fit(fl.Lognormal(), data, seed=seed)


@pytest.mark.parametrize(
    "question",
    [
        {"target": "sigma"},
        {"target": "mu", "level": 0.8},
        {"target": "reliability", "time": 2.0},
        {"level": 0.9},
        {"target": "prediction"},
        {"target": "prediction", "level": 0.8},
    ],
    ids=str,
)
def test_the_reference_posterior_is_exact_for_every_target(question):
    row = fl.study(TRUTH, METHODS, 4, replicates=3000, seed=1, **question).table.sel(estimator="posterior")
    assert abs(row.coverage - question.get("level", 0.95)) < SIGMAS * row.coverage_se
    both = fl.study(
        TRUTH, {"batched": fl.Lognormal(), "single": OneByOne()}, 4, replicates=10, seed=1, **question
    )
    assert_allclose(*both.table.tightness.values, 1e-4)


def test_the_shortfall_of_maximum_likelihood_is_that_of_students_t():
    def coverage(**question):
        row = fl.study(TRUTH, METHODS, 4, replicates=4000, seed=1, **question).table.sel(estimator="MLE")
        return pytest.approx(row.coverage.item(), abs=SIGMAS * row.coverage_se.item())

    assert coverage(target="mu", level=0.9) == 2 * stats.t.cdf(stats.norm.ppf(0.95) * np.sqrt(3 / 4), 3) - 1
    assert coverage(target="prediction") == stats.t.cdf(stats.norm.ppf(0.95) * np.sqrt(3 / 5), 3)


def test_each_cell_of_a_grid_is_the_study_of_that_cell_on_any_executor(tmp_path):
    settings = {"estimators": {"known": fl.Weibull(2)}, "n": [3, 6], "replicates": 1200, "seed": 1}
    result = fl.study(TRUTHS, designs=DESIGNS, **settings, checkpoint=tmp_path / "kept")
    assert result.table.coverage.dims == ("truth", "design", "estimator", "n")
    alone = fl.study(TRUTHS["wide"], stop_time=0.9, **settings)
    assert (result.table.coverage.sel(truth="wide", design="short") == alone.table.coverage).all()
    assert result.table.true_value.sel(truth="wide") == alone.table.attrs["true_life"]
    with ThreadPoolExecutor(2) as pool:
        assert fl.study(TRUTHS, designs=DESIGNS, **settings, executor=pool).table.equals(result.table)
    assert fl.study(TRUTHS, designs=DESIGNS, **settings, checkpoint=tmp_path / "kept").table.equals(
        result.table
    )

    result.save(tmp_path / "grid.nc")
    assert repr(fl.load(tmp_path / "grid.nc")) == repr(result)
    assert len(result.to_dataframe()) == 8
    assert "in every case" in fl.report(result, tmp_path / "grid.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": "shape"}, "Unknown target"),
        ({"target": "reliability"}, "needs its time="),
        ({"designs": {"odd": {"stop": 1}}}, "designs is a dict"),
        ({"inspections": [1, 2], "stop_time": 3}, "inspections alone"),
        ({"entry": [5], "stop_time": 3}, "below stop_time"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(fl.ArgumentError, match=message):
        fl.study(TRUTH, METHODS, 4, **settings)
