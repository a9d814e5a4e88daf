"""Whether readings head for the threshold at all, and what they show if they do not."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv, stdtr

from fewlives.data import DegradationData
from fewlives.models.degradation.checks import Check
from fewlives.models.degradation.readings import Readings
from fewlives.validate import Array

RUN_IN = 0.2  # the share of the test that is set aside
LEVEL = 0.1  # a trend counts as shown below this p-value


def check(data: DegradationData, sign: float) -> Check:
    """Test for a trend towards the threshold after the first readings. It needs no model."""
    readings = Readings.of(data, whole=True)
    times = np.unique(readings.time)
    start = times[min(np.searchsorted(times, times[0] + RUN_IN * np.ptp(times)), times.size - 2)]
    p = _p_value(readings.take(readings.time >= start), sign)
    since = f" from time {start:,.10g} on" * bool(start > times[0])
    warning = (
        f"These readings cannot give a life: they show no clear trend towards the threshold{since} "
        f"(p = {p:.2f}). Any life fitted to them extends run-in or noise, and not wear. Use only the "
        "reliability within the time tested, or test for longer."
    )
    return Check("trend", p, warning * (p >= LEVEL))


def _p_value(readings: Readings, sign: float) -> float:
    value, x = sign * (readings.value - readings.value.mean()), readings.position
    repeated = np.bincount(readings.unit) > 1
    if repeated.sum() < max(2, repeated.size / 2):  # as where a reading destroys its unit
        return _through_origin(x - x.mean(), value, value.size - 2)
    # The units' own slopes see through noise. Their steps see a trend in a few units whose rates differ.
    slopes, weights = readings.slopes(value, x), np.sqrt(readings.unit_sums(readings.centred(x) ** 2))
    across = _through_origin(weights, weights * slopes, int(repeated.sum()) - 1)
    within = np.diff(readings.unit) == 0
    root = np.sqrt(np.diff(x)[within])
    steps = _through_origin(root, np.diff(value)[within] / root, root.size - 1)
    return min(2 * min(across, steps), 1.0)


def _through_origin(x: Array, y: Array, freedom: int) -> float:
    """The one-sided p-value of a positive slope."""
    slope = x @ y / (x @ x)
    if freedom < 1 or slope == 0:
        return 0.5
    error = np.linalg.norm(y - slope * x) / np.sqrt(freedom * (x @ x))
    return float(stdtr(freedom, -slope / max(error, 1e-12 * abs(slope))))


@dataclass(frozen=True)
class Survivors:
    """Of the units whose fate at ``time`` is known, how many had no reading at or past the threshold."""

    time: float
    survived: int
    units: int

    @classmethod
    def of(cls, data: DegradationData, threshold: float, sign: float) -> Self:
        """At the latest time that most surviving units were read."""
        readings = Readings.of(data, whole=True)
        past, last = sign * (readings.value - threshold) >= 0, readings.time[readings.ends]
        crossed = np.minimum.reduceat(np.where(past, readings.time, np.inf), readings.starts)
        sound = last[np.isinf(crossed)]
        time = float(np.quantile(sound if sound.size else last, 0.5, method="lower"))
        survived = int(((crossed > time) & (last >= time)).sum())
        return cls(time, survived, survived + int((crossed <= time).sum()))

    def lower(self, confidence: float) -> float:
        """Clopper and Pearson's lower bound on the reliability."""
        failed = self.units - self.survived
        return float(betaincinv(self.survived, failed + 1, 1 - confidence)) if self.survived else 0.0
