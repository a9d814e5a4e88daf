"""Basquin's law: a straight line of log life on log stress."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models import screens
from fewlives.models.base import Assumption, Likelihood, Parameter, Params, Where
from fewlives.models.distributions import LogLocationScale
from fewlives.models.families import FAMILIES, Family
from fewlives.models.priors import Normal, Range, describe, positive_parameter
from fewlives.models.sn import SNModel, summed
from fewlives.validate import Array

_SCATTER_CHANGE = Normal(0.0, 2.0)  # of log sigma, from the lowest stress with a failure to the highest


@dataclass(frozen=True)
class Regression:
    """Least squares of log life on the free coefficients, over the failures."""

    names: tuple[str, ...]
    estimate: Array
    root: Array  # root @ root.T is the inverse of X'X
    residuals: Array

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def freedom(self) -> int:
        return self.residuals.size - len(self.names)

    @property
    def sigma(self) -> float:
        """A rough scatter, also where the failures show none."""
        return (
            float(np.sqrt(self.squares / self.freedom)) if self.freedom > 0 and self.squares > 1e-18 else 0.5
        )

    def coefficients(self, scores: Array, sigma: Array) -> Params:
        """The coefficients that lie ``scores`` standard errors from the estimate."""
        values = self.estimate + sigma[..., None] * (scores @ self.root.T)
        return dict(zip(self.names, np.moveaxis(values, -1, 0), strict=True))


@dataclass(frozen=True, repr=False)
class Basquin(SNModel):
    """ln(life) = intercept + slope * ln(stress) + sigma * z, or stress**m * life = C with m = -slope.

    Parameters
    ----------
    family : "lognormal", or "weibull" (whose shape is 1 / sigma).
    scatter : "constant", or "loglinear": sigma is multiplied by (stress / reference_stress)**sigma_slope.
    slope : None (flat), a number, a `Range` on m, or a `Normal`. Life falls with stress, so 4 and -4 agree.
    sigma : None (flat in its log), a number or a `Range`.
    knee : a stress below which the line takes a second slope, ``slope_below``.
    reference_stress : where log-linear scatter equals sigma; by default the failures' geometric mean.
    """

    family: str = "lognormal"
    scatter: str = "constant"
    slope: float | Range | Normal | None = None
    sigma: float | Range | None = None
    knee: float | None = None
    reference_stress: float | None = None

    def __post_init__(self) -> None:
        validate.choice("family", self.family, FAMILIES)
        validate.choice("scatter", self.scatter, ("constant", "loglinear"))
        if isinstance(self.slope, Normal):
            self._set(slope=Normal(-abs(self.slope.mean), self.slope.sd))
        elif self.slope is not None and not isinstance(self.slope, Range):
            self._set(
                slope=-validate.positive("The size of slope", abs(validate.number("slope", self.slope)))
            )
        self._set(sigma=positive_parameter("sigma", self.sigma, Range))
        for name in ("knee", "reference_stress"):
            if getattr(self, name) is not None:
                self._set(**{name: validate.positive(name, getattr(self, name))})
        super().__post_init__()
        if self.values is not None and self.varies and self.reference_stress is None:
            raise ArgumentError(
                "A truth with log-linear scatter needs reference_stress=, where sigma applies."
            )

    @property
    def link(self) -> Family:
        return FAMILIES[self.family]

    @property
    def log_spread_prior(self) -> float | Normal | None:
        if isinstance(self.sigma, Range):
            return self.sigma.of_log
        return None if self.sigma is None else float(np.log(self.sigma))

    @property
    def varies(self) -> bool:
        return self.scatter == "loglinear"

    @property
    def breaks(self) -> tuple[float, ...]:
        return () if self.knee is None else (self.knee,)

    def formula(self) -> str:
        noise = "standard normal" if self.family == "lognormal" else "smallest extreme value (Weibull life)"
        text = f"Basquin: ln(life) = intercept + slope·ln(stress) + sigma·z, with z {noise}"
        if self.varies:
            text += f"; sigma is multiplied by (stress / {self.reference_stress or 0:.4g})^sigma_slope"
        return text + (
            f"; below stress {self.knee:g} the line continues with slope_below" if self.knee else ""
        )

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("intercept"),
            Parameter("slope", fixed=isinstance(self.slope, float)),
            *([Parameter("slope_below")] if self.knee else []),
            Parameter("sigma", "log", fixed=isinstance(self.sigma, float)),
            *([Parameter("sigma_slope")] if self.varies else []),
        ]

    def priors(self, data: SNData) -> dict[str, str]:
        priors = dict.fromkeys((parameter.name for parameter in self.parameters()), "flat")
        priors["slope"] = describe(self.slope, "flat") + (" (on m = −slope)" * isinstance(self.slope, Range))
        priors["sigma"] = describe(self.sigma, "flat in log sigma (reference)")
        if self.varies:
            priors["sigma_slope"] = f"change of ln sigma across the tested stresses: {_SCATTER_CHANGE}"
        return priors

    def assumptions(self) -> list[Assumption]:
        given = [(p, getattr(self, p.name)) for p in self.parameters() if p.name in ("slope", "sigma")]
        return [Assumption(parameter, value) for parameter, value in given if value is not None]

    def bind(self, data: Any) -> Self:
        super().bind(data)
        self.require_failure(data)
        if self.varies and self.reference_stress is None:
            return replace(self, reference_stress=float(np.exp(np.log(data.stress[data.failed]).mean())))
        return self

    def columns(self, stress: Array) -> Params:
        """What each coefficient multiplies."""
        x = np.log(stress)
        if self.knee is None:
            return {"intercept": np.ones_like(x), "slope": x}
        knee = np.log(self.knee)
        return {
            "intercept": np.ones_like(x),
            "slope": np.maximum(x, knee),
            "slope_below": np.minimum(x - knee, 0),
        }

    def regress(self, data: SNData) -> Regression:
        """A slope that the stresses cannot show is held at its prior's centre."""
        columns, y = self.columns(data.stress[data.failed]), np.log(data.cycles[data.failed])
        if self.slope is not None and (isinstance(self.slope, float) or np.ptp(columns["slope"]) < 1e-9):
            centre = (
                -self.slope.median
                if isinstance(self.slope, Range)
                else getattr(self.slope, "mean", self.slope)
            )
            y = y - centre * columns.pop("slope")
        x = np.column_stack(list(columns.values()))
        if np.linalg.matrix_rank(x, rtol=1e-9) < x.shape[1]:
            raise UnanswerableError(
                "A slope needs failures at two or more stress levels. Test another level, fix the slope "
                "(slope=, --slope), or fit these lives as life data."
                if self.knee is None
                else f"Two slopes need failures at three or more stress levels, some above the knee at "
                f"{self.knee:g} and some below. Move the knee, or leave it out."
            )
        q, r = np.linalg.qr(x)
        root = np.linalg.inv(r)
        estimate = root @ (q.T @ y)
        return Regression(tuple(columns), estimate, root, y - x @ estimate)

    def require_proper(self, data: SNData) -> None:
        line = self.regress(data)
        remedy = "Test more specimens, or give sigma a value or a Range (--sigma)."
        if self.sigma is None and line.freedom < 1:
            raise UnanswerableError(f"Scatter about this line takes {len(line.names) + 1} failures. {remedy}")
        if self.sigma is None and line.squares < 1e-18:
            raise UnanswerableError(f"The failures lie exactly on a line, so they show no scatter. {remedy}")
        if self.varies and (np.ptp(data.stress[data.failed]) == 0 or line.freedom < 2):
            raise UnanswerableError(
                f"Log-linear scatter takes {len(line.names) + 2} failures over two or more stress levels. "
                "Use constant scatter."
            )

    def doubts(self, data: SNData) -> list[str]:
        line = self.regress(data)
        if self.slope is None and (line.estimate[1:] >= 0).any():
            return ["In these data life does not fall as stress rises. Check the stress and life columns."]
        tested = data.stress[data.failed]
        if self.varies and data.stress.min() < tested.min() ** 2 / tested.max():
            return [
                "A run-out lies far below the failures, where log-linear scatter is a guess, "
                "yet it can raise the bounds. Leave it out, or use constant scatter."
            ]
        whole = tested > np.max(data.stress[~data.failed], initial=0)  # run-outs hide scatter
        return [] if self.varies else screens.uneven_scatter(np.log(tested[whole]), line.residuals[whole])

    def complete(self, draws: Params) -> Params:
        fixed = {p.name: getattr(self, p.name) for p in self.parameters() if p.fixed}
        return {name: np.full_like(draws["intercept"], value) for name, value in fixed.items()} | draws

    def distribution(self, params: Params, where: Where) -> LogLocationScale:
        stress = self.stress(where)
        location = sum(params[name] * column for name, column in self.columns(stress).items())
        spread = params["sigma"]
        if self.varies:
            spread = spread * (stress / self.reference_stress) ** params["sigma_slope"]
        return LogLocationScale(self.link, np.asarray(location), spread)

    def draw(self, params: Params, stress: Array, rng: np.random.Generator) -> Array:
        life = self.distribution(params, {"stress": stress})
        return life.draw(rng, life.location.shape)

    def log_likelihood(self, params: Params, data: SNData) -> Array:
        life = self.distribution(params, {"stress": data.stress})
        z = life.z(np.log(data.cycles))
        return np.where(data.failed, self.link.log_pdf(z) - np.log(life.spread), self.link.log_sf(z))

    def log_prior(self, params: Params, data: SNData) -> Params:
        terms = {}
        if isinstance(self.slope, Normal):
            terms["slope"] = self.slope.log_density(params["slope"])
        if isinstance(self.slope, Range):
            terms["slope"] = self.slope.of_log.log_density(np.log(-params["slope"]))
        if isinstance(self.sigma, Range):
            terms["sigma"] = self.sigma.of_log.log_density(np.log(params["sigma"]))
        return terms

    def likelihood(self, data: SNData) -> Likelihood:
        self.require_proper(data)
        line = self.regress(data)
        unit, k = self.sigma if isinstance(self.sigma, float) else line.sigma, len(line.names)
        free = not isinstance(self.sigma, float)
        start = [0.0] * k + [1.0] * free + [0.0] * self.varies

        def params(theta: Array) -> Params:
            sigma = unit / (theta[..., k] if free else np.ones(theta.shape[:-1]))
            sigma = np.where(sigma > 0, sigma, np.nan)
            varying = {"sigma_slope": theta[..., -1]} if self.varies else {}
            return self.complete({**line.coefficients(theta[..., :k], sigma), "sigma": sigma, **varying})

        return summed(self, data, np.array([start]), np.array([[1.0] * k + [0.2] * (len(start) - k)]), params)

    def pymc_inputs(self, data: SNData) -> dict[str, Array]:
        line, failed = self.regress(data), data.failed
        inputs = {
            "log_time": np.log(data.cycles),
            "censoring": 1.0 * ~failed,
            "failures": np.asarray(1.0 * data.failures),
        }
        inputs["log_spread_guess"] = np.log(np.asarray(line.sigma))
        inputs["mean_log_time"] = inputs["log_time"][failed].mean()
        for name, column in list(self.columns(data.stress).items())[1:]:
            seen = name in line.names
            inputs[f"{name}_origin"] = np.asarray(column[failed].mean())
            inputs[f"{name}_column"] = column - column[failed].mean()
            inputs[f"{name}_guess"] = line.estimate[line.names.index(name)] if seen else np.asarray(0.0)
            inputs[f"{name}_weight"] = np.asarray(
                1 / (line.root[line.names.index(name)] ** 2).sum() if seen else 0.0
            )
        inputs |= {f"fixed_{p.name}": np.asarray(getattr(self, p.name)) for p in self.parameters() if p.fixed}
        if self.varies:
            inputs["relative_stress"] = np.log(data.stress / self.reference_stress)
            inputs["stress_span"] = np.ptp(inputs["relative_stress"][failed])
        return inputs

    def pymc_key(self) -> Self:
        placeholders: dict[str, Any] = {p.name: 1.0 for p in self.parameters() if p.fixed}
        return replace(self, reference_stress=None, knee=self.knee and 1.0, **placeholders)

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from fewlives.models import graph

        sigma = inputs.get("fixed_sigma")
        if sigma is None:
            sigma = pt.exp(graph.log_spread("sigma", self.log_spread_prior, inputs["log_spread_guess"]))
        level = graph.standardised("level", inputs["mean_log_time"], inputs["failures"] / sigma**2, None)
        named, location = {"intercept": level, "sigma": sigma}, level
        for name in ("slope", "slope_below")[: 1 + len(self.breaks)]:
            given = self.slope if name == "slope" else None
            guess, precision = inputs[f"{name}_guess"], inputs[f"{name}_weight"] / sigma**2
            if isinstance(given, Range):
                m = pt.maximum(-guess, 1e-6)
                named[name] = -pt.exp(graph.standardised("log_m", pt.log(m), precision * m**2, given.of_log))
            elif isinstance(given, float):
                named[name] = inputs["fixed_slope"]
            else:
                named[name] = graph.standardised(name, guess, precision, given)
            location = location + named[name] * inputs[f"{name}_column"]
            named["intercept"] = named["intercept"] - named[name] * inputs[f"{name}_origin"]
        if self.varies:
            change = pm.Normal("scatter_change", _SCATTER_CHANGE.mean, _SCATTER_CHANGE.sd)
            named["sigma_slope"] = change / inputs["stress_span"]
            sigma = sigma * pt.exp(named["sigma_slope"] * inputs["relative_stress"])
        for name in self.variables():
            pm.Deterministic(name, named[name])
        graph.observe_log_life(
            "log_life", self.link, location, sigma, inputs["log_time"], inputs["censoring"], None
        )
