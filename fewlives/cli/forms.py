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


def for_each(
    model: Model, data: Any, samples: dict[str, Any], modelling: Modelling, asked: Question
) -> tuple[Any, dict[str, Any], dict[str, Model]]:
    """The data and their samples with a note of each change of form, and each sample's model."""
    noted, models, notes = {}, {}, []
    for label, sample in samples.items():
        models[label], why = _chosen(model, sample, modelling, Question(asked.reliability, asked.confidence))
        noted[label] = sample._with(notes=(*sample.notes, why)) if why else sample
        notes += [f"Group {label}: {why}"] * bool(why)
    return noted[""] if "" in noted else data._with(notes=(*data.notes, *notes)), noted, models


def _chosen(model: Model, data: Any, modelling: Modelling, question: Question) -> tuple[Model, str]:
    """The model to lead with and why, unless the default passes. A named model only changes its path."""
    definition = readings_model(model)
    others = definition.other_paths() if set(given(modelling)) - {"threshold", "direction"} else None
    try:
        if model.bind(data).definition.why_no_life(data):
            return model, ""
        forms = weigh_forms(model, data, others, question, brief=True)
    except UnanswerableError:  # its fit gives the reason
        return model, ""
    if forms.chosen == definition.form and forms.table["passes"].any():
        return model, ""
    reason = forms.reason.replace("The first form", "The default form")
    return forms.fit.estimator.model, f"{reason} To keep a form, name it with --model and --path."
