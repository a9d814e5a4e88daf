"""Each model refuses what its data cannot identify, before any sampling."""

import numpy as np
import pytest

import fewlives as fl

ONE_LEVEL = fl.SNData([200] * 4, [1e5, 2e5, 3e5, 5e5])
TWO_LEVELS = fl.SNData([200] * 4 + [300] * 4, [1e5, 2e5, 3e5, 5e5, 1e4, 2e4, 3e4, 4e4])


def readings(*units, times=(1, 2, 3)):
    return fl.DegradationData(
        np.repeat(np.arange(len(units)), len(times)), np.tile(times, len(units)), np.ravel(units)
    )


RISING = readings([1, 2.1, 2.9], [1.2, 2.3, 3.6], [0.9, 1.7, 2.8])
NEGATIVE = readings([-1, -2.1, -2.9], [-1.2, -2.3, -3.6], [-0.9, -1.7, -2.8])


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (fl.Basquin(), ONE_LEVEL, "two or more stress levels.*fix the slope"),
        (fl.Basquin(), fl.SNData([200, 200, 200, 90], [1, 2, 3, 99], [1, 1, 1, 0]), "two or more stress"),
        (fl.Basquin(), fl.SNData([200, 100], [1e7, 1e7], [0, 0]), "run-outs.*higher stress"),
        (fl.Basquin(), fl.SNData([200, 100], [1e5, 1e6]), "takes 3 failures.*sigma"),
        (fl.Basquin(), fl.SNData([400, 200, 100], [1e4, 1e5, 1e6]), "exactly on a line"),
        (fl.Basquin(knee=250), TWO_LEVELS, "three or more stress levels"),
        (fl.Basquin(scatter="loglinear", slope=4), ONE_LEVEL, "Use constant scatter"),
        (fl.Basquin().fix(intercept=30, slope=-4, sigma=1), TWO_LEVELS, "nothing left to fit"),
        (fl.RandomFatigueLimit(), TWO_LEVELS, "three or more stress levels.*Basquin"),
        (fl.RandomFatigueLimit(), fl.SNData([1, 2, 3, 4, 5, 6], [1, 3, 2, 5, 4, 6]), "does not fall"),
        (fl.Degradation(5), readings([1], [2], [3], [4], times=[7]), "two or more times"),
        (fl.Degradation(5), readings([0, 1], [0, 2], [0, 3], times=[0, 7]), "two or more times"),
        (fl.Degradation(5), readings([1, 2, 4]), "One unit"),
        (fl.Degradation(5), NEGATIVE, "path='linear'"),
        (fl.Degradation(1), RISING, "at the threshold"),
        (
            fl.Degradation(9, correlated=True),
            fl.DegradationData([1, 2, 3, 4], [1, 1, 2, 2], [1, 2, 3, 5]),
            "read twice.*correlated=False",
        ),
        (fl.GeneralPath(5), readings([1, 2, 4], [2, 3, 3]), "three or more units"),
        (fl.GeneralPath(5), NEGATIVE, "move away"),
        (fl.GeneralPath(5, "power"), NEGATIVE, "path='linear'"),
        (fl.GeneralPath(5, "paris"), RISING, "initial="),
        (fl.GeneralPath(50), readings([1, 2, 3], [2, 4, 6], [3, 4, 5]), "no measurement error"),
        (fl.GroupedLife(), fl.LifeData([1, 2]), "needs groups"),
        (fl.GroupedLife(), fl.LifeData([1, 2], group=["a", "b"]), "two different failures"),
        (fl.GroupedLife(pooling="partial"), fl.LifeData([1, 2, 3, 4], group=list("aabb")), "three or more"),
        (fl.CompetingRisks(), fl.LifeData([1, 2]), "mode of every failure"),
        (fl.CompetingRisks(), fl.load_dataset("excavator_parts"), "For 'rod'.*two failures.*shape=4"),
        (fl.CompetingRisks({"a": fl.Weibull()}), fl.LifeData([1, 2], mode=["a", "b"]), "given for b"),
        (fl.CompetingRisks(), fl.LifeData([1, 2, 3], [1, 1, 0], mode=list("aaa")), "separate parts"),
    ],
)
def test_refusal(model, data, message):
    with pytest.raises(fl.FewlivesError, match=message):
        fl.fit(model, data)
    with pytest.raises(fl.FewlivesError, match=message):
        model.to_pymc(data)


def test_the_exact_engine_says_when_it_does_not_apply():
    with pytest.raises(fl.UnanswerableError, match="engine='nuts'"):
        fl.fit(fl.Basquin("weibull"), TWO_LEVELS, "exact")


def test_life_that_rises_with_stress_warns():
    with pytest.warns(fl.FewlivesWarning, match="does not fall"):
        fl.fit(fl.Basquin(), fl.SNData([1, 2, 3], [1, 3, 4]))
