import json
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fewlives as fl
from fewlives.models.spec import from_plain, to_plain

SPECS = [
    fl.Weibull(),
    fl.Weibull(4, fl.Conjugate(3, 3e5)),
    fl.Weibull(fl.Range(2, 6, 0.9), fl.Range(10, 1000)),
    fl.Lognormal(fl.Normal(8, 1), 0.4),
    fl.Basquin("weibull", "loglinear", fl.Range(3, 5), knee=200),
    fl.Basquin().fix(intercept=30, slope=-4, sigma=0.2),
    fl.RandomFatigueLimit(),
    fl.Degradation(1.5, "linear", True, direction="falling"),
    fl.GeneralPath(1.6, "paris", 0.9),
    fl.CompetingRisks({"type": fl.Weibull(2), "磨损": fl.Lognormal()}),
    fl.GroupedLife(fl.Lognormal(), "partial"),
    fl.Bayes(fl.Weibull(), "nuts", draws=500),
]


@pytest.mark.parametrize("spec", SPECS, ids=repr)
def test_a_spec_is_a_frozen_value(spec):
    copies = [
        from_plain(json.loads(json.dumps(to_plain(spec)))),
        pickle.loads(pickle.dumps(spec)),
        eval(repr(spec), vars(fl).copy()),
    ]
    assert copies == [spec] * 3
    assert len({spec, *copies}) == 1
    assert SPECS.count(spec) == 1
    with pytest.raises(FrozenInstanceError):
        setattr(spec, next(iter(vars(spec))), 1)


def test_range_holds_its_mass_between_its_ends():
    prior = fl.Range(2, 6, mass=0.9).of_log
    assert_allclose(stats.lognorm(prior.sd, scale=np.exp(prior.mean)).cdf([2, 6]), [0.05, 0.95])


def test_normal_density():
    assert fl.Normal(3, 0.5).log_density(4.2) == pytest.approx(stats.norm(3, 0.5).logpdf(4.2))


def test_conjugate_is_a_gamma_prior_on_the_rate():
    scale, shape = np.array([2e5, 3e5, 9e5]), 4
    rate = scale**-shape
    density = stats.gamma(3, scale=1 / (3 * 3e5**shape)).logpdf(rate) + np.log(shape * rate)
    assert_allclose(fl.Conjugate(3, 3e5).log_density(np.log(scale), 1 / shape), density)


def test_a_prior_from_earlier_data_equals_pooling_them():
    earlier = fl.LifeData([1.0e7, 1.1e7, 1.2e7], [True, True, False], count=[1, 2, 3])
    both = fl.LifeData([1.0e7, 1.1e7, 1.2e7, 1.15e7], [True, True, False, True], count=[1, 2, 3, 1])
    model = fl.Weibull(12, fl.Conjugate.from_data(earlier, 12))
    assert_allclose(
        fl.fit(model, fl.LifeData([1.15e7])).life(0.9, 0.95), fl.fit(fl.Weibull(12), both).life(0.9, 0.95)
    )
    assert fl.Conjugate.from_data(earlier, 12, weight=0.5) == fl.Conjugate(1.5, model.scale.scale)


@pytest.mark.parametrize(
    ("material", "shape"),
    [("Aluminum", 4), ("titanium", 3), ("medium_strength steel", 3), ("high-strength steel", 2.2)],
)
def test_material_presets_name_their_source(material, shape):
    model = fl.Weibull.for_material(material)
    assert model == fl.Weibull(shape)
    assert "Dui and Sun" in fl.fit(model, fl.LifeData([100])).notes[0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fl.Weibull(shape=0), "above zero"),
        (lambda: fl.Weibull(shape=np.nan), "finite"),
        (lambda: fl.Weibull(shape=(2, 6)), "fl.Range"),
        (lambda: fl.Weibull(scale=fl.Normal(1, 1)), "fl.Conjugate or fl.Range"),
        (lambda: fl.Weibull.for_material("wood"), "aluminium"),
        (lambda: fl.Lognormal(mu=5000), "natural log"),
        (lambda: fl.Lognormal(mu=fl.Range(1, 2)), "fl.Normal"),
        (lambda: fl.Range(6, 2), "lower below upper"),
        (lambda: fl.Range(2, 6, 99), "give 0.99"),
        (lambda: fl.Normal(0, 0), "above zero"),
        (lambda: fl.Conjugate.from_data(fl.LifeData([5], [False]), 2), "at least one failure"),
        (lambda: fl.Conjugate.from_data(fl.load_dataset("lugs"), 4), "one group"),
        (lambda: fl.Conjugate.from_data(fl.LifeData([5]), 2, weight=2), "at most 1"),
        (lambda: fl.Basquin("gamma"), "lognormal, weibull"),
        (lambda: fl.Basquin(slope=0), "above zero"),
        (lambda: fl.Basquin().fix(intercept=1).truth(), "slope and sigma"),
        (lambda: fl.Basquin().fix(shape=1), "intercept, slope, sigma"),
        (lambda: fl.Basquin().fix(intercept=30, slope=4, sigma=1), "slope=-4"),
        (lambda: fl.Degradation(), "need a threshold"),
        (lambda: fl.Degradation(-1), "path='linear'"),
        (lambda: fl.GeneralPath(), "need a threshold"),
        (lambda: fl.GeneralPath(1, "paris", 2), "below the threshold"),
        (lambda: fl.GeneralPath(1, "power", direction="falling"), "only rises"),
        (lambda: fl.CompetingRisks(fl.Basquin()), "fl.Weibull"),
        (lambda: fl.GroupedLife(variation=0.1), "pooling='partial'"),
        (lambda: fl.Bayes(fl.Weibull), "takes a model"),
        (lambda: fl.Bayes(fl.Weibull(), "gibbs"), "auto, exact, nuts"),
        (lambda: fl.Bayes(fl.Weibull(), draws=10**6), "limit"),
        (lambda: from_plain({"type": "Gamma"}), "Unknown type"),
        (lambda: from_plain({"type": "Weibull", "beta": 2}), "shape, scale"),
    ],
)
def test_bad_arguments_name_the_remedy(build, message):
    with pytest.raises(fl.FewlivesError, match=message):
        build()
