"""The gamma process: wear that only accumulates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.data import DegradationData
from fewlives.errors import UnanswerableError, argument, worded
from fewlives.models.degradation.passage import MOST_ALIKE, GammaPassage
from fewlives.models.degradation.process import LEVELLING, Process, ProcessModel, clock, each_unit, levelling
from fewlives.models.degradation.readings import Readings
from fewlives.models.families import LOG_ROOT_TWO_PI
from fewlives.models.generative import Inputs
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array


def _alike(params: dict[str, Any]) -> Any:
    """The shape of the gamma law of the units' 1 / scale; None where they do not vary."""
    return 1 / (params["scale_cv"] ** 2 + 1 / MOST_ALIKE) if "scale_cv" in params else None


def _log_density(xp: Any, steps: Any, shapes: Any, used: Any, scale: Any, alike: Any) -> Any:
    """The joint density of each unit's steps, on the first axis, with its own scale integrated out."""
    steps, shapes = xp.where(used > 0, steps, 1.0), xp.where(used > 0, shapes, 1.0)
    own = ((shapes - 1) * xp.log(steps)).sum(axis=0) - xp.gammaln(shapes).sum(axis=0)
    shape, total = (used * shapes).sum(axis=0), (used * steps).sum(axis=0) / scale
    own = own - shape * xp.log(scale)
    if alike is None:
        return own - total
    mixed = xp.gammaln(alike + shape) - xp.gammaln(alike) - shape * xp.log(alike)
    return own + mixed - (alike + shape) * xp.log1p(total / alike)


class Accumulating(Process):
    model: "GammaProcess"

    @property
    def form(self) -> str:
        return f"{self.model.path} gamma process, {self.name_in_lineup}"

    def formula(self) -> str:
        varied = ", where 1 / scale is gamma by unit, with the relative sd scale_cv" * self.model.units_vary
        return (
            f"Each unit moves by independent steps that are Gamma(shape·Δτ, scale){varied}; {self._ending()}"
        )

    def require_proper(self, data: DegradationData) -> None:
        self.require_exact_start(data, f"Leave out {argument('initial')}.")
        wiener = worded("WienerProcess with noisy=True", "--model wiener --noisy")
        readings, sign = self.from_start(data), self.model.sign
        steps = np.where(np.diff(readings.unit) == 0, sign * np.diff(readings.value), np.inf)
        if steps.min() <= 0:
            at = int(steps.argmin())
            (before, after), time = readings.value[at : at + 2], readings.time[at + 1]
            did = f"{'falls' if sign > 0 else 'rises'} from {before:g} to" if steps[at] else "stays at"
            raise UnanswerableError(
                f"A gamma process moves towards the threshold at every step, but unit "
                f"{readings.units[readings.unit[at]]} {did} {after:g} at time {time:g}. Use {wiener}."
            )
        if readings.time[readings.starts].any():
            raise UnanswerableError(
                "A gamma process needs each unit's level at time zero, and not all were read then. "
                f"Give it as {argument('initial')}, or use {wiener}, which estimates it."
            )
        self.require_steps(data, 1)

    def distribution(self, params: Params, where: Where) -> GammaPassage:
        (start, start_sd), scale = self.start(params), params["scale"]
        distance, exponent = self.model.sign * (self.model.threshold - start), params.get("exponent", 1.0)
        return GammaPassage(distance / scale, start_sd / scale, params["shape"], _alike(params), exponent)

    # Priors

    def _own_guesses(self, steps: dict[str, Any]) -> dict[str, Any]:
        return {
            "log_shape_guess": np.log(steps["rise"] ** 2 / np.mean(steps["residuals"] ** 2 / steps["gaps"])),
            "rate_variance": np.log(np.abs(steps["rates"])).var(ddof=1),
        }

    def define(self, scope: Scope, inputs: Inputs) -> None:
        xp, params = scope.xp, scope.params
        self.define_exponent(scope, inputs)

        def end() -> Any:
            return clock(params, inputs["last_time"], xp)

        shape = scope.value(
            "shape", lambda: (inputs["log_shape_guess"] - xp.log(end()), inputs["step_count"] / 3)
        )

        def cv_guide() -> tuple[Any, Any]:
            seen, blur = inputs["rate_variance"], 1 / (shape * end())
            return xp.log(seen + 0.2 * blur) / 2, 2.0

        def scale_guide() -> tuple[Any, Any]:
            total = shape * self.mean_span(scope, inputs)
            variance = 1 / total + params.get("scale_cv", 0.0) ** 2
            return xp.log(xp.abs(inputs["mean_change"]) / total), inputs["unit_count"] / variance

        if self.model.units_vary:
            scope.value("scale_cv", cv_guide, lambda: levelling(1 / (shape * end())), heavy_tailed=True)
        scope.value("scale", scale_guide)
        if self.starts_vary:
            sd = scope.value("start_sd", lambda: (xp.log(inputs["first_sd"]), inputs["unit_count"]))
            scope.value("start_mean", lambda: (inputs["mean_first"], inputs["unit_count"] / sd**2))

    # The likelihood

    def unit_log_density(self, xp: Any, params: dict[str, Any], rows: Inputs, initial: Any, sign: Any) -> Any:
        value, tau, present = rows["readings"], clock(params, rows["time"], xp), rows["present"]
        if self.starts_vary:
            mean, sd = self.start(params)
            first, present = -(((value[0] - mean) / sd) ** 2) / 2 - xp.log(sd) - LOG_ROOT_TWO_PI, present[1:]
        else:
            first = 0.0
            value, tau = xp.concatenate([initial + 0 * value[:1], value]), xp.concatenate([0 * tau[:1], tau])
        steps, shapes = sign * (value[1:] - value[:-1]), params["shape"] * (tau[1:] - tau[:-1])
        return first + _log_density(xp, steps, shapes, present, params["scale"], _alike(params))

    # Simulating

    def new_steps(self, params: Params, unit: Array, gaps: Array, rng: np.random.Generator) -> Array:
        steps = self.model.sign * params["scale"] * rng.standard_gamma(params["shape"] * gaps)
        if (alike := _alike(params)) is None:
            return np.asarray(steps)
        ease = each_unit(lambda size: rng.standard_gamma(alike, size), steps, unit) / alike
        return np.asarray(steps / np.maximum(ease, 1e-6))

    def clock_left(self, params: Params, unit: Readings, rng: np.random.Generator) -> Array:
        sign, scale, size = self.model.sign, params["scale"], params["scale"].size
        if (alike := _alike(params)) is not None:  # the unit's own scale, given how far it has come
            come = sign * (unit.value[-1] - (unit.value[0] if self.starts_vary else self.initial))
            shape = alike + params["shape"] * clock(params, unit.time[-1])
            scale = (alike * scale + come) / rng.standard_gamma(shape)
        passage = GammaPassage(sign * (self.model.threshold - unit.value[-1]) / scale, 0.0, 1.0, None, 1.0)
        return np.asarray(np.exp(passage.log_life((rng.permutation(size) + 0.5) / size)) / params["shape"])


@dataclass(frozen=True, repr=False)
class GammaProcess(ProcessModel):
    """Wear that only accumulates, by gamma steps. A unit fails when it reaches the threshold.

    Over a time τ a unit moves towards the threshold by a gamma step with the shape ``shape``·τ and the
    scale ``scale``. Readings may be spaced in any way, but each must lie beyond the one before. Adding a
    constant to them and the threshold changes no answer.

    Parameters
    ----------
    threshold : float
        The value at which a unit has failed.
    path : {"linear", "power"}
        Whether τ is the time itself, or the time to the power ``exponent``: wear that speeds up or slows.
    units_vary : bool
        Give each unit its own scale. Its reciprocal is gamma, with the mean 1 / ``scale`` and the
        coefficient of variation ``scale_cv``.
    initial : float or "varies", optional
        The level at time zero. By default it is what all units read then, if they agree; otherwise it
        varies by unit, with ``start_mean`` and ``start_sd``. A truth starts at 0 by default.
    direction : {"rising", "falling"}, optional
        By default, from the first readings towards the threshold.
    values : dict, optional
        A number for every parameter, as `fix` sets it.
    shape, scale, scale_cv, exponent, start_mean, start_sd : None, float or prior
        The parameters.

    See Also
    --------
    WienerProcess : for readings that go back as well as forth.
    choose_form : sets this beside the other forms.

    Examples
    --------
    >>> import fewlives as fl
    >>> truth = GammaProcess(10).fix(shape=0.1, scale=0.1)
    >>> data = truth.simulate(8, seed=1, times=[0, 50, 100, 200, 350, 500])
    >>> fit = fl.fit(GammaProcess(10), data)
    >>> round(float(fit.life(0.9, confidence=0.95)), -1)
    870.0
    """

    shape: Given = optional()
    scale: Given = optional()
    scale_cv: Given = optional()

    def _own_variables(self) -> list[Variable]:
        return [
            Variable("shape", "log", "flat in its log"),
            Variable("scale", "log", "flat in its log"),
            *[Variable("scale_cv", "log", LEVELLING)] * self.units_vary,
        ]

    def _definition(self) -> Accumulating:
        return Accumulating(self)
