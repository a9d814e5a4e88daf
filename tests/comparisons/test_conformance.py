"""Our families, models and estimators pass the public checks, and faulty ones do not."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import OVEN, RUN_OUTS, STAIRCASE, SYSTEM, WATCHED

import fewlives as fl
from fewlives.extend import Estimator, Inference, Uncertainty, check_estimator, check_family, check_model

BEARINGS, AXLE, LUGS, PLATES = map(fl.load_dataset, ("bearing_lives", "axle", "lugs", "plates"))
VIBRATION = fl.load_dataset("bearing_vibration")


@pytest.mark.parametrize("model", [fl.Weibull, fl.Lognormal, fl.Loglogistic])
def test_families(model):
    check_family(model.family)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (fl.Weibull(), BEARINGS),
        (fl.Lognormal(), WATCHED),
        (fl.Loglogistic(fl.Range(2, 6)), BEARINGS),
        (fl.GroupedLife(), LUGS),
        (fl.CompetingRisks(fl.Weibull(fl.Range(2, 6))), SYSTEM),
        (fl.CompetingRisks(pooling="shared"), SYSTEM),
        (fl.Basquin("weibull", "loglinear"), RUN_OUTS),
        (fl.RandomFatigueLimit(), STAIRCASE),
        (fl.Accelerated(temperature="arrhenius"), OVEN),
        (fl.FatigueStrength(), STAIRCASE),
    ],
    ids=repr,
)
def test_models(model, data):
    check_model(model, data)


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (fl.Bayes(fl.Weibull()), BEARINGS),
        (fl.Bayes(fl.Basquin()), RUN_OUTS),
        (fl.Calibrated(fl.Weibull(fl.Range(2, 6))), BEARINGS),
        (fl.Calibrated(fl.Basquin()), RUN_OUTS),
        (fl.MaximumLikelihood(fl.Lognormal(), "likelihood-ratio"), WATCHED),
        (fl.MaximumLikelihood(fl.Accelerated(temperature="arrhenius")), OVEN),
        (fl.RankRegression(fl.Weibull()), BEARINGS),
        (fl.DixonMood(fl.FatigueStrength()), STAIRCASE),
        (fl.Vasm(fl.Lognormal()), AXLE),
        (fl.Weibayes(fl.Weibull(2)), BEARINGS),
        (fl.SemiEmpirical(fl.Lognormal(sigma=0.1)), AXLE),
        (fl.EmpiricalBayes(fl.Weibull(4)), LUGS.groups()["1"]),
        (fl.PolynomialChaos(fl.Basquin()), PLATES),
        (fl.LeastSquares(fl.Basquin()), PLATES),
        (fl.Ddbmc(fl.Degradation(1.5)), VIBRATION),
    ],
    ids=repr,
)
def test_estimators(estimator, data):
    check_estimator(estimator, data)


class TwoLaws(fl.Family):
    def log_pdf(self, z, xp):
        return fl.Lognormal.family.log_pdf(z, xp)

    def log_sf(self, z, xp):
        return -xp.softplus(z)


def test_a_density_that_is_not_that_of_the_survival_function_fails():
    with pytest.raises(AssertionError, match="log_pdf is not the density"):
        check_family(TwoLaws())


@dataclass(frozen=True, repr=False)
class Jittered(Estimator):
    def infer(self, model, data, seed):
        mu = np.log(data.time).mean() + np.random.default_rng().normal(size=(1, 1))
        return Inference(Uncertainty(model.definition, {"mu": mu, "sigma": np.ones((1, 1))}), "jittered")


@dataclass(frozen=True, repr=False)
class Shifted(fl.MaximumLikelihood):
    """It changes the single fit, and inherits a batched form that no longer matches."""

    def infer(self, model, data, seed):
        halved = data._with(lower=data.lower / 2, upper=data.upper / 2)
        return replace(super().infer(model, halved, seed), method="halved")


def test_an_estimator_that_ignores_its_seed_fails():
    with pytest.raises(AssertionError, match="same data and seed"):
        check_estimator(Jittered(fl.Lognormal()), AXLE)


def test_a_subclass_is_studied_as_it_fits_and_not_as_its_parent_batches():
    check_estimator(Shifted(fl.Lognormal()), AXLE)
    methods = {"own": Shifted(fl.Lognormal()), "parent": fl.MaximumLikelihood(fl.Lognormal())}
    bias = fl.study(fl.Lognormal(0, 1), methods, 5, replicates=20, seed=1).table.bias.values.ravel()
    assert bias[1] - bias[0] == pytest.approx(np.log(2), abs=1e-5)
