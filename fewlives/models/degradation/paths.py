"""The shapes of a unit's own path. Each has a form parameter u and a log rate v; log life is h(u) - v."""

from dataclasses import dataclass
from math import log
from typing import Any, ClassVar

import numpy as np
from scipy.special import exprel

from fewlives.errors import UnanswerableError
from fewlives.models.degradation.readings import Readings
from fewlives.models.priors import Normal
from fewlives.validate import Array


@dataclass(frozen=True)
class Path:
    threshold: Any
    sign: Any
    initial: Any

    formula: ClassVar[str]
    form_name: ClassVar[str]
    form_prior: ClassVar[Normal | None] = None  # of the mean of u
    form_variation: ClassVar[float] = 0.5  # half-normal scale of the sd of u, in units of `form_unit`

    def value(self, xp: Any, u: Any, v: Any, time: Any) -> Any:
        raise NotImplementedError

    def log_distance(self, u: Array) -> Array:
        """h(u); minus infinity for a unit that starts past the threshold."""
        raise NotImplementedError

    def form_guess(self, start: float) -> float:
        raise NotImplementedError

    def form_unit(self, start: float) -> float:
        return 1.0


class Linear(Path):
    formula, form_name = "start ± rate·t", "start"

    def value(self, xp: Any, u: Any, v: Any, time: Any) -> Any:
        return u + self.sign * xp.exp(v) * time

    def log_distance(self, u: Array) -> Array:
        return np.asarray(np.log(np.maximum(self.sign * (self.threshold - u), 0.0)))

    def form_guess(self, start: float) -> float:
        return start

    def form_unit(self, start: float) -> float:
        return float(abs(self.threshold - start))


class Exponential(Path):
    formula, form_name, form_variation = "start·exp(±rate·t)", "log_start", 1.0

    def value(self, xp: Any, u: Any, v: Any, time: Any) -> Any:
        return xp.exp(xp.minimum(u + self.sign * xp.exp(v) * time, 150.0))

    def log_distance(self, u: Array) -> Array:
        return np.asarray(np.log(np.maximum(self.sign * (log(self.threshold) - u), 0.0)))

    def form_guess(self, start: float) -> float:
        return log(max(start, 0.02 * self.threshold))


class Power(Path):
    formula, form_name, form_prior = "threshold·(rate·t)^exponent", "log_exponent", Normal(0.0, 1.0)

    def value(self, xp: Any, u: Any, v: Any, time: Any) -> Any:
        return self.threshold * xp.exp(xp.minimum(xp.exp(u) * (v + xp.log(xp.maximum(time, 1e-200))), 150.0))

    def log_distance(self, u: Array) -> Array:
        return np.zeros_like(u)

    def form_guess(self, start: float) -> float:
        return 0.0


class Paris(Path):
    formula = "a(t), with da/dt = C·a^exponent from a(0) = initial, and rate = C·initial^(exponent − 1)"
    form_name, form_prior = "exponent", Normal(1.5, 1.5)

    def value(self, xp: Any, u: Any, v: Any, time: Any) -> Any:
        growth = xp.exp(v) * time
        spent = xp.minimum((u - 1) * growth, 1 - 1e-9)  # the crack runs away at 1
        small = xp.abs(spent) < 1e-6
        safe = xp.where(small, 0.5, spent)
        stretch = xp.where(small, 1 + spent / 2, -xp.log1p(-safe) / safe)
        return self.initial * xp.exp(xp.minimum(growth * stretch, 150.0))

    def log_distance(self, u: Array) -> Array:
        span = log(self.threshold / self.initial)
        return np.asarray(np.log(span * exprel((1 - u) * span)))

    def form_guess(self, start: float) -> float:
        return 1.5


PATHS: dict[str, type[Path]] = {"linear": Linear, "exponential": Exponential, "power": Power, "paris": Paris}


def linearise(path: Path, readings: Readings, start: Array, unit: Array) -> dict[str, Array]:
    """Each unit's least-squares path, as a normal approximation to its likelihood."""
    from scipy.optimize import least_squares

    def fit(time: Array, value: Array, anchor: Array, stiffness: float) -> tuple[Array, Array, Array]:
        def residuals(step: Array) -> Array:
            u, v = anchor + unit * step
            return np.append((path.value(np, u, v, time) - value) / size, stiffness * step)

        result = least_squares(residuals, np.zeros(2), max_nfev=200)
        return anchor + unit * result.x, size * result.jac[:-2] / unit, -size * result.fun[:-2]

    size = readings.value.std()
    with np.errstate(all="ignore"):
        pooled = fit(readings.time, readings.value, start - [0.0, 0.5], 0.3)[0]
        pieces = zip(
            *(np.split(column, readings.starts[1:]) for column in (readings.time, readings.value)),
            strict=True,
        )
        fits = [fit(time, value, pooled, 0.02) for time, value in pieces]
    # What the pull towards the pooled path leaves in the residuals is not measurement error.
    noise = np.concatenate([r - slopes @ np.linalg.lstsq(slopes, r)[0] for _, slopes, r in fits])
    error = np.sqrt(noise @ noise / max(readings.value.size - 2 * len(fits), 1))
    if error < 1e-4 * size:
        raise UnanswerableError(
            "The readings follow their paths with no measurement error. Fit the crossing times as life data."
        )
    guess = np.median([estimate for estimate, _, _ in fits], axis=0)
    information = np.array([slopes.T @ slopes for _, slopes, _ in fits])
    return {
        "mean_guess": guess,
        "mean_blur": np.diag(np.linalg.inv(information.mean(axis=0) + np.diag((error / unit) ** 2))).copy(),
        "log_error_guess": np.log(error),
        "information": information[:, [0, 0, 1], [0, 1, 1]],
        "pull": np.array([slopes.T @ (slopes @ (estimate - guess) + r) for estimate, slopes, r in fits]),
    }
