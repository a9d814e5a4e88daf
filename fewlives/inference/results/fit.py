"""A fit, and the questions it answers."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.errors import ArgumentError, FewlivesWarning, UnanswerableError, announce
from fewlives.inference.results import curves, display, idata, on_demand, storage
from fewlives.inference.results.inference import Inference
from fewlives.models import Model
from fewlives.models.quantities import LABELS, Kind, Parameter, Quantity, Where, required_label
from fewlives.validate import Array

type Axes = dict[str, Array]


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of any estimator.

    Questions take scalars or lists and return a ``DataArray`` with one dimension for each list.
    ``confidence`` is one-sided and asks for a lower bound; ``level`` is two-sided. Without either, a
    posterior gives the median of the quantity asked for, or with ``point="mode"`` its value at the mode.
    S-N fits take ``stress=``, grouped fits ``group=``, and competing risks may take ``mode=``.

    Attributes
    ----------
    estimator, model, data, seed : what was fitted, and how.
    warnings : doubts about the answer, which the report repeats.
    notes : facts about the fit that need no action.
    """

    estimator: Any
    model: Model
    data: Any
    seed: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    inference: Inference

    @property
    def method(self) -> str:
        """The method in words."""
        return self.inference.method

    @cached_property
    def details(self) -> xr.Dataset:
        """The method's working: a virtual sample, replicates, per-time tables, convergence figures."""
        if self.inference.by_nuts is None:
            return self.inference.details
        return on_demand.Details.of(self.inference.details, lambda: self._by_nuts.details)

    @cached_property
    def _by_nuts(self) -> Inference:
        assert self.inference.by_nuts is not None
        sampled = self.inference.by_nuts()
        announce(sampled.doubts)
        return sampled

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("details", "idata")}

    @property
    def has_bounds(self) -> bool:
        return self.inference.uncertainty.has_bounds

    @property
    def is_posterior(self) -> bool:
        return self.inference.uncertainty.is_posterior

    def parameter(
        self, name: str, confidence: ArrayLike | None = None, *, point: str = "median", **where: Any
    ) -> xr.DataArray:
        """A parameter's point estimate, or its lower bound."""
        return self._ask("parameter", {}, confidence, point, where, name)

    def interval(self, name: str, level: float = 0.95, **where: Any) -> xr.DataArray:
        """A parameter's two-sided interval, along the dimension ``end``: lower, upper."""
        side = validate.confidences("level", (1 + validate.probability("level", level)) / 2).reshape(1)
        uncertainty = self.inference.uncertainty

        def answer(_: Axes, at: Where) -> Array:
            parameter = self._parameter(name, at)
            quantity = Quantity.of(parameter)
            if parameter.fixed:
                return np.repeat(uncertainty.plug_in(quantity), 2)
            return np.concatenate([uncertainty.lower(quantity, side), uncertainty.upper(quantity, side)])

        return self._tabulate(name, {"end": np.array(["lower", "upper"])}, where, answer)

    def life(
        self,
        reliability: ArrayLike,
        confidence: ArrayLike | None = None,
        *,
        point: str = "median",
        **where: Any,
    ) -> xr.DataArray:
        """The life that a share ``reliability`` of specimens outlast."""
        return self._ask(
            "life",
            {"reliability": validate.probabilities("reliability", reliability)},
            confidence,
            point,
            where,
        )

    def reliability(
        self, time: ArrayLike, confidence: ArrayLike | None = None, *, point: str = "median", **where: Any
    ) -> xr.DataArray:
        """The share of specimens that outlast a time."""
        return self._ask("reliability", _times(time), confidence, point, where)

    def density(
        self, time: ArrayLike, confidence: ArrayLike | None = None, *, point: str = "median", **where: Any
    ) -> xr.DataArray:
        """The probability density of life."""
        return self._ask("density", _times(time), confidence, point, where)

    def hazard(
        self, time: ArrayLike, confidence: ArrayLike | None = None, *, point: str = "median", **where: Any
    ) -> xr.DataArray:
        """The failure rate among survivors. Its cautious side is the upper bound: confidence 0.05."""
        return self._ask("hazard", _times(time), confidence, point, where)

    def mean_life(
        self, confidence: ArrayLike | None = None, *, point: str = "median", **where: Any
    ) -> xr.DataArray:
        """The population's mean life."""
        return self._ask("mean_life", {}, confidence, point, where)

    def predictive_reliability(self, time: ArrayLike, **where: Any) -> xr.DataArray:
        """The chance that one new specimen outlasts a time, with the parameters integrated out."""

        def answer(rows: Axes, at: Where) -> Array:
            return self._at_times(
                rows["time"], lambda y, _: self.inference.uncertainty.predictive_reliability(y, at)
            )

        return self._tabulate("predictive_reliability", _times(time), where, answer)

    def predictive_life(self, reliability: ArrayLike, **where: Any) -> xr.DataArray:
        """The life that one new specimen outlasts with the given chance."""

        def answer(rows: Axes, at: Where) -> Array:
            return np.exp(self.inference.uncertainty.predictive_log_life(rows["reliability"], at))

        return self._tabulate(
            "predictive_life",
            {"reliability": validate.probabilities("reliability", reliability)},
            where,
            answer,
        )

    def strength(
        self, cycles: ArrayLike, reliability: float = 0.5, confidence: float | None = None
    ) -> xr.DataArray:
        """S-N fits: the stress at which ``life(reliability, confidence)`` equals ``cycles``."""
        return curves.strength(self, cycles, reliability, confidence)

    def sn_line(self, reliability: ArrayLike = 0.5, confidence: float | None = None) -> xr.Dataset:
        """S-N fits: a p-S-N curve as ``m`` and ``lg_C`` in stress**m * life = C, over the tested stresses."""
        return curves.sn_line(self, reliability, confidence)

    def remaining_life(self, unit: Any, confidence: ArrayLike | None = None) -> xr.DataArray:
        """`GeneralPath` fits: the time from a tested unit's last reading until it meets the threshold."""
        return curves.remaining_life(self, unit, confidence)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The posterior for ArviZ, with pointwise log-likelihood and predictive draws of log life."""
        tree = self._tree
        if "log_likelihood" not in tree.children:
            text = (
                f"idata has no pointwise groups: draws × specimens is past {idata.MAX_CELLS:,}. "
                "Use fewer draws."
            )
            warnings.warn(text, FewlivesWarning, stacklevel=3)
        if self.inference.by_nuts is None:
            return tree
        return on_demand.Tree.of(tree, lambda: idata.build(self._by_nuts, self.data, self.seed))

    @cached_property
    def _tree(self) -> xr.DataTree:
        return idata.build(self.inference, self.data, self.seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as NetCDF, which `fewlives.load`, xarray and ArviZ all open."""
        storage.write(storage.fit_tree(self), "fit", path)

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str:
        return display.html(self)

    def _parameter(self, name: str, where: Where) -> Parameter:
        parameters = self.model.parameters()
        named = [
            p
            for p in parameters
            if p.name == validate.choice("parameter", name, dict.fromkeys(p.name for p in parameters))
        ]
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

    def _ask(
        self,
        kind: Kind,
        axes: Axes,
        confidence: ArrayLike | None,
        point: str,
        where: dict[str, Any],
        name: str | None = None,
    ) -> xr.DataArray:
        uncertainty = self.inference.uncertainty
        validate.choice("point", point, ("median", "mode"))
        if confidence is not None:
            axes = {**axes, "confidence": validate.confidences("confidence", confidence)}
        elif point == "mode" and not uncertainty.has_mode:
            raise UnanswerableError("Draws do not show the mode. Use the median, or the exact engine.")

        def value(quantity: Quantity, bounds: Array | None) -> Array:
            if quantity.parameter is not None and quantity.parameter.fixed:
                return np.repeat(uncertainty.plug_in(quantity), 1 if bounds is None else bounds.size)
            if bounds is not None:
                return uncertainty.lower(quantity, bounds)
            return uncertainty.plug_in(quantity) if point == "mode" else uncertainty.point(quantity)

        def answer(rows: Axes, at: Where) -> Array:
            bounds = rows.get("confidence")
            if name is not None:
                return value(Quantity.of(self._parameter(name, at)), bounds)
            if "time" not in rows:
                return value(Quantity(kind, rows.get("reliability", np.zeros(1))[:, None], at), bounds)

            def at_log_times(y: Array, used: Array) -> Array:
                return value(Quantity(kind, y[:, None], at), None if bounds is None else bounds[used])

            return self._at_times(rows["time"], at_log_times, sound=kind == "reliability")

        return self._tabulate(name or kind, axes, where, answer)

    def _at_times(self, time: Array, function: Callable[[Array, Array], Array], sound: bool = True) -> Array:
        """Time zero has no logarithm: reliability is 1 there, and anything else takes its limit."""
        result, used = (
            np.ones(time.shape),
            (time > 0) | (not (sound and self.model.definition.reliable_at_time_zero)),
        )
        if used.any():
            result[used] = function(np.log(np.maximum(time[used], 1e-300)), used)
        return result

    def _tabulate(
        self, name: str, axes: Axes, where: dict[str, Any], answer: Callable[[Axes, Where], Array]
    ) -> xr.DataArray:
        """Ask at every combination of the axes and conditions, and label the answers."""
        conditions = self._conditions(where)
        rows = dict(
            zip(axes, (grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")), strict=True)
        )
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
            if "time" in rows or "reliability" in rows:
                marks.append(self.model.definition.extrapolated(self.data, rows.get("time", values[-1]), at))
        coords: dict[str, Any] = {**conditions, **axes}
        dims = [dim for dim, labels in coords.items() if labels.ndim]
        shape = [coords[dim].size for dim in dims]
        if marks and marks[0] is not None:
            coords["extrapolated"] = (dims, np.reshape(np.array(marks), shape))
        return xr.DataArray(np.reshape(values, shape), coords, dims, name)

    def _conditions(self, where: dict[str, Any]) -> Axes:
        conditions = {}
        for key, value in where.items():
            if value is None:
                continue
            if key not in self.model.conditions:
                takes = (
                    f"only {', '.join(self.model.conditions)}" if self.model.conditions else "no conditions"
                )
                raise ArgumentError(
                    f"{key}= does not apply: a {type(self.model).__name__} fit takes {takes}."
                )
            conditions[key] = (
                np.asarray(value, dtype=str) if key in LABELS else validate.condition(key, value)
            )
        return conditions


def _times(time: ArrayLike) -> Axes:
    times = validate.numbers("time", time)
    if (times < 0).any():
        raise ArgumentError(f"time must be zero or above, not {times.min():g}.")
    return {"time": times}
