"""The form of a degradation path, where the user has named none."""

from typing import Any

from fewlives.cli.options import Modelling, given
from fewlives.comparisons.checks.forms import readings_model, weigh_forms
from fewlives.comparisons.question import Question
from fewlives.errors import UnanswerableError
from fewlives.models import Model


def is_open(modelling: Modelling, methods: list[str] | None, data: Any) -> bool:
    """A path, a model's call, an assumed value or another method each names the form."""
    named = modelling.path or modelling.assume or "(" in (modelling.model or "")
    return (
        data.kind == "degradation" and not named and [*map(str.lower, methods or [])] in ([], ["posterior"])
    )


def chosen(model: Model, data: Any, modelling: Modelling, question: Question) -> tuple[Model, str]:
    """The model to lead with and, if that is not the default, why. A named model only changes its path."""
    definition = readings_model(model)
    others = definition.other_paths() if set(given(modelling)) - {"threshold", "direction"} else None
    try:
        if model.bind(data).definition.why_no_life(data):
            return model, ""
        forms = weigh_forms(model, data, others, question, brief=True)
    except UnanswerableError:  # its fit gives the reason
        return model, ""
    if forms.chosen == definition.form:
        return model, ""
    reason = forms.reason.replace("The first form", "The default form")
    return forms.fit.estimator.model, f"{reason} To keep a form, name it with --model and --path."
