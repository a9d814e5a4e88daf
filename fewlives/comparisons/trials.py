"""Put one question to any estimator, on one data set or on many simulated ones."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import current_thread, main_thread
from typing import Any

import numpy as np

from fewlives.comparisons.question import NO_BOUND, NO_NUMBER, Question, is_refusal
from fewlives.data import Data
from fewlives.errors import ArgumentError, FewlivesError, FewlivesWarning
from fewlives.inference import Bayes, Estimator, Fit
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import Model
from fewlives.models.samples import Samples
from fewlives.validate import Array

type Batch = Samples | list[Data]

NO_LIVES = "A truth of strength gives no lives for this method to fit. Use a RandomFatigueLimit as the truth."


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
    if batch.entry is not None and not full.takes_entry:
        return np.full(len(batch), full.no_entry(), dtype=object)
    return full.refusals(batch)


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
    upper: Array
    reason: Array
    unconverged: Array
    fitted: Array  # location and spread of a life model, for the checks

    @classmethod
    def empty(cls, size: int) -> "Outcomes":
        gaps = np.full((5, size), np.nan)
        return cls(
            gaps[0], gaps[1], gaps[2], np.full(size, "", dtype=object), np.zeros(size, dtype=bool), gaps[3:]
        )


def run(
    estimator: Any, batch: Batch, question: Question | None, rng: np.random.Generator, fitted: bool = False
) -> Outcomes:
    """Fit every sample, at once where the estimator can. ``fitted`` adds a life model's parameters."""
    outcomes, full = Outcomes.empty(len(batch)), full_estimator(estimator)
    reasons = refusals(estimator, batch)
    if reasons is not None:
        assert isinstance(batch, Samples)
        outcomes.reason, usable = np.array(reasons, dtype=object), np.flatnonzero(~reasons.astype(bool))
        step = getattr(estimator, "batch_size", len(batch))
        for start in range(0, usable.size, step):
            rows = usable[start : start + step]
            _record(
                estimator.batch(batch if rows.size == len(batch) else batch.take(rows), rng),
                rows,
                question,
                fitted,
                outcomes,
            )
        return outcomes
    seeds, datasets = rng.integers(2**31, size=len(batch)).tolist(), {}
    for row in range(len(batch)):
        try:
            datasets[row] = batch.data(row) if isinstance(batch, Samples) else batch[row]
        except FewlivesError as error:
            outcomes.reason[row] = str(error)
    with quiet():
        if full is not None and _inherits_in_step(full, "infer_together"):
            for rows, result in _together(full, dict(datasets), question):
                _record(result, rows, question, fitted, outcomes)
                for row in rows.tolist():
                    del datasets[row]
        for row, data in datasets.items():
            _one(estimator, data, row, seeds[row], question, fitted, outcomes)
    return outcomes


def _together(
    estimator: Estimator, datasets: dict[int, Data], question: Question | None
) -> Iterator[tuple[Array, Uncertainty]]:
    by_model: dict[Model, list[int]] = {}
    for row, data in datasets.items():
        with suppress(FewlivesError):  # fitting it alone gives the reason
            by_model.setdefault(estimator.bound_model(data), []).append(row)
    for model, rows in by_model.items():
        if question is not None and not question.is_put_in_batches(model.definition):
            continue
        for own, result in estimator.infer_together(model, [datasets[row] for row in rows]):
            yield np.take(rows, own), result


def _record(
    result: Uncertainty, rows: Array, question: Question | None, fitted: bool, outcomes: Outcomes
) -> None:
    if fitted:
        outcomes.fitted[:, rows] = _location_and_spread(result)
    if question is None:
        return
    reason, bounded = NO_NUMBER, result.has_bounds or question.target == "prediction"
    try:
        outcomes.estimate[rows], bounds = question.put_to_batch(result)
        if bounded:
            outcomes.lower[rows], outcomes.upper[rows] = bounds()
    except FewlivesError as error:
        reason = str(error)
    gaps = np.isnan(outcomes.lower[rows]) | np.isnan(outcomes.upper[rows])
    missing = rows[np.isnan(outcomes.estimate[rows]) | (gaps & bounded)]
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
            outcomes.estimate[row], lower, reason = question.put(result)
            outcomes.reason[row] = "" if reason == NO_BOUND else reason
            if not reason:
                outcomes.upper[row], outcomes.lower[row] = question.upper(result), lower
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


def can_be_fed(estimator: Any, truth: Model) -> bool:
    """A model of strength says only which specimens break, so it cannot feed a method that needs lives."""
    model = getattr(estimator, "model", None)
    return not (truth.definition.gives_strength and isinstance(model, Model)) or gives_strength(model)


def gives_strength(model: Any) -> bool:
    return "stress" in model.conditions and bool(model.definition.gives_strength)
