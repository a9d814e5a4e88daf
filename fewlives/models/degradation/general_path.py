"""Degradation along a random path for each unit, read with measurement error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
from scipy.special import betaincinv

from fewlives import validate
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError, argument
from fewlives.models.arrays import NUMPY
from fewlives.models.degradation.base import ThresholdModel, ThresholdReadings
from fewlives.models.degradation.marginal import Degradation
from fewlives.models.degradation.paths import PATHS, linearise
from fewlives.models.degradation.population import Population
from fewlives.models.degradation.readings import Readings, first_level
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution, LogLocationScale
from fewlives.models.families import LOG_ROOT_TWO_PI, NORMAL
from fewlives.models.generative import Inputs
from fewlives.models.priors import FLAT, AppliedPrior, HalfNormal, Normal
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

_RATE_SD = 3.0  # of the mean log rate, about the rate that reaches the threshold as the test ends
_RATE_VARIATION = 1.0  # half-normal scale of the sd of the log rate
_CORRELATION = AppliedPrior(
    lambda rho, xp: xp.log1p(-(rho**2)),
    (),
    lambda share: 2 * betaincinv(2, 2, share) - 1,
    -1.0,
    1.0,
    0.0,
    1.0,
)


class UnitPaths(ThresholdReadings):
    likelihood_dim = "reading"
    follows_units = True
    model: "GeneralPath"

    def __init__(self, model: "GeneralPath") -> None:
        effects = (Variable(name, dim="unit", role="latent") for name in ("unit_form", "unit_log_rate"))
        super().__init__(model, [*model._variables(), *effects])
        self.path = PATHS[model.path](model.threshold, model.sign, model.initial)

    @property
    def form(self) -> str:
        return f"{self.model.path.replace('paris', 'Paris')} path for each unit"

    def formula(self) -> str:
        return (
            f"Each unit follows {self.path.formula}, read with normal error; "
            f"{self.path.form_name} and log_rate "
            "vary by unit, jointly normal; "
            f"failure is {self.model.direction or 'moving'} to {self.model.threshold:g}"
        )

    def for_shortcuts(self) -> Any:
        path = "linear" if self.model.path in ("linear", "power") else "exponential"
        return Degradation(self.model.threshold, path, direction=self.model.direction)

    def require_proper(self, data: DegradationData) -> None:
        if (np.bincount(Readings.of(data).unit) >= 3).sum() < 3:
            raise UnanswerableError(
                "Telling unit paths from measurement error takes three or more units with three or more "
                "readings each. Add readings, or use Degradation."
            )
        if self.model.path != "linear" and data.value.mean() <= 0:
            raise UnanswerableError(
                f"The {self.model.path} path is positive, and these readings are not. "
                f"Use {argument('path', 'linear')}."
            )
        if self.moves_away(data):
            raise UnanswerableError(
                "These paths move towards the threshold, "
                f"but the readings move away from {self.model.threshold:g}. "
                "Check the threshold, or use Degradation."
            )

    def coords(self, data: DegradationData | None) -> dict[str, Sequence[str]]:
        return {"unit": () if data is None else Readings.of(data).units}

    def unit_log_life(self, params: Params, data: DegradationData) -> dict[str, Array]:
        with np.errstate(divide="ignore"):
            lives = self.path.log_distance(params["unit_form"]) - params["unit_log_rate"]
        return dict(zip(Readings.of(data).units, np.moveaxis(lives, -1, 0), strict=True))

    def _effects(self, params: Params, first: Any, second: Any, xp: Any = np) -> tuple[Any, Any]:
        """A unit's form and log rate, from two independent standard normal scores."""
        form, rho = self.path.form_name, params["correlation"]
        return (
            params[f"{form}_mean"] + params[f"{form}_sd"] * first,
            params["log_rate_mean"] + params["log_rate_sd"] * (rho * first + xp.sqrt(1 - rho**2) * second),
        )

    def distribution(self, params: Params, where: Where) -> Distribution:
        if self.model.path == "power":  # a unit's life is 1 / rate, whatever its exponent
            return LogLocationScale(NORMAL, -params["log_rate_mean"], params["log_rate_sd"])
        form, rho, sd = self.path.form_name, params["correlation"], params["log_rate_sd"]
        means = params[f"{form}_mean"], params[f"{form}_sd"], params["log_rate_mean"]
        return Population(self.path, *np.broadcast_arrays(*means, rho * sd, sd * np.sqrt(1 - rho**2)))

    def standard_effects(self, data: DegradationData) -> int:
        return 2 * len(Readings.of(data).units)

    def marginal_log_likelihood(self, params: Params, data: DegradationData) -> Array:
        """Each path is taken as linear in its two parameters near its least-squares values."""
        inputs, form = self.inputs(data), self.path.form_name
        variance, (first, second) = params["error_sd"][:, 0] ** 2, np.eye(2)
        mean = np.hstack([params[f"{form}_mean"], params["log_rate_mean"]])
        root = np.stack(self._effects(params, first, second), axis=1) - mean[..., None]
        apart, information = mean - inputs["mean_guess"], inputs["information"][:, [[0, 1], [1, 2]]]
        pull = inputs["pull"] - np.einsum("uij,dj->dui", information, apart)
        squares = inputs["squares"] - np.einsum("dui,di->d", inputs["pull"] + pull, apart)
        precision = np.eye(2) + root.mT[:, None] @ information @ root[:, None] / variance[:, None, None, None]
        shift = (pull @ root / variance[:, None, None])[..., None]
        gain = (shift.mT @ np.linalg.solve(precision, shift))[..., 0, 0] - np.linalg.slogdet(precision)[1]
        size = inputs["readings"].size
        return np.asarray(gain.sum(axis=1) - squares / variance - size * np.log(2 * np.pi * variance)) / 2

    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        scores = rng.standard_normal((2, *params["error_sd"].shape[:-1], unit.max() + 1))[..., unit]
        path = self.path.value(np, *self._effects(params, *scores), time)
        return np.asarray(path + params["error_sd"] * rng.standard_normal(path.shape))

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> DegradationData:
        """A unit stops after its first reading past the threshold; a crack that ran away has none."""
        times = np.sort(np.array(design.times))
        unit, time = np.repeat(np.arange(n), times.size), np.tile(times, n)
        value = self.new_readings(params, unit, time, rng)
        past = (self.model.sign * (value - self.model.threshold) >= 0).reshape(n, -1)
        kept = (np.cumsum(past, axis=1) - past == 0).ravel()
        if self.model.path == "paris":
            kept &= value < 10 * self.model.threshold
        return DegradationData(unit[kept] + 1, time[kept], value[kept])

    def rows(self, data: DegradationData) -> Inputs:
        readings = Readings.of(data)
        return {"unit_index": readings.unit, "time": readings.time, "readings": readings.value}

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        u, v = (NUMPY.pick(params[name], rows["unit_index"]) for name in ("unit_form", "unit_log_rate"))
        error, sd = rows["readings"] - self.path.value(np, u, v, rows["time"]), params["error_sd"]
        return np.asarray(NORMAL.log_pdf(error / sd) - np.log(sd))

    def total_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        """From the tables, where the inputs hold them: each unit's effects are then worked on only once."""
        if "table_time" not in rows:
            return super().total_log_likelihood(params, rows)
        u, v = (np.moveaxis(params[name], -1, 0) for name in ("unit_form", "unit_log_rate"))
        error = self.path.value(np, u, v, rows["table_time"]) - rows["table_readings"]
        error *= rows["table_present"]
        squares, sd = np.einsum("tu...,tu...->...", error, error), params["error_sd"]
        return np.asarray(-squares / (2 * sd**2) - len(rows["readings"]) * (np.log(sd) + LOG_ROOT_TWO_PI))

    def guesses(self, data: DegradationData, rows: Inputs) -> Inputs:
        readings, path, start = Readings.of(data), self.path, first_level(data)
        with np.errstate(divide="ignore"):
            reach = path.log_distance(np.asarray(path.form_guess(start))) - np.log(readings.time.max())
        if not np.isfinite(reach):
            raise UnanswerableError(
                "The first readings are already past the threshold. Check it and direction."
            )
        unit = np.array([path.form_unit(start), 1.0])
        return {
            **{f"table_{name}": table for name, table in readings.tables().items()},
            "threshold": np.asarray(self.model.threshold),
            "sign": np.asarray(self.model.sign),
            "initial": np.asarray(self.model.initial or 1.0),
            "form_unit": unit[0],
            "unit_count": np.float64(len(readings.units)),
            "error_freedom": np.float64(max(readings.unit.size - 2 * len(readings.units), 4)),
            "log_rate_centre": reach,
            **linearise(path, readings, np.array([path.form_guess(start), reach]), unit),
        }

    def define(self, scope: Scope, inputs: Inputs) -> None:
        path, form, xp = self.path, self.path.form_name, scope.xp

        def error_guide() -> tuple[Any, Any]:
            return inputs["log_error_guess"], inputs["error_freedom"]

        def form_sd_prior() -> AppliedPrior:
            return HalfNormal(path.form_variation).on("log").shifted(xp.log(inputs["form_unit"]))

        def sd_guide(which: int) -> tuple[Any, Any]:
            return inputs["log_sd_guess"][which], 4.0

        def mean_guide(which: int, sd: Any) -> tuple[Any, Any]:
            blur = error_sd**2 * inputs["mean_blur"][which]
            return inputs["mean_guess"][which], inputs["unit_count"] / (sd**2 + blur)

        error_sd = scope.value("error_sd", error_guide)
        form_sd = scope.value(f"{form}_sd", lambda: sd_guide(0), form_sd_prior, heavy_tailed=True)
        rate_sd = scope.value(
            "log_rate_sd", lambda: sd_guide(1), HalfNormal(_RATE_VARIATION).apply("log"), heavy_tailed=True
        )
        rho = scope.value("correlation", lambda: (0.0, 0.0), _CORRELATION)
        form_prior = FLAT if path.form_prior is None else path.form_prior.shifted(0.0)
        form_mean = scope.value(f"{form}_mean", lambda: mean_guide(0, form_sd), form_prior)
        rate_mean = scope.value(
            "log_rate_mean",
            lambda: mean_guide(1, rate_sd),
            lambda: Normal(0, _RATE_SD).shifted(inputs["log_rate_centre"]),
        )

        # Each unit's effects are guided by a normal approximation to its likelihood, which suits both
        # precise and noisy readings. Given its form, its log rate has the slope ``lean`` and the sd
        # ``own_sd``.
        lean, own_sd = rho * rate_sd / form_sd, rate_sd * xp.sqrt(1 - rho**2)

        @cache
        def likelihood() -> tuple[Any, Any, Any, Any, Any]:
            """Its curvature, and its slope at the population's means."""
            uu, uv, vv = (inputs["information"][:, k] / error_sd**2 for k in range(3))
            pull_u, pull_v = (inputs["pull"][:, k] / error_sd**2 for k in range(2))
            du, dv = form_mean - inputs["mean_guess"][0], rate_mean - inputs["mean_guess"][1]
            return uu, uv, vv, pull_u - uu * du - uv * dv, pull_v - uv * du - vv * dv

        def form_guide() -> tuple[Any, Any]:
            uu, uv, vv, pull_u, pull_v = likelihood()
            cross, freedom = uv + lean * vv, own_sd**2 / (1 + vv * own_sd**2)
            precision = xp.maximum(uu + lean * (uv + cross) - cross**2 * freedom, 1e-9 / form_sd**2)
            return form_mean + (pull_u + (lean - cross * freedom) * pull_v) / precision, precision

        own_form = scope.value("unit_form", form_guide, Normal(0, 1).shifted(form_mean, form_sd))

        def rate_guide() -> tuple[Any, Any]:
            _, uv, vv, _, pull_v = likelihood()
            return rate_mean + (pull_v - uv * (own_form - form_mean)) / (vv + 1e-9), vv + 1e-9

        scope.value(
            "unit_log_rate",
            rate_guide,
            Normal(0, 1).shifted(rate_mean + lean * (own_form - form_mean), own_sd),
        )

    def graph_inputs(self, data: DegradationData) -> Inputs:
        inputs = {name: value for name, value in self.inputs(data).items() if not name.startswith("table_")}
        return inputs | {"observed": inputs.pop("readings")}

    def graph_form(self) -> Any:
        return self.model.path

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        import pymc as pm

        from fewlives.models.graph import TENSORS

        path = PATHS[self.model.path](inputs["threshold"], inputs["sign"], inputs["initial"])
        u, v = (params[name][inputs["unit_index"]] for name in ("unit_form", "unit_log_rate"))
        pm.Normal(
            "value",
            path.value(TENSORS, u, v, inputs["time"]),
            params["error_sd"],
            observed=inputs["observed"],
        )


@dataclass(frozen=True, repr=False)
class GeneralPath(ThresholdModel):
    """Each unit follows its own path, and fails when that path (not a noisy reading) meets the threshold.

    A path has a rate and one more parameter, its form. The two vary jointly normally, the rate as its log.

    Parameters
    ----------
    threshold : float
        The value at which a unit has failed.
    path : {"linear", "exponential", "power", "paris"}
        The last is crack growth, da/dt = C * a**p.
    initial : float, optional
        The crack size at time zero, for "paris"; by default what all units read then.
    values : dict, optional
        A number for every parameter, as `fix` sets it.
    direction : {"rising", "falling"}, optional
        By default, from the first readings towards the threshold.
    start_mean, start_sd, log_start_mean, log_start_sd : None, float or prior
        The form's mean and deviation, on a linear and on an exponential path.
    log_exponent_mean, log_exponent_sd, exponent_mean, exponent_sd : None, float or prior
        The same on a power and on a Paris path.
    log_rate_mean, log_rate_sd, correlation, error_sd : None, float or prior
        The log rate's mean and deviation, its correlation with the form, and the measurement error.

    Examples
    --------
    >>> [parameter.name for parameter in GeneralPath(10).parameters()]
    ['start_mean', 'start_sd', 'log_rate_mean', 'log_rate_sd', 'correlation', 'error_sd']
    """

    paths = tuple(PATHS)

    path: str = "linear"
    initial: float | None = None
    direction: str | None = field(default=None, kw_only=True)
    start_mean: Given = optional()
    start_sd: Given = optional()
    log_start_mean: Given = optional()
    log_start_sd: Given = optional()
    log_exponent_mean: Given = optional()
    log_exponent_sd: Given = optional()
    exponent_mean: Given = optional()
    exponent_sd: Given = optional()
    log_rate_mean: Given = optional()
    log_rate_sd: Given = optional()
    correlation: Given = optional()
    error_sd: Given = optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial is not None:
            self._set(initial=validate.positive("initial", self.initial))
            if self.path != "paris" or self.initial >= self.threshold:
                raise ArgumentError(
                    "initial is the starting crack size of path='paris', below the threshold."
                )
        if self.direction == "falling" and self.path in ("power", "paris"):
            raise ArgumentError(f"The {self.path} path only rises. Use a linear or exponential path.")
        if self.values is not None and self.path == "paris" and self.initial is None:
            raise ArgumentError("A true Paris path needs initial=, the crack size at time zero.")
        form = self._typical(f"{PATHS[self.path].form_name}_mean")
        if self.direction is None and form is not None:
            path = PATHS[self.path](self.threshold, 1.0, self.initial or 0.0)
            self._set(direction="rising" if path.value(np, form, 0.0, 0.0) < self.threshold else "falling")

    def _blank_variables(self) -> list[Variable]:
        path = PATHS[self.path]
        share = " of the way from the first readings to the threshold" * (self.path == "linear")
        rate = f"normal, sd {_RATE_SD:g}, about the rate that reaches the threshold as the test ends"
        return [
            Variable(f"{path.form_name}_mean", default=str(path.form_prior or "flat")),
            Variable(f"{path.form_name}_sd", "log", f"half-normal, scale {path.form_variation:g}{share}"),
            Variable("log_rate_mean", default=rate),
            Variable("log_rate_sd", "log", f"half-normal, scale {_RATE_VARIATION:g}"),
            Variable("correlation", default="density proportional to 1 − correlation²", support=(-1.0, 1.0)),
            Variable("error_sd", "log", "flat in its log"),
        ]

    def _definition(self) -> UnitPaths:
        return UnitPaths(self)

    def bind(self, data: Any) -> Self:
        model = super().bind(data)
        if model.path != "paris" or model.initial is not None:
            return model
        start = data.value[data.time == 0]
        if start.size == 0 or np.ptp(start) > 0:
            raise UnanswerableError(
                f"A Paris path needs the crack size at time zero. Give {argument('initial')}."
            )
        if start[0] <= 0:
            raise UnanswerableError(
                "A Paris path starts above zero, and these readings do not. Use another path."
            )
        return replace(model, initial=float(start[0]))
