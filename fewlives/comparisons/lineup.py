"""Which methods stand beside a model when the user names none."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fewlives.comparisons.classical import EmpiricalBayes, SemiEmpirical, Weibayes
from fewlives.comparisons.ddbmc import Ddbmc, LeastSquares
from fewlives.comparisons.levels import PolynomialChaos
from fewlives.comparisons.likelihood import MaximumLikelihood
from fewlives.comparisons.vasm import Vasm
from fewlives.data import SNData
from fewlives.inference import Bayes
from fewlives.models import (
    Basquin,
    Degradation,
    GeneralPath,
    GroupedLife,
    LifeModel,
    Lognormal,
    Model,
    RandomFatigueLimit,
    Weibull,
)


def without_priors(model: Model) -> Model:
    for assumption in model.assumptions():
        if not isinstance(assumption.value, float):
            model = model.assuming(assumption.parameter, None)
    return model


def lineup(model: Model, data: Any) -> dict[str, Any]:
    """The model's posterior first, then other posteriors worth a look, then the published shortcuts."""
    plain = without_priors(model.bind(data))
    methods: dict[str, Any] = {"Posterior": Bayes(model)}
    if isinstance(model, Degradation):
        other = replace(model, correlated=not model.correlated)
        names = {True: "Posterior, correlated", False: "Posterior, independent"}
        methods = {names[each.correlated]: Bayes(each) for each in (model, other)}
        independent = replace(model, correlated=False)
        return methods | {"DDBMC": Ddbmc(independent), "Least squares": LeastSquares(independent)}
    if isinstance(model, GeneralPath):
        marginal = Degradation(
            model.threshold,
            "linear" if model.path in ("linear", "power") else "exponential",
            direction=model.direction,
        )
        return methods | {"DDBMC": Ddbmc(marginal), "Least squares": LeastSquares(marginal)}
    if isinstance(model, LifeModel):
        if model.assumptions():
            methods["Posterior, nothing assumed"] = Bayes(type(model)())
        family = Lognormal if isinstance(model, Weibull) else Weibull
        methods[f"Posterior, {family.family.name.replace('weibull', 'Weibull')}"] = Bayes(family())
    elif isinstance(model, Basquin):
        scatter = "constant" if model.varies else "loglinear"
        methods[f"Posterior, {scatter} scatter"] = Bayes(replace(model, scatter=scatter))
    elif isinstance(model, RandomFatigueLimit):
        methods["Posterior, Basquin"] = Bayes(Basquin())
    elif isinstance(plain, GroupedLife):
        plain = replace(plain, pooling="shared")
    methods["Maximum likelihood, Wald"] = MaximumLikelihood(plain)
    if isinstance(plain, LifeModel | Basquin):
        methods["Maximum likelihood, LR"] = MaximumLikelihood(plain, "likelihood-ratio")
    return methods | _shortcuts(plain)


def _shortcuts(model: Model) -> dict[str, Any]:
    if isinstance(model, Basquin):
        line = Basquin(slope=model.slope, knee=model.knee)
        return {"Polynomial chaos": PolynomialChaos(line), "Least squares": LeastSquares(line)}
    if not isinstance(model, LifeModel) or model.location_prior is not None:
        return {}
    methods: dict[str, Any] = {"VASM": Vasm(model)}
    if isinstance(model, Lognormal):
        methods["VASM, exponential tail"] = Vasm(model, 14, resampling="tail")
    if model.log_spread_prior is None:
        return methods
    if isinstance(model, Lognormal):
        return methods | {"Semi-empirical": SemiEmpirical(model)}
    return methods | {"Empirical Bayes": EmpiricalBayes(model), "Weibayes": Weibayes(model)}


def default_place(data: Any, where: Mapping[str, Any], models: list[Model]) -> dict[str, Any]:
    """Where to ask if the user did not say: the lowest stress with a failure, or the first group."""
    place = {key: value for key, value in where.items() if value is not None}
    if isinstance(data, SNData):
        place.setdefault("stress", float((data.stress[data.failed] if data.failures else data.stress).min()))
    elif data.group is not None and any(isinstance(model, GroupedLife) for model in models):
        place.setdefault("group", str(data.group[0]))
    return place
