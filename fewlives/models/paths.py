"""The shapes of a unit's own path. Each has a form parameter u and a log rate v; log life is h(u) - v."""

from dataclasses import dataclass
from math import log
from typing import Any, ClassVar

import numpy as np
from scipy.special import exprel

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
