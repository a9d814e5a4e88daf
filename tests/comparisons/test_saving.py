"""Every classical fit comes back from its file with the same answers."""

import pytest
import xarray as xr
from comparisons.support import doubts_ignored, lugs

import fewlives as fl


@pytest.mark.parametrize(
    ("estimator", "dataset", "where"),
    [
        (fl.Vasm(fl.Lognormal()), "excavator", {}),
        (fl.Vasm(fl.Lognormal(sigma=0.05), 14, resampling="tail", interval="bias-corrected"), "axle", {}),
        (fl.Vasm(fl.Weibull(), scale_from="mle", interval="bias-corrected"), None, {}),
        (fl.EmpiricalBayes(fl.Weibull(shape=4)), None, {}),
        (fl.Weibayes(fl.Weibull(shape=2)), "bearing_lives", {}),
        (fl.SemiEmpirical(fl.Lognormal(sigma=0.4)), "excavator", {}),
        (fl.MaximumLikelihood(fl.Weibull(), "likelihood-ratio"), "bearing_lives", {}),
        (fl.MaximumLikelihood(fl.Basquin(scatter="loglinear")), "plates", {"stress": 40}),
        (fl.MaximumLikelihood(fl.GroupedLife()), "lugs", {"group": "2"}),
        (fl.MaximumLikelihood(fl.CompetingRisks(fl.Weibull(shape=3))), "excavator_parts", {}),
        (fl.Ddbmc(fl.Degradation(6), resamples=100, neighbours=4), "bearing_vibration_db", {}),
        (fl.LeastSquares(fl.Degradation(1.5, "linear")), "bearing_vibration", {}),
        (fl.LeastSquares(fl.Basquin(knee=60)), "plates", {"stress": 40}),
        (fl.PolynomialChaos(fl.Basquin(), germ="normal-scores", first=6), "plates", {"stress": 40}),
    ],
    ids=repr,
)
def test_a_loaded_fit_is_the_same_fit(estimator, dataset, where, tmp_path):
    with doubts_ignored():
        fit = estimator.fit(fl.load_dataset(dataset) if dataset else lugs(4))
    fit.save(tmp_path / "fit.nc")
    loaded = fl.load(tmp_path / "fit.nc")
    for name in ("estimator", "model", "data", "seed", "warnings", "notes", "method"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert repr(loaded) == repr(fit)
    xr.testing.assert_identical(loaded.details, fit.details)
    time = float(fit.life(0.8, **where))
    for confidence in (None, 0.9) if fit.has_bounds else (None,):
        for question, at in (("life", [0.5, 0.99]), ("reliability", time), ("hazard", time)):
            xr.testing.assert_identical(
                *(getattr(each, question)(at, confidence, **where) for each in (loaded, fit))
            )
