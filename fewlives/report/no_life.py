"""The answer where readings cannot give a life: the reliability within the time tested."""

from math import floor
from typing import Any

from fewlives.comparisons.question import Question
from fewlives.inference import Fit
from fewlives.inference.results.display import percent
from fewlives.models.degradation.trend import Survivors

BESIDE_LIVES = "Do not use the lives below. They show only what each method would claim from these readings."


def applies(fit: Any) -> bool:
    """A published method that claims no bound keeps its figure, with the warning beside it."""
    return isinstance(fit, Fit) and fit.has_bounds and bool(fit.model.definition.why_no_life(fit.data))


def tested(fit: Fit, question: Question) -> dict[str, Any]:
    """The count of units that lasted the test, which rests on no model."""
    model = fit.model.definition.model
    count = Survivors.of(fit.data, model.threshold, model.sign)
    shares = {
        "reliability": count.survived / count.units,
        "reliability_lower": count.lower(question.confidence),
    }
    return vars(count) | shares


def answer(fit: Fit, question: Question) -> list[str]:
    """The model's own figure is added only where the lack of a trend is its one warning."""
    count, sure = tested(fit, question), percent(question.confidence)
    until = f"{count['time']:,.10g} {fit.data.time_unit}".strip()
    least = _rounded_down(count["reliability_lower"])
    lines = [
        "These readings cannot give a life, since they show no clear trend towards the threshold.",
        f"With {sure} confidence, at least {least} of units outlast {until}: "
        f"{count['survived']} of {count['units']} had no reading past the threshold by then.",
    ]
    if len(fit.warnings) == 1:
        lower = _rounded_down(float(fit.reliability(count["time"], question.confidence)))
        lines.append(f"The model, which also uses how near the readings come, puts that bound at {lower}.")
    return [*lines, "Nothing is known of later times."]


def _rounded_down(share: float) -> str:
    return f"{min(floor(1000 * share), 999) / 10:g}%"
