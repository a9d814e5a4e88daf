"""Which methods stand beside a model, and where a question is put, when the user does not say."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from fewlives.comparisons.estimators import RIVALS
from fewlives.errors import FewlivesError
from fewlives.inference import Bayes
from fewlives.models import Basquin, Model


def lineup(model: Model, data: Any) -> dict[str, Any]:
    """The model's posterior first, then other posteriors worth a look, then the published shortcuts."""
    definition = model.bind(data).definition
    posteriors = {definition.name_in_lineup: model, **definition.alternatives()}
    methods: dict[str, Any] = {
        f"Posterior, {name}".rstrip(", "): Bayes(each) for name, each in posteriors.items()
    }
    plain = definition.for_shortcuts()
    for rival in RIVALS:
        methods |= rival.beside(plain)
    return methods


def default_conditions(data: Any, where: Mapping[str, Any], models: Iterable[Model]) -> dict[str, Any]:
    """Those given, and for the rest the models' own, such as the lowest stress with a failure."""
    defaults = Basquin().definition.default_conditions(data) if data.kind == "S-N" else {}
    for model in models:
        with suppress(FewlivesError):  # the fit itself says why it cannot take these data
            defaults = model.bind(data).definition.default_conditions(data) | defaults
    return defaults | {key: value for key, value in where.items() if value is not None}
