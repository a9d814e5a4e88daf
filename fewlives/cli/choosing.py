"""From options to a model and its estimators."""

from dataclasses import replace
from typing import Any

import numpy as np

import fewlives as fl
from fewlives import validate
from fewlives.cli import calls
from fewlives.cli.options import Modelling, Sampling, flags, given, pairs
from fewlives.comparisons.lineup import lineup
from fewlives.errors import ArgumentError
from fewlives.inference.estimator import Estimator
from fewlives.models import LifeModel, Model
from fewlives.models.life.one_sample import LIFE_MODELS

# What each paper assumes or shows. The rod's one failure needs a prior: that range is our own.
_BUNDLED: dict[str, dict[str, Any]] = {
    "excavator": {"family": "lognormal"},
    "excavator_parts": {"model": "competing-risks", "sigma": "0.2:0.8"},
    "axle": {"family": "lognormal"},
    "lugs": {"material": "aluminium"},
    "plates": {"scatter": "loglinear"},
    "bearing_vibration": {"threshold": 1.5},
    "bearing_vibration_db": {"threshold": 6.0},
}
_LIFE = ("family", "shape", "material", "sigma")
_RELATIONS = {"temperature": "arrhenius", "voltage": "power"}
_FAMILIES = ("weibull", "lognormal", "loglogistic")
_PATH = ("threshold", "path", "direction")
_TAKES = {
    "weibull": ("shape", "material"),
    "lognormal": ("sigma",),
    "loglogistic": ("shape",),
    "competing-risks": (*_LIFE, "pooling"),
    "accelerated": (*_LIFE, "relation"),
    "grouped": (*_LIFE, "pooling"),
    "basquin": ("family", "scatter", "slope", "sigma", "knee"),
    "fatigue-limit": (),
    "fatigue-strength": ("sigma",),
    "degradation": (*_PATH, "correlated"),
    "general-path": (*_PATH, "initial"),
    "wiener": (*_PATH, "initial", "units_vary", "noisy"),
    "gamma": (*_PATH, "initial", "units_vary"),
}
_METHODS: dict[str, Any] = {
    "posterior": fl.Bayes,
    "calibrated": fl.Calibrated,
    "rank-regression": fl.RankRegression,
    "dixon-mood": fl.DixonMood,
    "mle": fl.MaximumLikelihood,
    "mle-lr": lambda model: fl.MaximumLikelihood(model, "likelihood-ratio"),
    "vasm": fl.Vasm,
    "weibayes": fl.Weibayes,
    "semi-empirical": fl.SemiEmpirical,
    "empirical-bayes": fl.EmpiricalBayes,
    "ddbmc": lambda model: fl.Ddbmc(_each_time_apart(model)),
    "chaos": fl.PolynomialChaos,
    "least-squares": lambda model: fl.LeastSquares(_each_time_apart(model)),
}


def _each_time_apart(model: Model) -> Model:
    return replace(model, correlated=False, correlation=None) if isinstance(model, fl.Degradation) else model


def _value_or_prior(name: str, text: str) -> Any:
    if "(" in text:
        return calls.parse(text)
    try:
        ends = [float(end) for end in text.split(":", 1)]
    except ValueError:
        raise ArgumentError(
            f"--{name} takes a number, such as 4, or a range, such as 2:6, or a prior, such as "
            f"'uniform(2, 4)'; not {text!r}."
        ) from None
    return ends[0] if len(ends) == 1 else fl.Range(*sorted(map(abs, ends)) if name == "slope" else ends)


def _family(settings: dict[str, Any]) -> str:
    return validate.choice(
        "family",
        settings.get("family", "lognormal" if "sigma" in settings else "weibull"),
        _FAMILIES,
    )


def _refuse_others(name: str, settings: dict[str, Any], takes: tuple[str, ...]) -> None:
    if stray := [key for key in settings if key not in takes]:
        raise ArgumentError(
            f"{flags(stray)} does not apply to the model {name}. Leave it out, or choose another --model."
        )


def _life(family: str, settings: dict[str, Any]) -> LifeModel:
    own = {key: settings[key] for key in _LIFE[1:] if key in settings}
    _refuse_others(family, own, _TAKES[family])
    if "material" not in own:
        return LIFE_MODELS[family](**own)
    if "shape" in own:
        raise ArgumentError("--material sets the shape. Give it or --shape, not both.")
    return fl.Weibull.for_material(own["material"])


def _usual_relations(data: Any) -> dict[str, str]:
    """For the conditions that vary within a sample of lives, and that have a relation by convention."""
    if data is None or data.kind != "life" or not data.covariates:
        return {}
    samples = [data] if data.group is None else data.groups().values()
    present = (name for name in _RELATIONS if name in data.covariates)
    return {
        name: _RELATIONS[name] for name in present if any(np.ptp(each.covariates[name]) for each in samples)
    }


def choose_model(options: Modelling, kind: str, bundled: str = "", data: Any = None) -> Model:
    """A bundled data set brings its paper's model, as far as the options do not replace it."""
    relations = _usual_relations(data) | pairs("relation", options.relation or (), "voltage=power")
    if options.relation and options.model in _FAMILIES:
        options = replace(options, model=None, family=options.model)
    if options.model is None and relations:
        options = replace(options, model="accelerated")
    model = _plain_model(replace(options, assume=None), kind, bundled, relations)
    return _assuming(model, options.assume or [])


def _assuming(model: Model, assumptions: list[str]) -> Model:
    """Each of NAME=VALUE fixes a parameter or gives it a prior."""
    for name, value in pairs("assume", assumptions, "scale=500:2000").items():
        model = model.fix(**{name: _value_or_prior("assume", value)})
    return model


def _plain_model(options: Modelling, kind: str, bundled: str, relations: dict[str, str]) -> Model:
    chosen = given(options)
    if "(" in chosen.get("model", ""):
        _refuse_others("written as a call", chosen, ("model",))
        model = calls.parse(chosen["model"])
        if not isinstance(model, Model):
            raise ArgumentError(
                f"--model needs a model, and {model!r} is none. Give an estimator with --method."
            )
        return model
    replaced = (
        ("model", "scatter", *_LIFE) if "model" in chosen else _LIFE * any(key in chosen for key in _LIFE)
    )
    settings = {
        key: value for key, value in _BUNDLED.get(bundled, {}).items() if key not in replaced
    } | chosen
    settings |= {
        key: _value_or_prior(key, settings[key]) for key in ("shape", "sigma", "slope") if key in settings
    }
    if "model" not in settings and kind == "life":
        settings["model"] = _family(settings)
        settings.pop("family", None)
    name = validate.choice(
        "model", settings.pop("model", "basquin" if kind == "S-N" else kind).lower(), _TAKES
    )
    _refuse_others(name, settings, _TAKES[name])
    if name in _FAMILIES:
        return _life(name, settings)
    match name:
        case "competing-risks":
            return fl.CompetingRisks(_life(_family(settings), settings), pooling=settings.get("pooling"))
        case "accelerated":
            if not relations:
                raise ArgumentError(
                    "Name the covariate and its relation, as in --relation temperature=arrhenius."
                )
            return fl.Accelerated(_life(_family(settings), settings), relations)
        case "grouped":
            return fl.GroupedLife(_life(_family(settings), settings), settings.get("pooling", "shared"))
        case "degradation":
            return fl.Degradation(**{"correlated": True, **settings})
    kinds: dict[str, Any] = {
        "basquin": fl.Basquin,
        "fatigue-limit": fl.RandomFatigueLimit,
        "fatigue-strength": fl.FatigueStrength,
        "general-path": fl.GeneralPath,
        "wiener": fl.WienerProcess,
        "gamma": fl.GammaProcess,
    }
    built: Model = kinds[name](**settings)
    return built


def choose_estimator(method: str, model: Model) -> Estimator:
    built = (
        calls.parse(method)
        if "(" in method
        else _METHODS[validate.choice("method", method.lower(), _METHODS)](model)
    )
    if not isinstance(built, Estimator | Model):
        raise ArgumentError(
            f"{built!r} is neither an estimator nor a model. Give one of those as the method."
        )
    return fl.Bayes(built) if isinstance(built, Model) else built


def choose_estimators(
    methods: list[str] | None, model: Model, data: Any, sampling: Sampling, stop_time: float | None = None
) -> dict[str, Any]:
    """The named methods, or the usual line-up. The sampler's settings go to the first."""
    named = (
        {method: choose_estimator(method, model) for method in methods}
        if methods
        else lineup(model, data, stop_time)
    )
    first = next(iter(named))
    if settings := given(sampling):
        if not isinstance(named[first], fl.Bayes):
            raise ArgumentError(f"{flags(settings)} applies only to a posterior. Leave it out.")
        named[first] = replace(named[first], **settings)
    return named
