"""What a comparison or a study asks of every estimator."""

import dis
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from inspect import signature
from types import FrameType, TracebackType
from typing import Any, ClassVar

import numpy as np

from fewlives import validate
from fewlives.errors import ArgumentError, FewlivesError, UnanswerableError, argument
from fewlives.inference import Fit
from fewlives.inference.results.display import percent
from fewlives.inference.results.storage import unpack
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model
from fewlives.models.definition import Definition
from fewlives.models.quantities import LABELS, Params, Quantity
from fewlives.numerics import solve
from fewlives.validate import Array

NO_NUMBER = "The method gave no number for this sample."
NO_BOUND = "This method gives no bound."
TARGETS = ("life", "strength", "reliability", "prediction")


def is_refusal(error: Exception, estimator: Any) -> bool:
    """Whether an estimator declined on purpose. Anything else is a bug, and must surface.

    It declines with one of our errors, or with a ValueError, ArithmeticError or RuntimeError from a ``raise``
    statement in its own code. An error from an operation, or from a library that it misused, is a bug; and
    so is the `ArgumentError` with which fewlives answers a wrong call from that code.
    """
    traces, trace = list[TracebackType](), error.__traceback__
    while trace is not None:
        traces.append(trace)
        trace = trace.tb_next
    own = [_is_users(each.tb_frame, estimator) for each in traces]
    if isinstance(error, FewlivesError):
        return not (isinstance(error, ArgumentError) and any(own) and not own[-1])
    if not (traces and own[-1] and isinstance(error, ValueError | ArithmeticError | RuntimeError)):
        return False
    return dis.opname[traces[-1].tb_frame.f_code.co_code[traces[-1].tb_lasti]] == "RAISE_VARARGS"


def _is_users(frame: FrameType, estimator: Any) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    library = "-packages" in frame.f_code.co_filename or package in (*sys.stdlib_module_names, "fewlives")
    return not library or package == type(estimator).__module__.partition(".")[0] != "fewlives"


@dataclass(frozen=True)
class Question:
    """What is asked for, and with what confidence.

    ``target`` is None for a life, else one of `TARGETS` or a parameter's name. ``time`` is that of a
    reliability or a strength. With a ``level`` the bounds are the two ends of an interval.
    """

    reliability: float
    confidence: float
    where: Mapping[str, Any] = field(default_factory=dict)
    target: str | None = None
    time: float | None = None
    level: float | None = None
    bound_only: ClassVar[bool] = False

    @classmethod
    def checked(
        cls,
        reliability: float,
        confidence: float,
        where: Mapping[str, Any],
        conditions: Collection[str] = (),
        target: str | None = None,
        time: float | None = None,
        level: float | None = None,
    ) -> "Question":
        """``conditions`` are the covariates that it may name, besides a stress, a group and a mode."""
        given = {key: value for key, value in where.items() if value is not None}
        for key, value in given.items():
            validate.choice("argument", key, dict.fromkeys(("stress", *LABELS, *conditions)))
            given[key] = (
                str(value) if key in LABELS else float(validate.condition(key, validate.number(key, value)))
            )
        if level is not None:
            confidence = (1 + (level := validate.probability("level", level))) / 2
        confidence = float(validate.confidences("confidence", validate.number("confidence", confidence)))
        if (time is None) == (target in ("strength", "reliability")):
            raise ArgumentError(
                f"A reliability or a strength needs its {argument('time')}, and no other target has one."
            )
        if target == "strength" and "stress" in given:
            raise ArgumentError(f"A strength is itself a stress. Leave out {argument('stress')}.")
        time, target = (
            None if time is None else validate.positive("time", time),
            None if target == "life" else target,
        )
        return cls(validate.probability("reliability", reliability), confidence, given, target, time, level)

    @classmethod
    def saved_in(cls, tree: Any) -> "Question":
        return cls(**{each.name: unpack(tree, each.name) for each in fields(cls) if each.name in tree.attrs})

    @property
    def claimed(self) -> float:
        return self.level or self.confidence

    @property
    def quantity(self) -> Quantity:
        """Of any target but a parameter. A prediction is held against the life of the same chance."""
        if self.target == "reliability":
            return Quantity("reliability", np.log([[self.time or 1.0]]), self.where)
        share = self.confidence if self.target == "prediction" else self.reliability
        return Quantity("strength" if self.target == "strength" else "life", np.array([[share]]), self.where)

    def quantity_of(self, definition: Definition) -> Quantity:
        if self.target is None or self.target in TARGETS:
            return self.quantity
        parameters = definition.parameters()
        validate.choice("target", self.target, dict.fromkeys([*TARGETS, *(each.name for each in parameters)]))
        labels = {key: value for key, value in self.where.items() if key in LABELS}
        named = [each for each in parameters if each.name == self.target and each.where in (labels, {})]
        if not named:
            raise ArgumentError(f"Each group or mode has its own {self.target}. Name one.")
        return Quantity.of(named[-1])

    @property
    def conditions_in_words(self) -> str:
        words = {"group": " in group {}", "mode": " by mode {}"}
        return "".join(words.get(key, f" at {key} {{:g}}").format(value) for key, value in self.where.items())

    @property
    def subject(self) -> str:
        """The target in words."""
        share = percent(self.reliability)
        return {
            None: f"life that {share} outlast",
            "strength": f"stress at which {share} outlast {self.time or 0:,.10g} cycles",
            "reliability": f"reliability at {self.time or 0:,.10g}",
            "prediction": "life of one more specimen",
        }.get(self.target, str(self.target))

    def __str__(self) -> str:
        kind = "lower bound on" if self.level is None else "two-sided interval for"
        return f"{percent(self.claimed)} {kind} the {self.subject}{self.conditions_in_words}"

    def true_values(self, model: Model, columns: Params) -> Array:
        """The target at parameter values that are held as one row."""
        definition = model.definition
        if self.target != "strength" or definition.gives_strength:
            quantity = self.quantity_of(definition)
            return np.asarray(definition.to_natural(quantity, definition.evaluate(quantity, columns))[0])
        y, target = np.log([[self.time or 1.0]]), definition.link.z_at(np.log(self.reliability))

        def failing(x: Array) -> Array:
            score = definition.evaluate(Quantity("reliability", y, {"stress": np.exp(x)}), columns)
            return np.asarray(np.arcsinh(-score - target))

        return np.asarray(np.exp(solve(failing, np.zeros(definition.points(columns)), 1.0))[0])

    def true_value(self, model: Model, params: Params) -> float:
        return float(self.true_values(model, {name: value[None, None] for name, value in params.items()})[0])

    def is_put_in_batches(self, definition: Definition) -> bool:
        return (self.target == "strength") == definition.gives_strength

    def put_to_batch(self, result: Uncertainty) -> tuple[Array, Callable[[], tuple[Array, Array | float]]]:
        """The estimates, and a function for the lower and upper bounds."""
        quantity, side = self.quantity_of(result.definition), np.full(1, self.confidence)

        def predicted(chance: Array) -> Array:
            if result.is_posterior:
                return np.exp(result.predictive_log_life(chance, self.where))
            return result.point(Quantity("life", chance[:, None], self.where))

        def bounds() -> tuple[Array, Array | float]:
            if self.target == "prediction":
                return predicted(side), predicted(1 - side) if self.level else np.inf
            return result.lower(quantity, side), result.upper(quantity, side) if self.level else np.inf

        return np.zeros(1) if self.bound_only else result.point(quantity), bounds

    def _ask(self, result: Any, **bound: float) -> Any:
        if self.target is None:
            return result.life(self.reliability, **bound, **self.where)
        if self.target == "prediction":
            chance = bound.get("confidence", self.confidence)
            predicts = bound and getattr(result, "is_posterior", hasattr(result, "predictive_life"))
            return (result.predictive_life if predicts else result.life)(chance, **self.where)
        if not hasattr(result, method := self.target if self.target in TARGETS else "parameter"):
            raise UnanswerableError(f"This estimator's result has no method {method}(). Add one.")
        if self.target == "strength":
            return result.strength(self.time, self.reliability, **bound)
        if self.target == "reliability":
            return result.reliability(self.time, **bound, **self.where)
        return result.parameter(self.target, **bound, **{k: v for k, v in self.where.items() if k in LABELS})

    def put(self, result: Any) -> tuple[float, float, str]:
        """A fit's estimate, its lower bound (NaN if it has none), and why it has none."""
        estimate = float(self._ask(result))
        if np.isnan(estimate):
            raise UnanswerableError(NO_NUMBER)
        if self.target != "prediction" and not (
            getattr(result, "has_bounds", True) and _takes_confidence(result)
        ):
            return estimate, np.nan, NO_BOUND
        try:
            lower = self._ask(result, confidence=self.confidence)
        except Exception as error:
            if not is_refusal(error, result):
                raise
            return estimate, np.nan, NO_BOUND if isinstance(error, NotImplementedError) else str(error)
        if lower is None:
            return estimate, np.nan, NO_BOUND
        return estimate, float(lower), NO_NUMBER * bool(np.isnan(float(lower)))

    def upper(self, result: Any) -> float:
        """The interval's upper end."""
        if self.level is None:
            return np.inf
        if isinstance(result, Fit) and self.target != "prediction":
            return float(self._ask(result, level=self.level)[1])
        return float(self._ask(result, confidence=1 - self.confidence))


class BoundOnly(Question):
    """The same question, where a batch may spare itself the estimates."""

    bound_only = True


def _takes_confidence(result: Any) -> bool:
    if isinstance(result, Fit) or not hasattr(result, "life"):
        return True
    arguments = signature(result.life).parameters.values()
    return any(each.name == "confidence" or each.kind is each.VAR_KEYWORD for each in arguments)
