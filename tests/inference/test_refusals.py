"""Hard life data get the right answer, or a refusal that names the remedy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl

inspected = fl.LifeData.from_intervals


@pytest.mark.parametrize("model", [fl.Weibull(), fl.Lognormal()], ids=repr)
@pytest.mark.parametrize("engine", ["exact", "nuts"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (fl.LifeData([10, 10, 10]), "no scatter.*fl.Range"),
        (fl.LifeData([10, 10, 5], [1, 1, 0]), "no scatter.*fl.Range"),
        (fl.LifeData([0.3, 0.1 + 0.2]), "no scatter"),
        (inspected([5, 6], [9, 12]), "no scatter"),
        (fl.LifeData([10]), "two failures.*fl.Range"),
        (fl.LifeData([800, 1000], [1, 0], [1, 4]), "two failures.*fl.Range"),
        (fl.LifeData([10, 20], [0, 0]), "no failure.*prior.*Weibayes"),
        (inspected([0, 0], [5, 9]), "first inspection.*prior"),
        (inspected([0, 0, 7], [5, 9, np.inf]), "only left- and right-censored.*fl.Range"),
        (fl.load_dataset("lugs"), "hold groups.*GroupedLife"),
        (fl.load_dataset("plates"), "fits LifeData, not SNData"),
        ([10, 20], "fits LifeData, not list"),
    ],
)
def test_an_improper_posterior_is_refused(model, engine, data, message):
    with pytest.raises(fl.FewlivesError, match=message):
        fl.fit(model, data, engine)


def test_a_fixed_shape_still_needs_a_failure():
    with pytest.raises(fl.UnanswerableError, match="no failure"):
        fl.fit(fl.Weibull(4), fl.LifeData([10, 20], [0, 0]))


@pytest.mark.parametrize("life", [0, -5, np.nan, np.inf])
def test_an_impossible_life_is_refused(life):
    with pytest.raises(fl.DataError, match="row 2"):
        fl.fit(fl.Weibull(), fl.LifeData([10, life, 30]))


@pytest.mark.parametrize(
    ("data", "exposure"),
    [(fl.LifeData([10, 10, 10]), 300), (fl.LifeData([800, 1000], [1, 0], [1, 4]), 800**2 + 4e6)],
)
def test_the_remedy_works(data, exposure):
    bound = np.sqrt(2 * exposure / stats.chi2.ppf(0.95, 2 * data.failures))
    assert_allclose(fl.fit(fl.Weibull(2), data).parameter("scale", 0.95), bound)


@pytest.mark.parametrize(
    ("data", "name", "value"),
    [
        (fl.LifeData([1.00e7, 1.01e7, 1.03e7]), "shape", 85.79),
        (fl.LifeData([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100]), "shape", 1.2155),
        (fl.LifeData([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100]), "scale", 71.83),
    ],
)
def test_awkward_samples_have_the_right_mode(data, name, value):
    assert_allclose(fl.fit(fl.Weibull(), data).parameter(name, point="mode"), value, 1e-4)


def test_a_mode_that_does_not_exist_is_refused():
    fit = fl.fit(fl.Lognormal(), inspected([50, 100], [100, 200]))
    with pytest.raises(fl.UnanswerableError, match="do not determine"):
        fit.parameter("sigma", point="mode")


LIVES = fl.LifeData([95, 100, 103, 108, 110])


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (fl.Weibull(2), "shape"),
        (fl.Weibull(fl.Range(1, 2)), "shape"),
        (fl.Weibull(20, fl.Conjugate(5, 300)), "scale"),
        (fl.Weibull(20, fl.Range(10, 20)), "scale"),
        (fl.Lognormal(sigma=0.005), "sigma"),
        (fl.Lognormal(fl.Normal(9, 0.1), 0.06), "mu"),
    ],
    ids=str,
)
def test_an_assumption_that_the_data_contradict_warns(model, name):
    with pytest.warns(fl.FewlivesWarning) as caught:
        fit = fl.fit(model, LIVES)
    assert fit.warnings == tuple(str(warning.message) for warning in caught)
    assert any(f"conflict with the assumed {name}" in text for text in fit.warnings)
    assert caught[0].filename == __file__


def test_the_conflict_warning_starts_at_the_chi_square_limit():
    y = np.log(LIVES.time)
    limit = np.sqrt(5 * y.var() / stats.chi2.ppf(0.005, 4))
    assert fl.fit(fl.Lognormal(sigma=0.99 * limit), LIVES).warnings == ()
    with pytest.warns(fl.FewlivesWarning, match="p = 0.009"):
        fl.fit(fl.Lognormal(sigma=1.01 * limit), LIVES)
