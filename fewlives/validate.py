"""Checks on arguments, and the limits on size."""

import secrets
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fewlives.errors import ArgumentError

type Array = NDArray[Any]

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_SPECIMENS = 1_000_000_000
MAX_DRAWS = 1_000_000
MAX_RESAMPLES = 1_000_000
MAX_RESAMPLED_VALUES = 200_000_000
MAX_REPLICATES = 10_000_000
MAX_CONFIDENCE = 0.999999


def numbers(name: str, value: ArrayLike) -> Array:
    """Finite floats, as a scalar or a list."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a number, not {value!r}.") from None
    if array.ndim > 1 or array.size == 0:
        raise ArgumentError(f"{name} must be one number or a flat, non-empty list of numbers.")
    if not np.isfinite(array).all():
        raise ArgumentError(f"{name} must be a finite number, not {value!r}.")
    return array


def number(name: str, value: Any) -> float:
    array = numbers(name, value)
    if array.ndim or isinstance(value, bool):
        raise ArgumentError(f"{name} must be a single number, not {value!r}.")
    return float(array)


def positives(name: str, value: ArrayLike) -> Array:
    array = numbers(name, value)
    if (array <= 0).any():
        raise ArgumentError(f"{name} must be above zero, not {array.min():g}.")
    return array


def positive(name: str, value: Any) -> float:
    return float(positives(name, number(name, value)))


def probabilities(name: str, value: ArrayLike) -> Array:
    array = numbers(name, value)
    outside = array[(array <= 0) | (array >= 1)]
    if outside.size:
        bad = outside[0]
        hint = f" For {bad:g}%, give {bad / 100:g}." if 1 < bad < 100 else ""
        raise ArgumentError(f"{name} must lie strictly between 0 and 1, not {bad:g}.{hint}")
    return array


def probability(name: str, value: Any) -> float:
    return float(probabilities(name, number(name, value)))


def confidences(name: str, value: ArrayLike) -> Array:
    array = probabilities(name, value)
    if (np.abs(array - 0.5) > MAX_CONFIDENCE - 0.5 + 1e-12).any():
        raise ArgumentError(f"{name} is too extreme to compute. Keep it from 0.000001 to {MAX_CONFIDENCE}.")
    return array


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ArgumentError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and value > most:
        raise ArgumentError(f"{name} is {value:,}, past the limit of {most:,}. Ask for fewer.")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ArgumentError(f"Unknown {name} {value!r}. Choose from: {', '.join(options)}.")
    return value


def seed(value: int | None) -> int:
    """The given seed, or a fresh one that a result can record."""
    if value is None:
        return secrets.randbits(31)
    return whole("seed", value, least=0, most=2**63 - 1)


def condition(name: str, value: ArrayLike) -> Array:
    """The numbers at which a question is put: a stress, or a covariate."""
    return positives(name, value) if name == "stress" else numbers(name, value)
