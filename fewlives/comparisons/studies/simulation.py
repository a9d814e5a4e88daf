"""A study's plan, the chunks of work that it splits into, and their summary."""

import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives import edf
from fewlives.comparisons import trials
from fewlives.comparisons.checks import goodness
from fewlives.comparisons.trials import Question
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
    """By estimator and sample: the log of estimate and bound over the truth, then any check statistics."""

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

    @property
    def true_life(self) -> float:
        return self.question.true_life(self.truth, self.truth.truth())

    def simulate(self, n: int, size: int, rng: np.random.Generator) -> trials.Batch:
        truth, params = self.truth.definition, self.truth.truth()
        if truth.one_sample:
            return self.design.censor(truth.one_sample.distribution(params, {}).draw(rng, (size, n)))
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
        batch, true_life = (
            self.simulate(n, size, np.random.default_rng([self.seed, n, index])),
            self.true_life,
        )
        values = np.full((len(self.estimators), size, 6 if self.checks else 2), np.nan, dtype=np.float32)
        reasons, unconverged = [], []
        for row, (name, estimator) in zip(values, self.estimators.items(), strict=True):
            rng = np.random.default_rng([self.seed, n, index, 1 + zlib.crc32(name.encode())])
            outcomes = trials.run(estimator, batch, self.question, rng, fitted=self.checked(estimator))
            with np.errstate(divide="ignore", over="ignore"):
                row[:, :2] = np.log(np.maximum([outcomes.estimate, outcomes.lower], 0) / true_life).T
            if self.checked(estimator) and isinstance(batch, Samples):
                row[:, 2:] = _check_statistics(trials.one_sample(estimator.model), batch, outcomes.fitted)
            reasons.append(dict(Counter(outcomes.reason[outcomes.reason != ""].tolist())))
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
    if not samples.right.y.size:
        result[usable, 1:] = goodness.edf_statistics(life.family, samples.exact.y[usable], fitted[:, usable])
    return result


def summarise(plan: Plan, n: int, position: int, chunks: list[Chunk]) -> dict[str, Any]:
    """One estimator's row at one sample size."""
    values = np.concatenate([chunk.values[position] for chunk in chunks]).astype(float)
    error, bound = (column[~np.isnan(column)] for column in values.T[:2])
    reasons: Counter[str] = Counter()
    for chunk in chunks:
        reasons.update(chunk.reasons[position])
    measures = {
        "coverage": trials.share(bound <= 1e-12),
        "bias": _mean(error),
        "rmse": _root(*_mean(error**2)),
        "tightness": _median_ratio(bound),
        "refused": trials.share(np.arange(plan.replicates) < reasons.total()),
    }
    if plan.checks:
        measures |= _alarms(plan, list(plan.estimators.values())[position], n, values[:, 2:])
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


def _median_ratio(logs: Array) -> tuple[float, float]:
    """The error comes from the order statistics two binomial deviations either side of the median."""
    if logs.size < 5:
        return np.nan, np.nan
    shares = 0.5 + np.array([-1, 0, 1]) / np.sqrt(logs.size)
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = np.exp(np.quantile(logs, shares, method="nearest"))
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
