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


def _least_squares(
    path: Path, time: Array, value: Array, present: Array, anchor: Array, unit: Array, stiffness: float
) -> tuple[Array, Array, Array]:
    """A path through each row of readings, by damped Gauss-Newton steps with a slight pull to ``anchor``.

    It gives the parameters, the path's slopes against them, and the residuals.
    """

    def misses(step: Array) -> Array:
        u, v = np.moveaxis(anchor + unit * step, -1, 0)[..., None]
        return np.asarray(present * (value - path.value(np, u, v, time)))

    def cost(step: Array) -> Array:
        return np.asarray((misses(step) ** 2).sum(axis=-1) + stiffness**2 * (step**2).sum(axis=-1))

    def slopes(step: Array) -> Array:
        nudges = 1e-5 * np.eye(2)[:, None]
        return np.asarray(np.moveaxis(misses(step - nudges) - misses(step + nudges), 0, -1) / 2e-5)

    step, rows = np.zeros((len(value), 2)), np.arange(len(value))
    lengths = np.append(0.0, 0.4 ** np.arange(7))[:, None, None]
    for _ in range(60):
        tilt = slopes(step)
        curvature = tilt.mT @ tilt
        damping = stiffness**2 + 1e-12 * np.trace(curvature, axis1=1, axis2=2)[:, None, None]
        pull = tilt.mT @ misses(step)[..., None] - stiffness**2 * step[..., None]
        move = np.linalg.solve(curvature + damping * np.eye(2), pull)[..., 0]
        trials = step + lengths * move / np.maximum(np.abs(move).max(axis=1, keepdims=True), 1.0)
        step, before = trials[np.nan_to_num(cost(trials), nan=np.inf).argmin(axis=0), rows], step
        if np.abs(step - before).max() < 1e-6:
            break
    return anchor + unit * step, slopes(step) / unit, misses(step)


def linearise(path: Path, readings: Readings, start: Array, unit: Array) -> dict[str, Array]:
    """Each unit's least-squares path, as a normal approximation to its likelihood."""
    size, tables = readings.value.std(), readings.tables()
    time, value, present = (tables[name].T for name in ("time", "readings", "present"))
    with np.errstate(all="ignore"):
        together = readings.time[None], readings.value[None], np.ones(1)
        pooled = _least_squares(path, *together, start - [0.0, 0.5], unit, 0.3 * size)[0][0]
        own, slopes, misses = _least_squares(path, time, value, present, pooled, unit, 0.02 * size)
    # What the pull towards the pooled path leaves in the residuals is not measurement error.
    noise = misses[..., None] - slopes * unit @ (np.linalg.pinv(slopes * unit) @ misses[..., None])
    error = np.sqrt((noise**2).sum() / max(readings.value.size - own.size, 1))
    if error < 1e-4 * size:
        raise UnanswerableError(
            "The readings follow their paths with no measurement error. Fit the crossing times as life data."
        )
    guess, information = np.median(own, axis=0), slopes.mT @ slopes
    at_guess = slopes @ (own - guess)[..., None] + misses[..., None]  # the residuals, to first order
    blur = np.diag(np.linalg.inv(information.mean(axis=0) + np.diag((error / unit) ** 2))).copy()
    return {
        "mean_guess": guess,
        "mean_blur": blur,
        "log_sd_guess": np.log(own.var(axis=0, ddof=1) + 0.2 * error**2 * blur) / 2,
        "log_error_guess": np.log(error),
        "information": information[:, [0, 0, 1], [0, 1, 1]],
        "pull": (slopes.mT @ at_guess)[..., 0],
        "squares": (at_guess**2).sum(),
    }
