"""Put one question to any estimator, on one data set or on many simulated ones."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from threading import current_thread, main_thread
from typing import Any

import numpy as np

from fewlives import validate
from fewlives.data import Data
from fewlives.errors import ArgumentError, FewlivesError, FewlivesWarning, UnanswerableError
from fewlives.inference import Bayes, Fit
from fewlives.inference.display import percent
from fewlives.models import Model
from fewlives.models.base import Params, Quantity
from fewlives.models.samples import Samples
from fewlives.models.spec import is_ours
from fewlives.validate import Array

type Batch = Samples | list[Data]

# A user's estimator may decline in any of these ways. Any other exception is a bug, and is raised.
_DECLINED = (ValueError, ArithmeticError, RuntimeError)
_NO_NUMBER = "The method gave no number for this sample."


def declined(estimator: Any) -> tuple[type[Exception], ...]:
    return (FewlivesError,) if is_ours(estimator) else _DECLINED


@dataclass(frozen=True)
class Question:
    """Which life is asked for, and with what confidence."""

    reliability: float
    confidence: float
    where: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, reliability: float, confidence: float, where: Mapping[str, Any]) -> "Question":
        given = {key: value for key, value in where.items() if value is not None}
        for key, value in given.items():
            validate.choice("argument", key, ("stress", "group", "mode"))
            given[key] = validate.positive(key, value) if key == "stress" else str(value)
        confidence = float(validate.confidences("confidence", validate.number("confidence", confidence)))
        return cls(validate.probability("reliability", reliability), confidence, given)

    @property
    def quantity(self) -> Quantity:
        return Quantity("life", np.array([[self.reliability]]), self.where)

    @property
    def place(self) -> str:
        words = {"stress": "at stress {:g}", "group": "in group {}", "mode": "by mode {}"}
        return "".join(" " + words[key].format(value) for key, value in self.where.items())

    def __str__(self) -> str:
        return (
            f"{percent(self.confidence)} lower bound on the life that {percent(self.reliability)} "
            f"outlast{self.place}"
        )

    def true_life(self, model: Model, params: Params) -> float:
        columns = {name: value[None, None] for name, value in params.items()}
        return float(model.restore(self.quantity, model.evaluate(self.quantity, columns))[0, 0])

    def put(self, result: Any) -> tuple[float, float, str]:
        """A fit's estimate, its bound (NaN if it has none), and why it has none."""
        estimate = float(result.life(self.reliability, **self.where))
        if np.isnan(estimate):
            raise UnanswerableError(_NO_NUMBER)
        if not getattr(result, "has_bounds", True):
            return estimate, np.nan, "This method gives no bound."
        try:
            lower = float(result.life(self.reliability, confidence=self.confidence, **self.where))
        except UnanswerableError as error:
            return estimate, np.nan, str(error)
        return estimate, lower, _NO_NUMBER * bool(np.isnan(lower))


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


def silent(estimator: Any) -> Any:
    return replace(estimator, progress=False) if type(estimator) is Bayes else estimator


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
    outcomes = Outcomes.empty(len(batch))
    reasons = estimator.refusals(batch) if isinstance(batch, Samples) and is_ours(estimator) else None
    if reasons is None:
        with quiet():
            for row, seed in enumerate(rng.integers(2**31, size=len(batch)).tolist()):
                _one(silent(estimator), batch, row, seed, question, fitted, outcomes)
        return outcomes
    assert isinstance(batch, Samples)
    outcomes.reason, usable = reasons, np.flatnonzero(reasons == "")
    step = getattr(estimator, "batch_size", len(batch))
    for start in range(0, usable.size, step):
        rows = usable[start : start + step]
        result = estimator.batch(batch.take(rows), rng)
        if fitted:
            outcomes.fitted[:, rows] = _location_and_spread(result)
        if question is None:
            continue
        reason = _NO_NUMBER
        try:
            outcomes.estimate[rows] = result.point(question.quantity)
            outcomes.lower[rows] = result.lower(question.quantity, np.full(1, question.confidence))
        except UnanswerableError as error:
            reason = str(error)
        missing = rows[np.isnan(outcomes.estimate[rows]) | np.isnan(outcomes.lower[rows])]
        outcomes.reason[missing], outcomes.lower[missing] = reason, np.nan
    return outcomes


def _location_and_spread(uncertainty: Any) -> Array:
    life = uncertainty.model.distribution(uncertainty.estimate, {})
    return np.array([life.location[:, 0], life.spread[:, 0]])


def _one(
    estimator: Any,
    batch: Batch,
    row: int,
    seed: int,
    question: Question | None,
    fitted: bool,
    outcomes: Outcomes,
) -> None:
    try:
        data = batch.data(row) if isinstance(batch, Samples) else batch[row]
        result = (
            estimator.quiet_fit(data, seed, check=False)
            if is_ours(estimator)
            else estimator.fit(data, seed=seed)
        )
        if isinstance(result, Fit):
            outcomes.unconverged[row] = "r_hat" in result.details and bool(result.inference.doubts)
            if fitted:
                outcomes.fitted[:, row] = _location_and_spread(result.inference.uncertainty)[:, 0]
        if question is not None:
            outcomes.estimate[row], outcomes.lower[row], reason = question.put(result)
            outcomes.reason[row] = reason if getattr(result, "has_bounds", True) else ""
    except declined(estimator) as error:
        outcomes.reason[row] = str(error) or type(error).__name__


def share(hits: Array) -> tuple[float, float]:
    """A proportion and its standard error. At 0 or 1 the error is that of one case in all."""
    if hits.size == 0:
        return np.nan, np.nan
    p = float(hits.mean())
    return p, float(np.sqrt(max(p * (1 - p), 1 / (hits.size + 1)) / hits.size))
