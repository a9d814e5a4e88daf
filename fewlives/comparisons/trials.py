"""Put one question to any estimator, on one data set or on many simulated ones."""

import dis
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from inspect import signature
from threading import current_thread, main_thread
from typing import Any

import numpy as np

from fewlives import validate
from fewlives.data import Data
from fewlives.errors import ArgumentError, FewlivesError, FewlivesWarning, UnanswerableError
from fewlives.inference import Bayes, Estimator, Fit
from fewlives.inference.results.display import percent
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model
from fewlives.models.quantities import LABELS, Params, Quantity
from fewlives.models.samples import Samples
from fewlives.validate import Array

type Batch = Samples | list[Data]

_NO_NUMBER = "The method gave no number for this sample."
_NO_BOUND = "This method gives no bound."


def is_refusal(error: Exception, estimator: Any) -> bool:
    """Whether an estimator declined on purpose. Anything else is a bug, and must surface.

    Besides our own errors, that is a ValueError, ArithmeticError or RuntimeError from a ``raise``
    statement in the estimator's own code: not one from an operation, or from a library that it misused.
    """
    if isinstance(error, FewlivesError):
        return True
    trace = error.__traceback__
    if trace is None or not isinstance(error, ValueError | ArithmeticError | RuntimeError):
        return False
    while trace.tb_next is not None:
        trace = trace.tb_next
    code, package = trace.tb_frame.f_code, str(trace.tb_frame.f_globals.get("__name__")).partition(".")[0]
    library = "-packages" in code.co_filename or package in (*sys.stdlib_module_names, "fewlives")
    own = package == type(estimator).__module__.partition(".")[0] != "fewlives"
    return dis.opname[code.co_code[trace.tb_lasti]] == "RAISE_VARARGS" and (own or not library)


def full_estimator(estimator: Any) -> Estimator | None:
    """The estimator, if it fits through `Estimator.infer`; None for an object with a ``fit`` of its own."""
    return estimator if isinstance(estimator, Estimator) and type(estimator).fit is Estimator.fit else None


def _inherits_in_step(estimator: Estimator, method: str) -> bool:
    """False for a subclass that changed `infer` and left a batched form of the old one in place."""
    first = next(kind for kind in type(estimator).__mro__ if {"infer", method} & set(vars(kind)))
    return method in vars(first)


def refusals(estimator: Any, batch: Batch) -> Array | None:
    """Why each life sample has no answer, or ""; None if the estimator does not take them as a batch."""
    full = full_estimator(estimator)
    if full is None or not isinstance(batch, Samples) or not _inherits_in_step(full, "batch"):
        return None
    return full.refusals(batch)


@dataclass(frozen=True)
class Question:
    """Which life is asked for, and with what confidence."""

    reliability: float
    confidence: float
    where: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(
        cls, reliability: float, confidence: float, where: Mapping[str, Any], conditions: Collection[str] = ()
    ) -> "Question":
        """``conditions`` are the covariates that it may name, besides a stress, a group and a mode."""
        given = {key: value for key, value in where.items() if value is not None}
        for key, value in given.items():
            validate.choice("argument", key, dict.fromkeys(("stress", *LABELS, *conditions)))
            given[key] = (
                str(value) if key in LABELS else float(validate.condition(key, validate.number(key, value)))
            )
        confidence = float(validate.confidences("confidence", validate.number("confidence", confidence)))
        return cls(validate.probability("reliability", reliability), confidence, given)

    @property
    def quantity(self) -> Quantity:
        return Quantity("life", np.array([[self.reliability]]), self.where)

    @property
    def conditions_in_words(self) -> str:
        words = {"group": " in group {}", "mode": " by mode {}"}
        return "".join(words.get(key, f" at {key} {{:g}}").format(value) for key, value in self.where.items())

    def __str__(self) -> str:
        return (
            f"{percent(self.confidence)} lower bound on the life that {percent(self.reliability)} "
            f"outlast{self.conditions_in_words}"
        )

    def true_life(self, model: Model, params: Params) -> float:
        columns = {name: value[None, None] for name, value in params.items()}
        return float(
            model.definition.to_natural(self.quantity, model.definition.evaluate(self.quantity, columns))[
                0, 0
            ]
        )

    def put(self, result: Any) -> tuple[float, float, str]:
        """A fit's estimate, its bound (NaN if it has none), and why it has none."""
        estimate = float(result.life(self.reliability, **self.where))
        if np.isnan(estimate):
            raise UnanswerableError(_NO_NUMBER)
        if not getattr(result, "has_bounds", True) or not _takes_confidence(result):
            return estimate, np.nan, _NO_BOUND
        try:
            lower = result.life(self.reliability, confidence=self.confidence, **self.where)
        except Exception as error:
            if not is_refusal(error, result):
                raise
            return estimate, np.nan, _NO_BOUND if isinstance(error, NotImplementedError) else str(error)
        if lower is None:
            return estimate, np.nan, _NO_BOUND
        return estimate, float(lower), _NO_NUMBER * bool(np.isnan(float(lower)))


def _takes_confidence(result: Any) -> bool:
    if isinstance(result, Fit):
        return True
    arguments = signature(result.life).parameters.values()
    return any(each.name == "confidence" or each.kind is each.VAR_KEYWORD for each in arguments)


def named_estimators(given: Any) -> dict[str, Any]:
    """Estimators by name; a bare model stands for its posterior."""
    if not isinstance(given, Mapping) or not given:
        raise ArgumentError(
            "Give the estimators as a dict, such as {'exact': fl.Weibull(), 'VASM': fl.Vasm(...)}."
        )
    named = {str(name): Bayes(each) if isinstance(each, Model) else each for name, each in given.items()}
    for name, each in named.items():
        if isinstance(each, type) or not (isinstance(each, Fit) or callable(getattr(each, "fit", None))):
            raise ArgumentError(
                f"{name!r} is neither a model nor an estimator. It needs a method fit(data, seed=None)."
            )
    return named


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back our warnings. Python's filters are global, so only the main thread touches them."""
    if current_thread() is not main_thread():
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FewlivesWarning)
        yield


@dataclass
class Outcomes:
    """One entry a sample. A refusal has a reason, and NaN for what was refused."""

    estimate: Array
    lower: Array
    reason: Array
    unconverged: Array
    fitted: Array  # location and spread of a life model, for the checks

    @classmethod
    def empty(cls, size: int) -> "Outcomes":
        gaps = np.full((4, size), np.nan)
        return cls(gaps[0], gaps[1], np.full(size, "", dtype=object), np.zeros(size, dtype=bool), gaps[2:])


def run(
    estimator: Any, batch: Batch, question: Question | None, rng: np.random.Generator, fitted: bool = False
) -> Outcomes:
    """Fit every sample, at once where the estimator can. ``fitted`` adds a life model's parameters."""
    outcomes, full = Outcomes.empty(len(batch)), full_estimator(estimator)
    reasons = refusals(estimator, batch)
    if reasons is not None:
        assert isinstance(batch, Samples)
        outcomes.reason, usable = np.array(reasons, dtype=object), np.flatnonzero(reasons == "")
        step = getattr(estimator, "batch_size", len(batch))
        for start in range(0, usable.size, step):
            rows = usable[start : start + step]
            _record(estimator.batch(batch.take(rows), rng), rows, question, fitted, outcomes)
        return outcomes
    seeds, datasets = rng.integers(2**31, size=len(batch)).tolist(), {}
    for row in range(len(batch)):
        try:
            datasets[row] = batch.data(row) if isinstance(batch, Samples) else batch[row]
        except FewlivesError as error:
            outcomes.reason[row] = str(error)
    with quiet():
        if full is not None and _inherits_in_step(full, "infer_together"):
            for rows, result in _together(full, dict(datasets)):
                _record(result, rows, question, fitted, outcomes)
                datasets = {row: data for row, data in datasets.items() if row not in rows}
        for row, data in datasets.items():
            _one(estimator, data, row, seeds[row], question, fitted, outcomes)
    return outcomes


def _together(estimator: Estimator, datasets: dict[int, Data]) -> Iterator[tuple[Array, Uncertainty]]:
    by_model: dict[Model, list[int]] = {}
    for row, data in datasets.items():
        with suppress(FewlivesError):  # fitting it alone gives the reason
            by_model.setdefault(estimator.bound_model(data), []).append(row)
    for model, rows in by_model.items():
        for own, result in estimator.infer_together(model, [datasets[row] for row in rows]):
            yield np.take(rows, own), result


def _record(
    result: Uncertainty, rows: Array, question: Question | None, fitted: bool, outcomes: Outcomes
) -> None:
    if fitted:
        outcomes.fitted[:, rows] = _location_and_spread(result)
    if question is None:
        return
    reason = _NO_NUMBER
    try:
        outcomes.estimate[rows] = result.point(question.quantity)
        if result.has_bounds:
            outcomes.lower[rows] = result.lower(question.quantity, np.full(1, question.confidence))
    except UnanswerableError as error:
        reason = str(error)
    missing = rows[np.isnan(outcomes.estimate[rows]) | (np.isnan(outcomes.lower[rows]) & result.has_bounds)]
    outcomes.reason[missing], outcomes.lower[missing] = reason, np.nan


def _location_and_spread(uncertainty: Any) -> Array:
    life = uncertainty.definition.distribution(uncertainty.estimate, {})
    return np.array(np.broadcast_arrays(life.location[:, 0], life.spread[:, 0]))


def _one(
    estimator: Any,
    data: Data,
    row: int,
    seed: int,
    question: Question | None,
    fitted: bool,
    outcomes: Outcomes,
) -> None:
    full = full_estimator(estimator)
    try:
        result = (
            estimator.fit(data, seed=seed) if full is None else full.silent().quiet_fit(data, seed, False)
        )
        if isinstance(result, Fit):
            outcomes.unconverged[row] = result.inference.is_sampled and bool(result.inference.doubts)
            if fitted:
                outcomes.fitted[:, row] = _location_and_spread(result.inference.uncertainty)[:, 0]
        if question is not None:
            outcomes.estimate[row], outcomes.lower[row], reason = question.put(result)
            outcomes.reason[row] = "" if reason == _NO_BOUND else reason
    except Exception as error:
        if not is_refusal(error, estimator):
            raise
        outcomes.reason[row] = str(error) or type(error).__name__


def one_sample(model: Any) -> Any:
    """The definition of a model of one sample of lives, which can be batched and checked; else None."""
    return model.definition.one_sample if isinstance(model, Model) and not model.conditions else None


def share(hits: Array) -> tuple[float, float]:
    """A proportion and its standard error. At 0 or 1 the error is that of one case in all."""
    if hits.size == 0:
        return np.nan, np.nan
    p = float(hits.mean())
    return p, float(np.sqrt(max(p * (1 - p), 1 / (hits.size + 1)) / hits.size))
