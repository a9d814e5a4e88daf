"""Partial pooling of shapes."""

import numpy as np
import pytest
from inference.sampling import assert_survives_saving, sample

import fewlives as fl
from fewlives.inference.engines import nuts

MODEL = fl.GroupedLife(pooling="partial")


@pytest.fixture(scope="module")
def lugs():
    return sample(MODEL, fl.load_dataset("lugs"))


def test_the_lugs_support_a_typical_shape_of_four(lugs):
    low, high = lugs.interval("shape")
    assert 2.2 < low < 4 < high < 7


def test_an_unknown_group_does_not_get_the_typical_shape(lugs):
    with pytest.raises(fl.ArgumentError, match="Unknown group"):
        lugs.parameter("shape", group="8")


def test_each_group_recovers_its_own_truth(tmp_path):
    labels = ["甲", "a/b", "c d", "e", "10", "9", "g"]
    shapes, scales = np.geomspace(1.5, 6, 7), np.geomspace(1e6, 1, 7)
    truth = fl.GroupedLife(dict(zip(labels, map(fl.Weibull, shapes, scales), strict=True)))
    fit = sample(MODEL, truth.simulate(40, 0, stop_after=35))
    for name, values in (("shape", shapes), ("scale", scales)):
        low, high = fit.interval(name, 0.997, group=labels).T
        assert ((low < values) & (values < high) & (high < 3 * low)).all()
    low, high = fit.interval("shape_variation", 0.99)
    assert 0.1 < low < np.log(shapes).std(ddof=1) < high
    assert_survives_saving(fit, tmp_path, group=labels)


def test_sensitivity_keeps_the_groups_partly_pooled():
    model = fl.GroupedLife(fl.Weibull(fl.Range(3.4, 3.6)), "partial")
    fit = sample(model, fl.load_dataset("lugs"))
    graphs = len(nuts._compiled)
    pinned = fit.model.assuming(fit.model.assumptions()[0].parameter, 3.5)
    other = sample(pinned, fit.data)
    assert (pinned.pooling, len(nuts._compiled)) == ("partial", graphs + 1)  # a fixed value is data
    assert float(other.parameter("shape")) == pytest.approx(3.5, rel=1e-3)
    lives = fit.model.definition.distribution(fit.inference.uncertainty.params, {"group": "1"}).log_life(
        np.array(0.9)
    )
    low, high = np.exp(np.quantile(lives, [0.02, 0.1]))  # over five standard errors each way
    assert low < float(other.life(0.9, 0.95, group="1")) < high
