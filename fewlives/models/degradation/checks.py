"""Checks of a degradation model's form, by holding the readings against simulated repeats of their test.

Each check takes a few features of the readings, and asks how rarely the fitted model gives features that lie
as far out. None depends on the unit or the origin of the readings, or on the unit of time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander

from fewlives.data import DegradationData
from fewlives.models.degradation.readings import Readings
from fewlives.models.quantities import Params
from fewlives.validate import Array

REPEATS = 1000
LEVELS = {"curvature": 0.025, "scatter": 0.015, "steps": 0.015, "crossings": 0.02}  # each fails below this
_AT_LEVEL = 4  # a fit seldom misses the mere level of a feature, so that test gets less of a check's alarms
_SEED = 0  # the repeats act as a fixed table, so that a verdict is the same on every run
_MOST_EACH, _MOST_READINGS = 60, 3000

type Simulator = Callable[[Params, Array, Array, np.random.Generator], Array]


@dataclass(frozen=True)
class Check:
    """One check's result. The p-value is NaN where the readings are too few; a pass has no warning."""

    name: str
    p_value: float
    warning: str = ""


@dataclass(frozen=True)
class Replicas:
    """Readings and their simulated repeats. Each array has the readings in row 0, and a repeat in the rest.

    A unit that is withdrawn once it fails leaves only slower units behind. So ``values`` stop at the first
    such withdrawal, and ``past`` counts a unit as failed from its first reading past the threshold on.
    """

    readings: Readings
    values: Array
    schedule: Readings  # with the times at which withdrawn units would have been read
    past: Array  # whether each reading of the schedule counts as past the threshold
    sign: float

    @classmethod
    def of(
        cls, data: DegradationData, threshold: float, sign: float, simulate: Simulator, params: Params
    ) -> Self:
        seen = _thinned(Readings.of(data))
        last = seen.time[seen.ends]
        withdrawn = (sign * (seen.value[seen.ends] - threshold) >= 0) & (last < last.max())
        plan = _continued(seen, withdrawn)
        draws = np.arange(REPEATS) % len(next(iter(params.values())))
        with np.errstate(all="ignore"):
            repeats = simulate(
                {name: value[draws] for name, value in params.items()},
                plan.unit,
                plan.time,
                np.random.default_rng(_SEED),
            )
        reach = 10 * np.ptp(np.append(seen.value, threshold))  # a crack that runs away would swamp the rest
        values = np.vstack([plan.value, np.clip(repeats, threshold - reach, threshold + reach)])
        past = sign * (values - threshold) >= 0
        if withdrawn.any():
            count = np.cumsum(past, axis=1)
            past = count > (count - past)[:, plan.starts[plan.unit]]
        kept = plan.time <= last[withdrawn].min(initial=np.inf)
        return cls(plan.take(kept), values[:, kept], plan, past, sign)

    @cached_property
    def _cubic(self) -> Array:
        """An orthonormal basis of the cubics in time, or of lower degree where times are few."""
        degree = min(3, np.unique(self.readings.time).size - 1)
        return np.asarray(np.linalg.qr(legvander(self.readings.position, degree))[0])

    @cached_property
    def path(self) -> Array:
        """The model's typical reading at each reading's time, smoothed."""
        return np.asarray(self._cubic @ (np.median(self.values[1:], axis=0) @ self._cubic))

    @cached_property
    def residuals(self) -> Array:
        """What is left when that path is shifted and stretched to suit each unit, if units are read often."""
        if (np.bincount(self.readings.unit) > 2).mean() < 0.5:
            return np.asarray(self.values - self.path)
        return self.readings.off_own_line(self.values, self.path - self.path.mean())

    @cached_property
    def deviations(self) -> Array:
        """Each value less the mean of its own test at that time: a cubic, unless all times are shared."""
        _, slot, count = np.unique(self.readings.time, return_inverse=True, return_counts=True)
        if count.min() < 2:
            return np.asarray(self.values - self.values @ self._cubic @ self._cubic.T)
        return np.asarray(self.values - (self.values @ (np.eye(count.size)[slot] / count))[:, slot])


def _thinned(readings: Readings) -> Readings:
    """An even spread of a long record, counted back from each unit's last reading."""
    stride = -(-np.bincount(readings.unit) // _MOST_EACH)
    from_end = readings.ends[readings.unit] - np.arange(readings.unit.size)
    kept = from_end % stride[readings.unit] == 0
    return readings.take(kept & (readings.unit % -(-kept.sum() // _MOST_READINGS) == 0))


def _continued(readings: Readings, withdrawn: Array) -> Readings:
    """Withdrawn units keep their last reading, at the later times of the unit that was read longest."""
    last = readings.time[readings.ends]
    times = readings.time[readings.unit == last.argmax()]
    units, slots = np.nonzero(withdrawn[:, None] & (times > last[:, None]))
    unit, time = np.append(readings.unit, units), np.append(readings.time, times[slots])
    value, order = np.append(readings.value, readings.value[readings.ends][units]), np.lexsort((time, unit))
    return replace(readings, unit=unit[order], time=time[order], value=value[order])


def _scores(features: Array) -> Array:
    """Each column in standard deviations of the repeats, given the columns before it.

    The wildest repeats do not count towards the scale. A column that adds nothing new scores zero.
    """
    typical = np.arange(len(features)) > 0
    for _ in range(2):
        scores = features - features[typical].mean(axis=0)
        for index, column in enumerate(scores.T):
            before, earlier = column[typical].std(), scores[:, :index]
            column -= earlier @ (column[typical] @ earlier[typical] / typical.sum())
            size = column[typical].std()
            column *= 1 / size if size > 1e-7 * before else 0.0
        distance = (scores**2).sum(axis=1)
        typical &= distance <= np.quantile(distance[1:], 0.95)
    return np.asarray(scores)


def _rarity(scores: Array) -> float:
    """The share of all rows that lie as far out as the first."""
    distance = (scores**2).sum(axis=1)
    return float((distance >= distance[0]).mean())


def _verdict(name: str, p: float, fault: str) -> Check:
    chance = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    return Check(name, p, f"{fault} ({name} check, {chance})." * (p < LEVELS[name]))


def _curvature(replicas: Replicas) -> Check:
    """The square and cubic terms of the mean path, given its level and slope; and those two themselves."""
    readings, x = replicas.readings, replicas.readings.position
    if (times := np.unique(x).size) < 3:
        return Check("curvature", np.nan)
    terms = legvander(x, min(3, times - 1)).T
    if (np.bincount(readings.unit) > 2).mean() >= 0.5:  # within units, their differences hide nothing
        terms[2:] = readings.off_own_line(terms[2:], x)
    scores = _scores((replicas.values - replicas.path) @ terms.T)
    bend, level = _rarity(scores[:, 2:]), _AT_LEVEL * _rarity(scores[:, :2])
    if level < bend or abs(scores[0, 2]) < np.abs(scores[0, 2:]).max():
        fault = "Their mean follows another curve than the fitted path"
    elif replicas.sign * scores[0, 2] > 0:
        fault = "They bend towards the threshold more than the fitted path, so its lives may be far too long"
    else:
        fault = "They bend away from the threshold more than the fitted path, so its lives may be too short"
    return _verdict("curvature", min(bend, level), fault)


def _log_mean_square(values: Array, replicas: Replicas) -> Array:
    floor = (1e-9 * np.ptp(replicas.values[0])) ** 2 + 1e-300
    return np.asarray(np.log(np.mean(values**2, axis=1) + floor))


def _scatter(replicas: Replicas) -> Check:
    """The scatter between units at the first time and in thirds of the rest, against that at the end."""
    time = replicas.readings.time
    times, count = np.unique(time, return_counts=True)
    alone = int(count[0] > 2)
    stages = [*[times[:1]] * alone, *np.array_split(times[alone:], 3)]
    chosen = [own for stage in stages[::-1] if (own := np.isin(time, stage)).sum() > 1]
    if len(chosen) < 2 or time.size < 6:
        return Check("scatter", np.nan)
    sizes = np.column_stack([_log_mean_square(replicas.deviations[:, own], replicas) for own in chosen])
    shape, level = _rarity(_scores(sizes[:, 1:] - sizes[:, :1])), _AT_LEVEL * _rarity(_scores(sizes[:, :1]))
    fault = "Their scatter changes with time in another way than the model's"
    if level < shape:
        fault = (
            f"They scatter {'more' if sizes[0, 0] > np.median(sizes[:, 0]) else 'less'} than the model allows"
        )
    return _verdict("scatter", min(shape, level), fault)


def _steps(replicas: Replicas) -> Check:
    """How far units stray from their own lines, and how their rates differ, against their single steps."""
    readings = replicas.readings
    if (np.bincount(readings.unit) > 3).sum() < 2 or np.ptp(replicas.path) == 0:
        return Check("steps", np.nan)
    path = replicas.path - replicas.path.mean()
    astray = readings.off_own_line(replicas.deviations, path)
    step = _log_mean_square(np.diff(astray)[:, np.diff(readings.unit) == 0], replicas)
    rates = readings.centred(replicas.deviations) - astray
    scores = _scores(np.column_stack([_log_mean_square(each, replicas) - step for each in (astray, rates)]))
    which = int(np.abs(scores[0]).argmax())
    fault = (
        ("Each unit's readings jump about more", "Each unit's readings wander more"),
        ("The units' rates differ less", "The units' rates differ more"),
    )[which][int(scores[0, which] > 0)]
    return _verdict("steps", _rarity(scores), f"{fault} than the model allows")


def _crossings(replicas: Replicas) -> Check:
    """How many units are past the threshold at their last reading."""
    count = replicas.past[:, replicas.schedule.ends].sum(axis=1)
    p = min(2 * min((count >= count[0]).mean(), (count <= count[0]).mean()), 1.0)
    fault = (
        f"Of {len(replicas.schedule.units)} units, {count[0]} ended past the threshold, "
        f"where the model expects {count[1:].mean():.1f}"
    )
    return _verdict("crossings", float(p), fault)


def run(replicas: Replicas, links_readings: bool) -> list[Check]:
    """The steps are not checked in a model that says nothing of how a unit's readings go together."""
    steps = _steps(replicas) if links_readings else Check("steps", np.nan)
    return [_curvature(replicas), _scatter(replicas), steps, _crossings(replicas)]
