"""From a question's arguments to a labelled answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.errors import ArgumentError, UnanswerableError, announce, argument
from fewlives.inference.results.display import number
from fewlives.inference.results.uncertainty import Uncertainty, open_ended
from fewlives.models.quantities import LABELS, Kind, Parameter, Quantity, Where, required_label
from fewlives.validate import Array

type Axes = dict[str, Array]

ENDS = np.array(["lower", "upper"])
_MOST_CHECKED = 12  # the bounds of a longer list, such as a curve, are not each checked for noise


@dataclass(frozen=True)
class Asker:
    """Puts one question to a fit, at every combination of its lists."""

    fit: Any
    where: dict[str, Any]
    confidence: ArrayLike | None = None
    level: float | None = None
    point: str = "median"
    age: float = 0.0
    noisy: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        validate.choice("point", self.point, ("median", "mode"))
        if self.confidence is not None and self.level is not None:
            raise ArgumentError("confidence is for a lower bound, and level for an interval. Give one.")
        if validate.number("age", self.age) < 0:
            raise ArgumentError(f"age must be zero or above, not {self.age:g}.")

    @property
    def uncertainty(self) -> Uncertainty:
        held: Uncertainty = self.fit.inference.uncertainty
        return held

    @property
    def side(self) -> Array:
        """The one-sided confidence of each end of the interval."""
        return validate.confidences("level", (1 + validate.probability("level", self.level)) / 2).reshape(1)

    def ask(self, kind: Kind, axes: Axes, name: str | None = None, use: Where | None = None) -> xr.DataArray:
        """``name`` is that of a parameter, and ``use`` the use condition of an acceleration factor."""
        if self.confidence is not None:
            axes = {**axes, "confidence": validate.confidences("confidence", self.confidence)}
        elif self.level is not None:
            axes = {**axes, "end": ENDS}
        elif self.point == "mode" and not self.uncertainty.has_mode:
            raise UnanswerableError("Draws do not show the mode. Use the median, or the exact engine.")

        def answer(rows: Axes, at: Where) -> Array:
            if name is not None:
                return self._value(Quantity.of(self._parameter(name, at)), rows)
            if "time" not in rows:
                x = rows.get("reliability", np.full(1, 0.5))[:, None]
                return self._value(Quantity(kind, x, at, age=self.age, use=use), rows)

            def at_log_times(y: Array, used: Array) -> Array:
                own = {key: value[used] for key, value in rows.items()}
                return self._value(Quantity(kind, y[:, None], at, age=self.age), own)

            return self.at_times(rows["time"], at_log_times, is_reliability=kind == "reliability")

        return self.tabulate(name or kind, axes, answer)

    def _value(self, quantity: Quantity, rows: Axes) -> Array:
        held = self.uncertainty
        if quantity.parameter is not None and quantity.parameter.fixed:
            return np.repeat(held.plug_in(quantity), max((each.size for each in rows.values()), default=1))
        if "end" in rows:
            x, side = quantity.x[:: 2 if len(quantity.x) > 1 else 1], self.side
            once = replace(quantity, x=x)
            values = np.column_stack([held.lower(once, side), held.upper(once, side)]).ravel()
            p = np.where(rows["end"] == "lower", 1 - side, side)
        elif "confidence" in rows:
            values, p = held.lower(quantity, rows["confidence"]), 1 - rows["confidence"]
        else:
            return held.plug_in(quantity) if self.point == "mode" else held.point(quantity)
        if quantity.kind in ("life", "strength") and p.size <= _MOST_CHECKED:
            for x, share in zip(quantity.x, p.tolist(), strict=True):
                self.noisy.extend(noise(self.fit, replace(quantity, x=x[None]), share))
        unbounded = quantity.where in held.definition.unbounded_above(self.fit.data)
        return open_ended(quantity, p, values) if unbounded else values

    def at_times(
        self, time: Array, function: Callable[[Array, Array], Array], is_reliability: bool = True
    ) -> Array:
        """Time zero has no logarithm: reliability is 1 there, and anything else takes its limit."""
        if (time < self.age).any():
            raise ArgumentError(
                f"Times count from new, and {time.min():g} lies before the age of {self.age:g}. For "
                f"{time.min():g} more, ask about {self.age + time.min():g}."
            )
        sure = is_reliability and (self.age > 0 or self.fit.model.definition.reliable_at_time_zero)
        result, used = np.ones(time.shape), (time > self.age) | (not sure)
        if used.any():
            result[used] = function(np.log(np.maximum(time[used], 1e-300)), used)
        return result

    def tabulate(self, name: str, axes: Axes, answer: Callable[[Axes, Where], Array]) -> xr.DataArray:
        """Ask at every combination of the axes and conditions, and label the answers."""
        conditions, grids = self.conditions(), np.meshgrid(*axes.values(), indexing="ij")
        rows = dict(zip(axes, (grid.ravel() for grid in grids), strict=True))
        values, marks = [], []
        for combination in product(*(labels.ravel().tolist() for labels in conditions.values())):
            at = dict(zip(conditions, combination, strict=True))
            with np.errstate(over="ignore"):
                values.append(answer(rows, at))
            if np.isnan(values[-1]).any():
                raise UnanswerableError(
                    f"These data do not determine that {name.replace('_', ' ')} well enough to compute it. "
                    "Lower the confidence, or fix a parameter or give it a prior."
                )
            if ("time" in rows or "reliability" in rows) and name != "strength":
                marks.append(
                    self.fit.model.definition.extrapolated(self.fit.data, rows.get("time", values[-1]), at)
                )
        coords: dict[str, Any] = {**conditions, **axes}
        dims = [dim for dim, labels in coords.items() if labels.ndim]
        shape = [coords[dim].size for dim in dims]
        if marks and marks[0] is not None:
            marked = np.reshape(np.array(marks), shape)
            coords["extrapolated"] = (dims, marked) if dims else marked
        if self.age:
            coords["age"] = np.float64(self.age)
        if not dims:
            labels = tuple((key, label.item()) for key, label in coords.items())
            return _one_number(name, labels).copy(data=np.reshape(values, ()))
        return xr.DataArray(np.reshape(values, shape), coords, dims, name)

    def told(self, answer: xr.DataArray) -> xr.DataArray:
        """The answer, with a warning if it is not as accurate as it should be."""
        announce(self.noisy[:1])
        return answer

    def conditions(self) -> Axes:
        conditions, model = {}, self.fit.model
        for key, value in self.where.items():
            if value is None:
                continue
            if key not in model.conditions:
                takes = f"only {', '.join(model.conditions)}" if model.conditions else "no conditions"
                raise ArgumentError(f"{key}= does not apply: a {type(model).__name__} fit takes {takes}.")
            conditions[key] = (
                np.asarray(value, dtype=str) if key in LABELS else validate.condition(key, value)
            )
        return conditions

    def one_place(self) -> Where:
        """The conditions of a question that takes no lists of them."""
        if listed := [key for key, value in self.conditions().items() if value.ndim]:
            raise ArgumentError(f"This question takes one {listed[0]}, not a list. Ask once for each.")
        return {key: value.item() for key, value in self.conditions().items()}

    def _parameter(self, name: str, where: Where) -> Parameter:
        parameters: list[Parameter] = self.fit.model.parameters()
        validate.choice("parameter", name, dict.fromkeys(p.name for p in parameters))
        named = [p for p in parameters if p.name == name]
        if numeric := [key for key in where if key not in LABELS]:
            raise ArgumentError(
                f"A parameter belongs to the whole curve. Leave out {numeric[0]}=, or ask for life()."
            )
        for key in where:
            required_label(
                where, key, list(dict.fromkeys(p.where[key] for p in parameters if key in p.where))
            )
        matches = [p for p in named if p.where == where] or [p for p in named if not p.where]
        if not matches:
            key = next(iter(named[0].where))
            raise ArgumentError(
                f"Name the {key} with {key}=: one of {', '.join(p.where[key] for p in named[:20])}."
            )
        return matches[0]


@lru_cache(maxsize=64)
def _one_number(name: str, labels: tuple[tuple[str, Any], ...]) -> xr.DataArray:
    """A blank answer. Copying one is several times quicker than labelling a number afresh."""
    return xr.DataArray(np.nan, dict(labels), name=name)


def noise(fit: Any, quantity: Quantity, p: float) -> list[str]:
    """A warning if a quantile's Monte Carlo error is larger than its engine aims for."""
    held = fit.inference.uncertainty
    low, high = held.monte_carlo_range(quantity, p) or (1.0, 1.0)
    if not high > held.tolerated_noise * low:
        return []
    remedy = f"raise {argument('draws')}" if fit.inference.is_sampled else "lower the confidence"
    return [
        f"Sampling noise alone could put this bound anywhere from {number(low, 3)} to {number(high, 3)}. "
        f"Take the cautious end, or {remedy}."
    ]


def times(time: ArrayLike) -> Axes:
    values = validate.numbers("time", time)
    if (values < 0).any():
        raise ArgumentError(f"time must be zero or above, not {values.min():g}.")
    return {"time": values}


def reliabilities(reliability: ArrayLike) -> Axes:
    return {"reliability": validate.probabilities("reliability", reliability)}
