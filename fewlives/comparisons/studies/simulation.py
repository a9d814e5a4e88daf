"""A study's plan, the chunks of work that it splits into, and their summary."""

import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fewlives import edf
from fewlives.comparisons import trials
from fewlives.comparisons.checks import goodness
from fewlives.comparisons.question import Question
from fewlives.errors import ArgumentError, argument
from fewlives.inference import Estimator
from fewlives.models import Model
from fewlives.models.design import Design
from fewlives.models.life.one_sample import OneSample
from fewlives.models.samples import Samples
from fewlives.validate import Array

CHECKS = ("percentile", *edf.TESTS, *(f"{test}_paper" for test in edf.TESTS))
_NULL_REPLICATES = 20_000


@dataclass(frozen=True)
class Chunk:
    """By estimator and sample: the errors of estimate and bound, any check statistics, any upper end's error.

    An error is the log of a ratio to the truth; for a parameter of either sign, a difference from it.
    """

    values: Array
    reasons: list[dict[str, int]]
    unconverged: list[int]


@dataclass(frozen=True)
class Plan:
    """Everything that decides a study's table. How the work is shared out is no part of it."""

    truth: Model
    estimators: Mapping[str, Any]
    n: tuple[int, ...]
    question: Question
    design: Design
    replicates: int
    seed: int
    checks: bool

    @cached_property
    def true_value(self) -> float:
        return self.question.true_value(self.truth, self.truth.truth())

    @property
    def is_ratio(self) -> bool:
        parameter = self.question.quantity_of(self.truth.definition).parameter
        return parameter is None or parameter.scale != "linear"

    def errors(self, values: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return (
                np.log(np.maximum(values, 0) / self.true_value) if self.is_ratio else values - self.true_value
            )

    def held(self, lower: Array, upper: Array) -> Array:
        """From their errors, whether bounds held; for a prediction, the chance that they will."""
        if self.question.target != "prediction":
            return np.asarray((lower <= 1e-12) & (upper >= -1e-12))
        life = self.truth.definition.distribution(self.truth.truth(), self.question.where)
        with np.errstate(all="ignore"):
            low, high = (
                np.exp(life.log_sf(np.clip(end + np.log(self.true_value), -700, 700)))
                for end in (lower, upper)
            )
        return np.asarray(low - high * np.isfinite(upper))

    def check(self) -> None:
        """Refuse what cannot be simulated or judged, before any work is done."""
        truth, name = self.truth, type(self.truth).__name__
        self.design.check(name, min(self.n), truth.definition.design_fields)
        if stray := set(self.question.where) - set(truth.conditions):
            raise ArgumentError(f"{argument(stray.pop())} does not apply to a {name} truth. Leave it out.")
        if self.checks and trials.one_sample(truth) is None:
            raise ArgumentError("The percentile and EDF checks are for plain life data. Leave out checks.")
        if hungry := [key for key, each in self.estimators.items() if not trials.can_be_fed(each, truth)]:
            raise ArgumentError(f"{hungry[0]}: {trials.NO_LIVES}")
        if truth.definition.gives_strength and self.question.time not in (
            None,
            self.design.stop_time or self.question.time,
        ):
            raise ArgumentError(
                "A truth of strength holds at the run-out limit. Give every design that stop time."
            )
        if not (0 if self.is_ratio else -np.inf) < self.true_value < np.inf:
            raise ArgumentError(
                f"The true {self.question.target or 'life'} here is {self.true_value:g}, so no bound can be "
                "judged. Change the question."
            )

    def simulate(self, n: int, size: int, rng: np.random.Generator) -> trials.Batch:
        truth, params = self.truth.definition, self.truth.truth()
        if truth.one_sample:
            return self.design.run(truth.one_sample.distribution(params, {}), size, n, rng)
        return [truth.generate(params, n, self.design, rng) for _ in range(size)]

    def sizes(self, n: int) -> list[int]:
        """The size of each chunk: small where fits are slow, so that progress is seen and kept."""
        probe = self.simulate(n, 1, np.random.default_rng(0))
        batched = all(trials.refusals(each, probe) is not None for each in self.estimators.values())
        size = max(1, min(1000, 50_000 // n)) if batched else 25
        return [min(size, self.replicates - start) for start in range(0, self.replicates, size)]

    def checked(self, estimator: Any) -> bool:
        return self.checks and isinstance(estimator, Estimator) and bool(trials.one_sample(estimator.model))

    def run(self, n: int, index: int, size: int) -> Chunk:
        """Every estimator on the same samples. Random numbers depend only on the seed, n and the index."""
        np.empty(2**21)  # once glibc has freed a block this large, it reuses smaller ones without page faults
        batch = self.simulate(n, size, np.random.default_rng([self.seed, n, index]))
        columns = 2 + 4 * self.checks + (self.question.level is not None)
        values = np.full((len(self.estimators), size, columns), np.nan, dtype=np.float32)
        reasons, unconverged = [], []
        for row, (name, estimator) in zip(values, self.estimators.items(), strict=True):
            rng = np.random.default_rng([self.seed, n, index, 1 + zlib.crc32(name.encode())])
            outcomes = trials.run(estimator, batch, self.question, rng, fitted=self.checked(estimator))
            with np.errstate(over="ignore"):
                row[:, :2] = self.errors(np.array([outcomes.estimate, outcomes.lower])).T
                if self.question.level is not None:
                    row[:, -1] = self.errors(outcomes.upper)
            if self.checked(estimator) and isinstance(batch, Samples):
                row[:, 2:6] = _check_statistics(trials.one_sample(estimator.model), batch, outcomes.fitted)
            reasons.append(dict(Counter(outcomes.reason[outcomes.reason.astype(bool)].tolist())))
            unconverged.append(int(outcomes.unconverged.sum()))
        return Chunk(values, reasons, unconverged)

    def null_statistics(self, estimator: Any, n: int) -> Array:
        """EDF statistics when the estimator's own model is true, at the values it typically fits here."""
        rng, life, parts = np.random.default_rng([self.seed, n]), trials.one_sample(estimator.model), []
        pilot = trials.run(
            estimator, self.simulate(n, min(200, self.replicates), rng), None, rng, fitted=True
        ).fitted
        location, spread = np.median(pilot[:, np.isfinite(pilot).all(axis=0)], axis=1)
        for size in goodness.blocks(min(_NULL_REPLICATES, max(2 * self.replicates, 200)), n):
            samples = Design().censor(location + spread * life.family.draw(rng, (size, n)))
            parts.append(
                _check_statistics(
                    life, samples, trials.run(estimator, samples, None, rng, fitted=True).fitted
                )
            )
        null = np.concatenate(parts)[:, 1:]
        return np.asarray(null[~np.isnan(null[:, 0])])


def _check_statistics(life: OneSample, samples: Samples, fitted: Array) -> Array:
    result = np.full((len(samples), 4), np.nan)
    usable = np.isfinite(fitted).all(axis=0)
    result[usable, 0] = goodness.outside(life.family, samples.take(usable), fitted[:, usable], 0.95).sum(
        axis=0
    )
    if not (samples.right.y.size or samples.inspected):
        result[usable, 1:] = goodness.edf_statistics(life.family, samples.exact.y[usable], fitted[:, usable])
    return result


def summarise(plan: Plan, n: int, position: int, chunks: list[Chunk]) -> dict[str, Any]:
    """One estimator's row at one sample size."""
    values = np.concatenate([chunk.values[position] for chunk in chunks]).astype(float)
    error, bound = (column[~np.isnan(column)] for column in values.T[:2])
    reasons: Counter[str] = Counter()
    for chunk in chunks:
        reasons.update(chunk.reasons[position])
    upper = values[~np.isnan(values[:, 1]), -1] if plan.question.level else np.full(bound.size, np.inf)
    held = plan.held(bound, upper)
    measures = {
        "coverage": trials.share(held) if held.dtype == bool else _mean(held),
        "bias": _mean(error),
        "rmse": _root(*_mean(error**2)),
        "tightness": _median(bound, plan.is_ratio),
        "refused": trials.share(np.arange(plan.replicates) < reasons.total()),
    }
    if plan.question.level is not None:
        with np.errstate(invalid="ignore"):
            measures["width"] = _median(upper - bound, plan.is_ratio)
    if plan.checks:
        measures |= _alarms(plan, list(plan.estimators.values())[position], n, values[:, 2:6])
    row: dict[str, Any] = {
        name + end: v for name, pair in measures.items() for end, v in zip(("", "_se"), pair, strict=True)
    }
    row["unconverged"] = sum(chunk.unconverged[position] for chunk in chunks) / plan.replicates
    row["reason"] = min(reasons, key=lambda text: (-reasons[text], text), default="")
    return row


def _mean(values: Array) -> tuple[float, float]:
    if values.size < 2:
        return np.nan, np.nan
    with np.errstate(invalid="ignore"):
        return float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size))


def _root(square: float, error: float) -> tuple[float, float]:
    return np.sqrt(square), error / (2 * np.sqrt(square)) if 0 < square < np.inf else error


def _median(errors: Array, as_ratio: bool) -> tuple[float, float]:
    """The error comes from the order statistics two binomial deviations either side of the median."""
    if errors.size < 5:
        return np.nan, np.nan
    shares = 0.5 + np.array([-1, 0, 1]) / np.sqrt(errors.size)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.quantile(errors, shares, method="nearest")
        low, middle, high = np.exp(values) if as_ratio else values
        return float(middle), float((high - low) / 4)


def _alarms(plan: Plan, estimator: Any, n: int, statistics: Array) -> dict[str, tuple[float, float]]:
    counts, tests = statistics[~np.isnan(statistics[:, 0]), 0], statistics[~np.isnan(statistics[:, 1]), 1:]
    rates = [trials.share(counts > 0)] + [(np.nan, np.nan)] * 6
    if tests.size:
        void = goodness.edf_is_void(trials.one_sample(estimator.model), n)
        null = tests.max(axis=0, keepdims=True) if void else plan.null_statistics(estimator, n)
        # The critical value is simulated too, so the rates at its own error's two ends widen the error.
        critical = np.quantile(
            null, np.clip(0.95 + np.array([-1, 0, 1]) * np.sqrt(0.0475 / len(null)), 0, 1), axis=0
        )
        for k in range(3):
            (high, _), (rate, error), (low, _) = (
                trials.share(tests[:, k] > value + 1e-5) for value in critical[:, k]
            )
            rates[1 + k] = rate, float(np.hypot(error, (high - low) / 2))
            rates[4 + k] = trials.share(tests[:, k] > edf.PAPER_CRITICAL[k])
    return {f"{name}_alarm": rate for name, rate in zip(CHECKS, rates, strict=True)}
