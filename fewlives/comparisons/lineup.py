"""Which methods stand beside a model, and where a question is put, when the user does not say."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from fewlives.comparisons.estimators import RIVALS, Calibrated
from fewlives.comparisons.question import Question
from fewlives.comparisons.trials import gives_strength
from fewlives.errors import ArgumentError, FewlivesError, argument
from fewlives.inference import Bayes
from fewlives.models import Basquin, Model


def lineup(model: Model, data: Any, stop_time: float | None = None) -> dict[str, Any]:
    """The posterior and its calibrated bound, other posteriors worth a look, then the shortcuts."""
    definition = model.bind(data).definition
    posteriors = {definition.name_in_lineup: model, **definition.alternatives()}
    methods: dict[str, Any] = {
        f"Posterior, {name}".rstrip(", "): Bayes(each) for name, each in posteriors.items()
    }
    if calibrated := Calibrated.where_it_differs(model, data, stop_time):
        lead = next(iter(methods))
        methods = {lead: methods[lead], "Calibrated": calibrated, **methods}
    plain = definition.for_shortcuts()
    for rival in RIVALS:
        methods |= rival.beside(plain)
    return methods


def default_conditions(data: Any, where: Mapping[str, Any], models: Iterable[Model]) -> dict[str, Any]:
    """Those given, and for the rest the models' own, such as the lowest stress with a failure."""
    models = list(models)
    by_stress = data.kind == "S-N" and not (models and gives_strength(models[0]))
    defaults = Basquin().definition.default_conditions(data) if by_stress else {}
    for model in models:
        with suppress(FewlivesError):  # the fit itself says why it cannot take these data
            defaults = model.bind(data).definition.default_conditions(data) | defaults
    return defaults | {key: value for key, value in where.items() if value is not None}


def usual_question(
    data: Any,
    models: Sequence[Model],
    reliability: float,
    confidence: float,
    where: Mapping[str, Any],
    cycles: float | None = None,
) -> Question:
    """A life at the default conditions; a strength if asked for, or if the first model gives only that."""
    if cycles is None and models and gives_strength(models[0]):
        cycles = models[0].bind(data).cycles  # type: ignore[attr-defined]
    if cycles is not None:
        if data.kind != "S-N":
            raise ArgumentError(f"Only S-N data give a strength. Leave out {argument('cycles')}.")
        return Question.checked(reliability, confidence, where, target="strength", time=cycles)
    conditions = [name for model in models for name in model.conditions]
    return Question.checked(reliability, confidence, default_conditions(data, where, models), conditions)
