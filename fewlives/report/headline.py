"""The answer that a report or a command leads with, in plain sentences."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import floor, inf, isinf, isnan, log10, nan
from typing import Any

import numpy as np

from fewlives.comparisons import Calibrated, next_specimen, trials
from fewlives.comparisons.question import Question
from fewlives.errors import FewlivesError, argument
from fewlives.inference import Bayes, Fit
from fewlives.inference.results import asking
from fewlives.inference.results.display import apart, number, percent
from fewlives.models.priors import describe
from fewlives.models.quantities import Parameter
from fewlives.report import no_life, words

USABLE_RATIO = 20  # a bound further than this below the estimate is too low to design with
_SCATTERS = {"shape": (1.0, 1.5, 2.0, 3.0, 4.0), "sigma": (1.0, 0.8, 0.6, 0.4, 0.2)}
_COUNTS = {1: "one failure says", 2: "two {} say", 3: "three {} say", 4: "four {} say"}


def calibrated_beside(fit: Any) -> Fit | None:
    """The calibrated fit beside a posterior whose bound is not exact, if there is one."""
    if isinstance(fit, Fit) and isinstance(fit.estimator, Bayes):
        with suppress(FewlivesError):  # `uncalibrated` then says that the posterior's bound stands alone
            if estimator := Calibrated.where_it_differs(fit.model, fit.data):
                return estimator.quiet_fit(fit.data, fit.seed, check=False)
    return None


def uncalibrated(fit: Any, calibrated: Fit | None) -> list[str]:
    """A sentence for a posterior whose confidence is neither exact nor backed by a calibrated bound."""
    if calibrated is not None or not isinstance(fit, Fit) or not fit.inference.engine:
        return []
    if not fit.model.definition.why_not_calibrated() and not Calibrated.where_it_differs(fit.model, fit.data):
        return []
    return [
        "No calibrated bound is known for this model and these data, so the confidence is the posterior's "
        "own, and may hold less often than it claims."
    ]


@dataclass(frozen=True)
class Headline:
    """``fit`` may be any estimator's result. ``known`` is its calibrated fit, if that is at hand."""

    fit: Any
    data: Any
    question: Question
    life: float
    lower: float
    known: Fit | None = None

    def __post_init__(self) -> None:
        if no_life.applies(self.fit):
            self.__dict__.update(life=nan, lower=nan)

    @cached_property
    def calibrated_fit(self) -> Fit | None:
        """Beside a posterior whose bound is not exact."""
        return self.known or calibrated_beside(self.fit)

    @cached_property
    def calibrated(self) -> float:
        """That fit's bound, or NaN."""
        with suppress(FewlivesError), trials.quiet():
            return nan if self.calibrated_fit is None else self.question.put(self.calibrated_fit)[1]
        return nan

    @property
    def leads_with_calibrated(self) -> bool:
        return self.calibrated < 0.998 * self.lower

    @property
    def bound(self) -> float:
        return self.calibrated if self.leads_with_calibrated else self.lower

    def _unknown_scatter(self) -> Parameter | None:
        if not isinstance(self.fit, Fit) or self.fit.model.definition.why_not_calibrated():
            return None
        given = [each.parameter.name for each in self.fit.model.assumptions()]
        free = (p for p in self.fit.model.parameters() if p.name in _SCATTERS and p.name not in given)
        return next(free, None)

    @cached_property
    def by_scatter(self) -> dict[float, float]:
        """Where it is unknown scatter that makes the bound unusable: the bound at several assumed ones."""
        parameter, bounds = self._unknown_scatter(), {}
        if parameter is None or not USABLE_RATIO * self.bound < self.life < inf:
            return {}
        with suppress(FewlivesError), trials.quiet():
            for value in _SCATTERS[parameter.name]:
                estimator = Calibrated(self.fit.model.assuming(parameter, value))
                bounds[value] = self.question.put(estimator.quiet_fit(self.data, self.fit.seed, check=False))[
                    1
                ]
        return bounds if max(bounds.values(), default=0) > 4 * self.bound else {}

    @property
    def is_usable(self) -> bool:
        return not self.by_scatter

    def table(self) -> list[list[str]]:
        """`by_scatter` as text, or no rows."""
        if (parameter := self._unknown_scatter()) is None or self.is_usable:
            return []
        heads = [f"if {parameter.name} is known to be", f"{percent(self.question.confidence)} lower bound"]
        return [heads, *([f"{value:g}", self._shown(bound, 3)] for value, bound in self.by_scatter.items())]

    def after_table(self) -> list[str]:
        """How to use the table, and what one more specimen would do."""
        if (parameter := self._unknown_scatter()) is None or self.is_usable:
            return []
        example = argument(parameter.name, _SCATTERS[parameter.name][3 if parameter.name == "sigma" else 2])
        lines = [f"Assume only what experience with such parts supports, as in {example}."]
        with suppress(FewlivesError):  # it is worked out for the posterior of one sample only
            more = next_specimen(
                self.fit, self.question.reliability, self.question.confidence, replicates=1000
            )
            typical = self._shown(float(more["next_lower"][1]), 2)
            lines.append(
                f"With nothing assumed, one more specimen would typically give a bound of {typical}."
            )
        return lines

    def _shown(self, value: float, digits: int | None = None) -> str:
        return f"{number(value, digits)} {self._unit}".strip()

    @property
    def _unit(self) -> str:
        return words.unit_of(self.question, self.data)

    @property
    def _share(self) -> str:
        system = (
            isinstance(self.fit, Fit)
            and self.fit.model.definition.part_name == "mode"
            and not self.question.where
        )
        noun = "systems" if system else "units" if self.data.kind == "degradation" else "specimens"
        return f"{percent(self.question.reliability)} of {noun}"

    @property
    def _place(self) -> str:
        units = {"stress": getattr(self.data, "stress_unit", ""), **self.data.covariate_units}
        return "".join(
            f"{Question(0.5, 0.5, {key: value}).conditions_in_words} {units.get(key, '')}".rstrip()
            for key, value in self.question.where.items()
        )

    def _claim(self, shown: str) -> str:
        if self.question.target == "strength":
            stress = f"{shown} {self._unit}".rstrip()
            return f"{self._share} outlast {self.question.time:,.10g} cycles at a stress of {stress}"
        return f"{self._share} outlast {shown} {self._unit}".rstrip() + self._place

    def _figures(self) -> list[str]:
        """The bound, rounded down to the digits that any Monte Carlo error leaves it; and the estimate."""
        digits = self.fit.inference.uncertainty.digits if isinstance(self.fit, Fit) else None
        bound, life = apart([self.bound, self.life], digits)
        if digits is not None and 0 < 1.05 * self.bound < self.life:
            low, high = self._noise() or (self.lower, self.lower)
            error = max((high - low) / 2 / self.lower, 1e-9) * self.bound if self.lower < inf else self.bound
            digits = int(np.clip(floor(log10(self.bound)) - np.floor(np.log10(error)) + 1, 1, digits))
            step = 10.0 ** (floor(log10(self.bound)) + 1 - digits)
            bound = number(floor(self.bound / step + 1e-9) * step, digits)
        return [bound, life]

    def _noise(self) -> tuple[float, float] | None:
        held = self.fit.inference.uncertainty
        if not (self.fit.has_bounds and self.question.is_put_in_batches(held.definition)):
            return None
        found: tuple[float, float] | None = held.monte_carlo_range(
            self.question.quantity, 1 - self.question.confidence
        )
        return found

    def warnings(self) -> list[str]:
        """If Monte Carlo error could move the bound."""
        if isinstance(self.fit, Fit) and not isnan(self.lower) and self.is_usable and self._noise():
            return asking.noise(self.fit, self.question.quantity, 1 - self.question.confidence)
        return []

    def claim(self) -> str:
        """The bound in one sentence, however low it is."""
        sure, share, place = percent(self.question.confidence), self._share, self._place
        if isnan(self.bound):
            return (
                "An estimated "
                f"{f'{share} never fail{place}' if isinf(self.life) else self._claim(self._figures()[1])}."
            )
        if self.bound < 1e-30 * words.data_scale(self.data):
            return (
                f"These data cannot show with {sure} confidence that {share} outlast any time at all{place}."
            )
        if isinf(self.bound):
            return f"With {sure} confidence, {share} never fail{place}, if the model holds for ever."
        return f"With {sure} confidence, {self._claim(self._figures()[0])}."

    def lines(self) -> list[str]:
        """The answer first, then what a reader must know to use it."""
        if no_life.applies(self.fit):
            return no_life.answer(self.fit, self.question)
        if not self.is_usable:
            noun, count = "lives" if self.data.failed.all() else "failures", self.data.failures
            few = _COUNTS.get(count, f"{count} {{}} say").format(noun)
            little = "almost nothing" if count < 4 else "too little"
            return [
                f"These data cannot give a usable {percent(self.question.confidence)} bound: {few} {little} "
                "about scatter.",
                f"The best estimate is that {self._claim(number(self.life, 2))}, but it is very uncertain.",
                *(self._against_the_lives() if self.data.kind == "life" else []),
                "Scatter that is known from experience would give a bound:",
            ]
        measure = self.question.target or "life"
        estimate = "unlimited" if isinf(self.life) else f"{self._figures()[1]} {self._unit}".strip()
        second = (
            "There is no confidence bound."
            if isnan(self.bound)
            else f"The best estimate of that {measure} is {estimate}."
        )
        return [
            self.claim(),
            *self._two_bounds(),
            second,
            *(self._caveats() if isinstance(self.fit, Fit) else []),
        ]

    def _two_bounds(self) -> list[str]:
        if not self.leads_with_calibrated:
            return uncalibrated(self.fit, self.calibrated_fit)
        has_prior = any(not isinstance(each.value, float) for each in self.fit.model.assumptions())
        why = (
            "holds only on average over the prior"
            if has_prior
            else "can hold less often than it claims when a test stops at a set time"
        )
        own = apart([self.lower, self.calibrated], self.fit.inference.uncertainty.digits)[0]
        return [
            "This is the calibrated bound, which holds at every truth that the model allows; the "
            "posterior's own, "
            f"{f'{own} {self._unit}'.strip()}, {why}."
        ]

    def _caveats(self) -> list[str]:
        fit, question, lines = self.fit, self.question, []
        definition, held = fit.model.definition, fit.inference.uncertainty
        given = [f"{each.parameter.label} ({describe(each.value)})" for each in fit.model.assumptions()]
        rests = [f"This rests on the assumed {' and '.join(given)}."] * bool(given)
        if question.target is not None:
            return rests
        if (
            fit.is_posterior
            and 0 < (new := float(fit.predictive_life(question.reliability, **question.where))) < inf
        ):
            lines.append(
                f"A new one has a {percent(question.reliability)} chance to outlast "
                f"{self._shown(new, held.digits)}."
            )
        marks = definition.extrapolated(fit.data, np.array([self.life, self.bound]), question.where)
        if marks is not None and marks.any():
            subject = "The answer lies" if marks[1] or isnan(self.bound) else "The estimate lies"
            rests.append(f"{subject} {words.beyond(fit.data)}, where only the model supports it.")
            rests += definition.remarks_on(held.estimate, fit.data, question.where)
        return [
            *lines,
            *rests,
            *self._driver(),
            *(self._against_the_lives() if fit.data.kind == "life" else []),
        ]

    def _driver(self) -> list[str]:
        parts = words.part_lives(self.fit, self.question) if self._share.endswith("systems") else []
        if len(parts) < 2 or any(isnan(each["life_lower"]) for each in parts):
            return []
        worst = min(parts, key=lambda each: each["life_lower"])
        return [
            f"Mode {worst['mode']} drives the bound: alone, it gives {self._shown(worst['life_lower'], 3)}."
        ]

    def _against_the_lives(self) -> list[str]:
        data, question = self.data, self.question
        if set(question.where) & set(data.covariates):
            return []
        if np.fmin(self.life, self.bound) > (longest := data.time.max()):
            return [
                f"The answer lies beyond the longest time tested, {longest:,.10g}, where only the model "
                "supports it."
            ]
        early = int(data.count[data.upper < self.bound].sum())
        if (
            data.n <= 30
            and data.group is None
            and not question.where
            and early > (1 - question.reliability) * data.n
        ):
            return [f"Yet {early} of the {data.n} tested failed before that bound."]
        return []
