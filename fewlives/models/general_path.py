"""Degradation along a random path for each unit, read with measurement error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from fewlives import validate
from fewlives.data import DegradationData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models.base import Parameter, Params, Where, needed
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.paths import PATHS, Path
from fewlives.models.priors import Normal
from fewlives.models.readings import Readings, ThresholdModel, first_level
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

_SCORES = np.linspace(-6, 6, 97)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_RATE_SD = 3.0  # of the mean log rate, about the rate that reaches the threshold as the test ends
_RATE_VARIATION = 1.0  # half-normal scale of the sd of the log rate


@dataclass(frozen=True)
class _Population(Distribution):
    """Given a unit's form, its life is lognormal; ``location`` has the form on its last axis."""

    location: Array
    spread: Array

    def log_sf(self, y: Array) -> Array:
        failing = ndtr((np.asarray(y)[..., None] - self.location) / self.spread[..., None]) @ _WEIGHTS
        return np.asarray(np.log1p(-np.minimum(failing, 1.0)))

    def guess(self) -> tuple[Array, Array]:
        return np.maximum(self.location[..., _SCORES.size // 2], -100.0), self.spread

    def log_mean(self) -> Array:
        return np.asarray(log_sum_exp(self.location + np.log(_WEIGHTS)) + self.spread**2 / 2)


@dataclass(frozen=True, repr=False)
class GeneralPath(ThresholdModel):
    """Each unit follows its own path, and fails when that path (not a noisy reading) meets the threshold.

    A path has a rate and one more parameter; the two vary jointly normally (the rate as its log).

    Parameters
    ----------
    threshold : the value at which a unit has failed.
    path : "linear", "exponential", "power", or "paris" (crack growth, da/dt = C * a**p).
    initial : the crack size at time zero, for "paris"; by default what all units read then.
    direction : "rising" or "falling"; by default, from the first readings towards the threshold.
    """

    paths = tuple(PATHS)
    likelihood_dim = "reading"

    path: str = "linear"
    initial: float | None = None
    direction: str | None = field(default=None, kw_only=True)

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
        if self.values is None:
            return
        if self.path == "paris" and self.initial is None:
            raise ArgumentError("A true Paris path needs initial=, the crack size at time zero.")
        if abs(self.values["correlation"]) >= 1:
            raise ArgumentError("correlation must lie strictly between -1 and 1.")
        if self.direction is None:
            start = self._path.value(np, self.values[f"{self._path.form_name}_mean"], 0.0, 0.0)
            self._set(direction="rising" if start < self.threshold else "falling")

    @property
    def _path(self) -> Path:
        return PATHS[self.path](self.threshold, self.sign, self.initial)

    def formula(self) -> str:
        return (
            f"Each unit follows {self._path.formula}, read with normal error; "
            f"{self._path.form_name} and log_rate "
            f"vary by unit, jointly normal; failure is {self.direction or 'moving'} to {self.threshold:g}"
        )

    def parameters(self) -> list[Parameter]:
        return [
            *(
                Parameter(f"{what}_{moment}", "log" if moment == "sd" else "linear")
                for what in (self._path.form_name, "log_rate")
                for moment in ("mean", "sd")
            ),
            Parameter("correlation"),
            Parameter("error_sd", "log"),
        ]

    def priors(self, data: DegradationData) -> dict[str, str]:
        path, form = self._path, self._path.form_name
        share = " of the way from the first readings to the threshold" * (self.path == "linear")
        return {
            f"{form}_mean": str(path.form_prior or "flat"),
            f"{form}_sd": f"half-normal, scale {path.form_variation:g}{share}",
            "log_rate_mean": (
                f"normal, sd {_RATE_SD:g}, about the rate that reaches the threshold as the test ends"
            ),
            "log_rate_sd": f"half-normal, scale {_RATE_VARIATION:g}",
            "correlation": "density proportional to 1 − correlation²",
            "error_sd": "flat in its log",
        }

    def bind(self, data: Any) -> Self:
        model = super().bind(data)
        if model.path != "paris" or model.initial is not None:
            return model
        start = data.value[data.time == 0]
        if start.size == 0 or np.ptp(start) > 0:
            raise UnanswerableError(
                "A Paris path needs the crack size at time zero. Give initial= (--initial)."
            )
        return replace(model, initial=float(start[0]))

    def require_proper(self, data: DegradationData) -> None:
        if (np.bincount(Readings.of(data).unit) >= 3).sum() < 3:
            raise UnanswerableError(
                "Telling unit paths from measurement error takes three or more units with three or more "
                "readings each. Add readings, or use Degradation."
            )
        if self.path != "linear" and data.value.mean() <= 0:
            raise UnanswerableError(
                f"The {self.path} path is positive, and these readings are not. Use path='linear'."
            )
        if super().doubts(data):
            raise UnanswerableError(
                "These paths move towards the threshold, "
                f"but the readings move away from {self.threshold:g}. "
                "Check the threshold, or use Degradation."
            )

    def variables(self) -> tuple[str, ...]:
        return (*super().variables(), "unit_form", "unit_log_rate")

    def coords(self, data: DegradationData) -> dict[str, Sequence[str]]:
        return {"unit": Readings.of(data).units}

    def unit_log_life(self, params: Params, data: DegradationData, unit: str) -> Array:
        """When one of the tested units meets the threshold."""
        units = Readings.of(data).units
        index = units.index(needed({"unit": unit}, "unit", units))
        with np.errstate(divide="ignore"):
            return np.asarray(
                self._path.log_distance(params["unit_form"][..., index]) - params["unit_log_rate"][..., index]
            )

    def _effects(self, params: Params, first: Any, second: Any, xp: Any = np) -> tuple[Any, Any]:
        """A unit's form and log rate, from two independent standard normal scores."""
        form, rho = self._path.form_name, params["correlation"]
        return (
            params[f"{form}_mean"] + params[f"{form}_sd"] * first,
            params["log_rate_mean"] + params["log_rate_sd"] * (rho * first + xp.sqrt(1 - rho**2) * second),
        )

    def distribution(self, params: Params, where: Where) -> _Population:
        u, v = self._effects({p.name: params[p.name][..., None] for p in self.parameters()}, _SCORES, 0.0)
        location, middle = self._path.log_distance(u) - v, _SCORES.size // 2
        # Scatter narrower than the gap between nodes would make the distribution a staircase.
        gap = np.nan_to_num(np.abs(location[..., middle + 1] - location[..., middle]), posinf=0.0)
        spread = params["log_rate_sd"] * np.sqrt(1 - params["correlation"] ** 2)
        return _Population(location, np.maximum(spread, 0.75 * gap))

    def _fitted(self, params: Params, readings: Readings) -> Array:
        u, v = (params[name][:, 0, readings.unit] for name in ("unit_form", "unit_log_rate"))
        return np.asarray(self._path.value(np, u, v, readings.time))

    def log_likelihood(self, params: Params, data: DegradationData) -> Array:
        readings, sd = Readings.of(data), params["error_sd"]
        return np.asarray(NORMAL.log_pdf((readings.value - self._fitted(params, readings)) / sd) - np.log(sd))

    def predict(self, params: Params, data: DegradationData, rng: np.random.Generator) -> Array:
        readings = Readings.of(data)
        return self.new_readings(params, readings.unit, readings.time, rng)

    def new_readings(self, params: Params, unit: Array, time: Array, rng: np.random.Generator) -> Array:
        scores = rng.standard_normal((2, *params["error_sd"].shape[:-1], unit.max() + 1))[..., unit]
        path = self._path.value(np, *self._effects(params, *scores), time)
        return np.asarray(path + params["error_sd"] * rng.standard_normal(path.shape))

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> DegradationData:
        """A unit stops after its first reading past the threshold; a crack that ran away has none."""
        times = np.sort(np.array(design.times))
        unit, time = np.repeat(np.arange(n), times.size), np.tile(times, n)
        value = self.new_readings(params, unit, time, rng)
        past = (self.sign * (value - self.threshold) >= 0).reshape(n, -1)
        kept = (np.cumsum(past, axis=1) - past == 0).ravel()
        if self.path == "paris":
            kept &= value < 10 * self.threshold
        return DegradationData(unit[kept] + 1, time[kept], value[kept])

    def pymc_inputs(self, data: DegradationData) -> dict[str, Array]:
        readings, path, start = Readings.of(data), self._path, first_level(data)
        with np.errstate(divide="ignore"):
            reach = path.log_distance(np.asarray(path.form_guess(start))) - np.log(readings.time.max())
        if not np.isfinite(reach):
            raise UnanswerableError(
                "The first readings are already past the threshold. Check it and direction."
            )
        unit = np.array([path.form_unit(start), 1.0])
        return {
            "unit_index": readings.unit,
            "time": readings.time,
            "readings": readings.value,
            "threshold": np.asarray(self.threshold),
            "sign": np.asarray(self.sign),
            "initial": np.asarray(self.initial or 1.0),
            "form_unit": unit[0],
            "log_rate_centre": reach,
            **_linearise(path, readings, np.array([path.form_guess(start), reach]), unit),
        }

    def pymc_key(self) -> Self:
        return replace(self, threshold=1.0, initial=None, direction=None)

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from fewlives.models import graph

        path = PATHS[self.path](inputs["threshold"], inputs["sign"], inputs["initial"])
        form, guess, count = path.form_name, inputs["mean_guess"], inputs["information"].shape[0]
        error_sd = pt.exp(graph.log_spread("error", None, inputs["log_error_guess"]))
        form_sd = inputs["form_unit"] * pm.HalfNormal("form_variation", path.form_variation)
        rate_sd = pm.HalfNormal("rate_variation", _RATE_VARIATION)
        rho = 2 * pm.Beta("correlation_share", 2, 2) - 1
        blur = error_sd**2 * inputs["mean_blur"]
        rate_precision = count / (rate_sd**2 + blur[1])
        centre = inputs["log_rate_centre"]
        params = {
            f"{form}_mean": graph.standardised(
                "form", guess[0], count / (form_sd**2 + blur[0]), path.form_prior
            ),
            f"{form}_sd": form_sd,
            "log_rate_mean": centre
            + graph.standardised("rate", guess[1] - centre, rate_precision, Normal(0, _RATE_SD)),
            "log_rate_sd": rate_sd,
            "correlation": rho,
            "error_sd": error_sd,
        }
        for name, value in params.items():
            pm.Deterministic(name, value)

        # Each unit's two scores are sampled as distances from their approximate conditional posterior,
        # which suits both precise and noisy readings. That changes the geometry, not the posterior.
        uu, uv, vv = (inputs["information"][:, k] / error_sd**2 for k in range(3))
        pull_u, pull_v = (inputs["pull"][:, k] / error_sd**2 for k in range(2))
        du, dv = params[f"{form}_mean"] - guess[0], params["log_rate_mean"] - guess[1]
        pull_u, pull_v = pull_u - uu * du - uv * dv, pull_v - uv * du - vv * dv
        a, b, c = form_sd, rate_sd * rho, rate_sd * pt.sqrt(1 - rho**2)
        root1 = pt.sqrt(1 + a * a * uu + 2 * a * b * uv + b * b * vv)
        cross = c * (a * uv + b * vv) / root1
        root2 = pt.sqrt(1 + c * c * vv - cross**2)
        shift = (a * pull_u + b * pull_v) / root1

        def score(offset: Any, centre: Any, root: Any) -> tuple[Any, Any]:
            value = (centre + offset) / root
            return value, -(value**2) / 2 - pt.log(root)

        second = graph.mapped("second", score, (c * pull_v - cross * shift) / root2, root2, dims="unit")
        first = graph.mapped("first", score, shift - cross * second, root1, dims="unit")

        u, v = self._effects(params, first, second, pt)
        u, v = (
            pm.Deterministic("unit_form", u, dims="unit"),
            pm.Deterministic("unit_log_rate", v, dims="unit"),
        )
        index = inputs["unit_index"]
        pm.Normal(
            "value", path.value(pt, u[index], v[index], inputs["time"]), error_sd, observed=inputs["readings"]
        )


def _linearise(path: Path, readings: Readings, start: Array, unit: Array) -> dict[str, Array]:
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
