"""Weibull and lognormal life: one log-location-scale model under two sets of names."""

from dataclasses import dataclass
from math import log
from typing import Any, ClassVar, Self

import numpy as np

from fewlives import validate
from fewlives.data import LifeData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models import identify
from fewlives.models.base import Assumption, Likelihood, Model, Parameter, Params, Where
from fewlives.models.design import Design, Repeat, to_time
from fewlives.models.distributions import LogLocationScale
from fewlives.models.families import EXTREME_VALUE, NORMAL, Family
from fewlives.models.priors import Conjugate, Normal, Range, describe, positive_parameter
from fewlives.models.samples import Samples
from fewlives.validate import Array

# Quoted by Dui and Sun from the Reliability Analysis and Design Guide of Aircraft Structures (1995).
MATERIAL_SHAPES = {
    "aluminium": 4.0,
    "titanium": 3.0,
    "medium-strength steel": 3.0,
    "high-strength steel": 2.2,
}
MATERIAL_SOURCE = "Dui and Sun, after the Reliability Analysis and Design Guide of Aircraft Structures (1995)"


@dataclass(frozen=True, repr=False)
class LifeModel(Model):
    """log life = location + spread * z. Priors are flat in location and log spread unless given."""

    data_type = LifeData
    design_fields = ("stop_time", "stop_after")

    family: ClassVar[Family]
    location_name: ClassVar[str]
    spread_name: ClassVar[str]
    location_variable: ClassVar[str]
    spread_power: ClassVar[int]  # the named spread parameter is spread ** spread_power

    @property
    def link(self) -> Family:
        return self.family

    @property
    def location_prior(self) -> float | Normal | Conjugate | None:
        raise NotImplementedError

    @property
    def log_spread_prior(self) -> float | Normal | None:
        given = getattr(self, self.spread_name)
        if isinstance(given, Range):
            return Normal(self.spread_power * given.of_log.mean, given.of_log.sd)
        return None if given is None else self.spread_power * log(given)

    def parameters(self) -> list[Parameter]:
        location_scale: Any = "linear" if self.location_name == self.location_variable else "log"
        return [
            Parameter(self.location_name, location_scale, fixed=isinstance(self.location_prior, float)),
            Parameter(self.spread_name, "log", fixed=isinstance(self.log_spread_prior, float)),
        ]

    def priors(self, data: Any) -> dict[str, str]:
        return {
            p.name: describe(
                getattr(self, p.name), f"flat in {'log ' * (p.scale == 'log')}{p.name} (reference)"
            )
            for p in self.parameters()
        }

    def assumptions(self) -> list[Assumption]:
        given = [(parameter, getattr(self, parameter.name)) for parameter in reversed(self.parameters())]
        return [Assumption(parameter, value) for parameter, value in given if value is not None]

    def notes(self, data: LifeData) -> list[str]:
        if Repeat(data).is_exact:
            return []
        return [
            "Some specimens were stopped or inspected at set times, so a bound's confidence is approximate; "
            "compare measures it."
        ]

    def require_proper(self, data: LifeData) -> None:
        if reason := identify.improper(self, Samples.of(data))[0]:
            raise UnanswerableError(reason)

    def params(self, location: Array, spread: Array) -> Params:
        location, spread = np.broadcast_arrays(location, spread)
        return {self.location_variable: location, self.spread_name: spread**self.spread_power}

    def distribution(self, params: Params, where: Where) -> LogLocationScale:
        spread = params[self.spread_name] ** self.spread_power
        return LogLocationScale(self.family, params[self.location_variable], spread)

    def variables(self) -> tuple[str, ...]:
        names = (self.location_variable, self.spread_name)
        return tuple(name for name, p in zip(names, self.parameters(), strict=True) if not p.fixed)

    def complete(self, draws: Params) -> Params:
        fixed = {
            self.location_variable: self.location_prior,
            self.spread_name: getattr(self, self.spread_name),
        }
        values: list[Any] = [draws.get(name, value) for name, value in fixed.items()]
        return dict(zip(fixed, np.broadcast_arrays(*values), strict=True))

    def log_prior_density(self, location: Array, spread: Array) -> Params:
        terms = {}
        if isinstance(self.location_prior, Conjugate):
            terms[self.location_name] = self.location_prior.log_density(location, spread)
        elif isinstance(self.location_prior, Normal):
            terms[self.location_name] = self.location_prior.log_density(location)
        if isinstance(self.log_spread_prior, Normal):
            terms[self.spread_name] = self.log_spread_prior.log_density(np.log(spread))
        return terms

    def log_prior(self, params: Params, data: Any) -> Params:
        life = self.distribution(params, {})
        return self.log_prior_density(life.location, life.spread)

    def log_likelihood(self, params: Params, data: LifeData) -> Array:
        return self.distribution(params, {}).log_likelihood(*log_ends(data))

    def observed(self, data: LifeData) -> tuple[Array, Array | None]:
        return np.repeat(np.log(data.time), data.count), np.repeat(data.failed, data.count)

    def predict(self, params: Params, data: LifeData, rng: np.random.Generator) -> Array:
        life = self.distribution(params, {})
        return life.draw(rng, (len(life.location), data.n))

    def likelihood(self, data: LifeData) -> Likelihood:
        samples = Samples.of(data)
        if reason := identify.no_maximum(self, samples)[0]:
            raise UnanswerableError(reason)
        return self.batch_likelihood(samples)

    def batch_likelihood(self, samples: Samples) -> Likelihood:
        """With any priors added. In (location / spread, 1 / spread) the likelihood is concave."""
        location_prior, log_spread = self.location_prior, self.log_spread_prior
        origin, unit = samples.rough
        if isinstance(location_prior, float):
            unit = np.hypot(unit, origin - location_prior)
            origin = np.full(len(samples), location_prior)
        if log_spread is not None:
            unit = np.full(
                len(samples), np.exp(log_spread.mean if isinstance(log_spread, Normal) else log_spread)
            )
        centred = samples.shifted(origin)
        free = np.array([not parameter.fixed for parameter in self.parameters()])
        start = np.column_stack([np.zeros(len(samples)), np.ones(len(samples))])
        if self.family is EXTREME_VALUE:
            exposure = centred.log_exposure(unit) - np.log(np.maximum(samples.failures, 1))
            start[:, 0] = np.where(np.isfinite(exposure), exposure, 0.0)

        def unpack(theta: Array) -> tuple[Array, Array]:
            spread = unit[:, None] / (theta[..., -1] if free[1] else np.ones(theta.shape[:2]))
            spread = np.where(spread > 0, spread, np.nan)
            return theta[..., 0] * spread if free[0] else 0 * spread, spread

        def value(theta: Array) -> Array:
            offset, spread = unpack(theta)
            priors = sum(self.log_prior_density(origin[:, None] + offset, spread).values())
            total = centred.log_likelihood(self.family, offset, spread) + priors
            return np.where(np.isnan(total), -np.inf, total)

        def params(theta: Array) -> Params:
            offset, spread = unpack(theta)
            return self.params(origin[:, None] + offset, spread)

        scale = 1 / np.sqrt(np.maximum(samples.failures, 1))[:, None]
        return Likelihood(start[:, free], scale, value, params)

    def pymc_inputs(self, data: LifeData) -> dict[str, Array]:
        samples = Samples.of(data)
        return {**censoring_inputs(data), "log_spread_guess": np.log(samples.rough[1][0])}

    def pymc_graph(self, inputs: dict[str, Any], prefix: str = "") -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from fewlives.models import graph

        name, prior = prefix + self.location_variable, self.location_prior
        log_spread = graph.log_spread(
            prefix + self.spread_name, self.log_spread_prior, inputs["log_spread_guess"]
        )
        spread = pt.exp(log_spread)
        location: Any = prior
        if isinstance(prior, Conjugate):
            rate = pm.Gamma(f"{prefix}relative_rate", prior.failures, prior.failures)
            location = log(prior.scale) - spread * pt.log(rate)
        elif isinstance(prior, Normal) and self.log_spread_prior is not None:
            location = prior.mean + prior.sd * pm.Normal(f"{name}_offset")
        elif not isinstance(prior, float):
            centre, precision = self.pymc_centre(inputs, spread, pt.ones_like(inputs["censoring"]))
            location = graph.standardised(name, centre, precision, prior)
        self.pymc_report(prefix, None if isinstance(prior, float) else location, log_spread)
        censoring = inputs["log_time"], inputs["censoring"], inputs.get("interval_width")
        graph.observe_log_life(f"{prefix}log_life", self.family, location, spread, *censoring)

    def pymc_centre(self, inputs: dict[str, Any], spread: Any, member: Any) -> tuple[Any, Any]:
        """Roughly where the data put the location at this spread, and how precisely.

        ``member`` is 1 for the specimens that count, with one row a group if there are several.
        """
        import pytensor.tensor as pt

        y, failed = inputs["log_time_copy"], member * pt.neq(inputs["censoring"], 1)
        failures = pt.maximum(failed.sum(axis=-1), 1.0)
        if self.family is NORMAL:
            # Suspensions push the location up by about the normal score of the share that survived.
            n = member.sum(axis=-1)
            push = pt.erfcinv(failures / (n + 1e-9)) * 1.2
            anchor = pt.where(failed.sum(axis=-1) > 0, (failed * y).sum(axis=-1) / failures, y.max())
            return anchor + spread * push, failures / spread**2
        top = pt.max(pt.where(member > 0, y, y.min()), axis=-1, keepdims=True)
        exposure = (member * pt.exp(pt.minimum(y - top, 0.0) / spread[..., None])).sum(axis=-1)
        return top[..., 0] + spread * pt.log(exposure / failures), failures / spread**2

    def pymc_report(self, prefix: str, location: Any, log_spread: Any, dims: Any = None) -> None:
        """Name the free parameters in the PyMC model."""
        import pymc as pm

        if location is not None:
            pm.Deterministic(prefix + self.location_variable, location, dims=dims)
            if self.location_name != self.location_variable:
                pm.Deterministic(prefix + self.location_name, pm.math.exp(location), dims=dims)
        if not isinstance(self.log_spread_prior, float):
            named = pm.math.exp(self.spread_power * log_spread)
            pm.Deterministic(prefix + self.spread_name, named, dims=dims if log_spread.ndim else None)

    def truth(self) -> Params:
        if free := [parameter.name for parameter in self.parameters() if not parameter.fixed]:
            raise ArgumentError(f"A truth needs a number for every parameter. Give {' and '.join(free)}.")
        return self.complete({})

    def draw_parameters(self, rng: np.random.Generator, size: int) -> Params:
        location, log_spread = self.location_prior, self.log_spread_prior
        if location is None or log_spread is None:
            name = self.location_name if location is None else self.spread_name
            raise ArgumentError(
                f"Nothing can be drawn from the flat prior on {name}. Give it a number or a prior."
            )

        def draw(prior: float | Normal) -> Array:
            return (
                rng.normal(prior.mean, prior.sd, size) if isinstance(prior, Normal) else np.full(size, prior)
            )

        spread = np.exp(draw(log_spread))
        if not isinstance(location, Conjugate):
            return self.params(draw(location), spread)
        a = location.failures
        log_rate = np.log(rng.gamma(a + 1, 1 / a, size)) - rng.standard_exponential(size) / a
        return self.params(log(location.scale) - spread * log_rate, spread)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        time, failed = observe(self.distribution(params, {}).draw(rng, (n,)), design)
        return LifeData(time, failed)

    def regenerate(self, params: Params, data: LifeData, rng: np.random.Generator) -> LifeData:
        return Repeat(data).censor(self.distribution(params, {}).draw(rng, (1, data.n))).data(0)


def observe(y: Array, design: Design) -> tuple[Array, Array]:
    """The times and failure flags that a test records for these log lives."""
    end = design.end(y[None])[0]
    time = to_time(np.minimum(y, end))
    if design.stop_time is not None:
        time[np.minimum(y, end) == np.log(design.stop_time)] = design.stop_time
    return time, y <= end


def log_ends(data: LifeData) -> tuple[Array, Array]:
    """The log times between which each specimen's life lies, counts written out."""
    with np.errstate(divide="ignore"):
        return np.repeat(np.log(data.lower), data.count), np.repeat(np.log(data.upper), data.count)


def censoring_inputs(data: LifeData) -> dict[str, Array]:
    """The arguments of `graph.observe_log_life`."""
    if data.n > validate.MAX_ROWS:
        raise UnanswerableError(
            f"A PyMC model takes at most {validate.MAX_ROWS:,} specimens. Use the exact engine."
        )
    lower, upper = log_ends(data)
    kind = np.select([lower == upper, np.isinf(upper), np.isinf(lower)], [0.0, 1.0, 2.0], 3.0)
    inputs = {"log_time": np.where(kind == 1, lower, upper), "censoring": kind}
    inputs["log_time_copy"] = inputs["log_time"]  # PyMC warns where a prior reads the observed data itself
    if (kind > 1).any():
        inputs["interval_width"] = np.where(kind == 3, upper - lower, 1.0)
    return inputs


@dataclass(frozen=True, repr=False)
class Weibull(LifeModel):
    """Weibull life: R(t) = exp(-(t / scale) ** shape).

    Parameters
    ----------
    shape : None (flat in its log), a number, or a `Range`.
    scale : None (flat in its log, which is Jeffreys' prior), a number, a `Conjugate` or a `Range`.

    Examples
    --------
    >>> Weibull(shape=4, scale=1000).simulate(5, seed=1, stop_after=3)
    <LifeData: 3 failures, 2 suspensions>
    """

    family = EXTREME_VALUE
    location_name, spread_name, location_variable, spread_power = "scale", "shape", "log_scale", -1

    shape: float | Range | None = None
    scale: float | Conjugate | Range | None = None

    def __post_init__(self) -> None:
        self._set(
            shape=positive_parameter("shape", self.shape, Range),
            scale=positive_parameter("scale", self.scale, Conjugate, Range),
        )

    @classmethod
    def for_material(cls, material: str, scale: float | Conjugate | Range | None = None) -> Self:
        """The shape that aircraft practice assumes for a material, as Dui and Sun quote it.

        Examples
        --------
        >>> Weibull.for_material("high-strength steel")
        Weibull(shape=2.2)
        """
        names = {name.replace("-", " "): name for name in MATERIAL_SHAPES} | {"aluminum": "aluminium"}
        name = names.get(str(material).strip().lower().replace("-", " ").replace("_", " "), material)
        return cls(MATERIAL_SHAPES[validate.choice("material", name, MATERIAL_SHAPES)], scale)

    @property
    def location_prior(self) -> float | Normal | Conjugate | None:
        if isinstance(self.scale, Range):
            return self.scale.of_log
        return log(self.scale) if isinstance(self.scale, float | int) else self.scale

    def formula(self) -> str:
        return "Weibull life: R(t) = exp(−(t / scale)^shape)"

    def notes(self, data: Any) -> list[str]:
        materials = " and ".join(name for name, shape in MATERIAL_SHAPES.items() if shape == self.shape)
        usual = [f"This shape is the usual value for {materials} ({MATERIAL_SOURCE})."]
        return super().notes(data) + usual * bool(materials)


@dataclass(frozen=True, repr=False)
class Lognormal(LifeModel):
    """Lognormal life: the natural log of life is normal with mean ``mu`` and deviation ``sigma``.

    Parameters
    ----------
    mu : None (flat), a number, or a `Normal`.
    sigma : None (flat in its log), a number, or a `Range`. Multiply a log10 deviation by 2.3026.
    """

    family = NORMAL
    location_name, spread_name, location_variable, spread_power = "mu", "sigma", "mu", 1

    mu: float | Normal | None = None
    sigma: float | Range | None = None

    def __post_init__(self) -> None:
        if isinstance(self.mu, Range | Conjugate):
            raise ArgumentError(
                "mu is the natural log of the median life. Give its prior as fl.Normal(mean, sd)."
            )
        if self.mu is not None and not isinstance(self.mu, Normal):
            self._set(mu=validate.number("mu", self.mu))
        if self.mu is not None and abs(self.mu.mean if isinstance(self.mu, Normal) else self.mu) > 200:
            raise ArgumentError(
                "mu is too large to be the log of a life. Give the natural log of the median."
            )
        self._set(sigma=positive_parameter("sigma", self.sigma, Range))

    @property
    def location_prior(self) -> float | Normal | None:
        return self.mu

    def formula(self) -> str:
        return "Lognormal life: ln(life) ~ Normal(mu, sigma)"
