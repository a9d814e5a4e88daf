"""Fatigue strength at the run-out limit, from which specimens broke before it and which did not."""

from dataclasses import dataclass, field, replace
from math import log
from typing import Any, Self

import numpy as np

from fewlives import validate
from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError, argument, the_posterior, worded
from fewlives.models import likelihood
from fewlives.models.base import ValuedModel
from fewlives.models.definition import Definition
from fewlives.models.design import Design
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.generative import Inputs
from fewlives.models.life import identify
from fewlives.models.life.staircase import Staircase, find_staircase
from fewlives.models.life.stress import stress_of
from fewlives.models.priors import Normal, Prior, Range
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

# Outcomes alone cannot rule out a vast scatter, so the prior must be proper. It spans that of real metals.
_LOG_SIGMA = Normal(log(0.05), 1.0)
_SAME_LIFE = 0.05  # in its log: a run-out that was stopped a little early, or a limit that was rounded


@dataclass(frozen=True)
class _AtTheLimit(Distribution):
    params: Params
    where: Where
    cycles: float | None

    def _only_strength(self) -> UnanswerableError:
        limit = "the run-out limit" if self.cycles is None else f"{self.cycles:,.10g} cycles"
        ask = worded(
            "Ask for strength(cycles, ...) there, or fit fl.RandomFatigueLimit", "Use --model fatigue-limit"
        )
        return UnanswerableError(f"This model gives the strength at {limit} alone. {ask} for other lives.")

    def log_strength(self, reliability: Array) -> Array:
        return np.asarray(self.params["mu"] + self.params["sigma"] * NORMAL.z_at(np.log(reliability)))

    def log_sf(self, y: Array) -> Array:
        if self.cycles is not None and (np.abs(y - log(self.cycles)) > _SAME_LIFE).any():
            raise self._only_strength()
        z = (np.log(stress_of(self.where)) - self.params["mu"]) / self.params["sigma"]
        return np.asarray(NORMAL.log_sf(z + 0 * y))

    def log_hazard(self, y: Array) -> Array:
        raise self._only_strength()

    def guess(self) -> tuple[Array, Array]:
        raise self._only_strength()


class Strengths(Definition):
    """A specimen that broke had a strength below its stress, and one that ran out a strength above it."""

    design_fields = ("staircase", "stresses", "stop_time")
    observed_name = "broke"
    gives_strength = True
    model: "FatigueStrength"

    def formula(self) -> str:
        at = "the run-out limit" if self.model.cycles is None else f"{self.model.cycles:,.10g} cycles"
        return f"Lognormal fatigue strength at {at}: ln(strength) ~ Normal(mu, sigma)"

    def distribution(self, params: Params, where: Where) -> _AtTheLimit:
        return _AtTheLimit(params, where, self.model.cycles)

    def outcomes(self, data: SNData) -> tuple[Array, Array]:
        """Which specimens broke before the limit, and which have an outcome there at all."""
        limit = self.model.cycles or np.inf
        broke = data.failed & (data.cycles <= limit)
        return broke, broke | (data.cycles >= limit * np.exp(-_SAME_LIFE))

    def _known(self, data: SNData) -> tuple[Array, Array]:
        broke, known = self.outcomes(data)
        return data.stress[known], broke[known]

    def require_proper(self, data: SNData) -> None:
        _, broke = self._known(data)
        if self.model.mu is None and not (broke.any() and not broke.all()):
            lacking, remedy = ("ran out", "lower") if broke.any() else ("broke before the limit", "higher")
            raise UnanswerableError(
                f"No specimen {lacking}, so nothing places the strength. Test at a {remedy} stress."
            )
        if self.model.mu is None and isinstance(self.model.sigma, Prior):
            identify.require_tamed("sigma", self.model.sigma.on("log"), 1)

    def require_peak(self, data: SNData) -> None:
        self.require_proper(data)
        stress, broke = self._known(data)
        if self.model.sigma is None and stress[broke].min(initial=np.inf) >= stress[~broke].max(initial=0):
            raise UnanswerableError(
                "No specimen ran out above a stress at which another broke, so the likelihood is greatest "
                f"with no scatter. Use {the_posterior()}, or give {argument('sigma')}."
            )

    def doubts(self, data: SNData) -> list[str]:
        (stress, broke), doubts = self._known(data), []
        if early := data.n - stress.size:
            doubts.append(
                f"{early} of the run-outs were stopped before {self.model.cycles:,.10g} cycles, say "
                "nothing of the "
                f"strength there, and are not used. To use them, lower the limit with {_limit_argument()}."
            )
        if self.model.sigma is None and stress[broke].min(initial=np.inf) >= stress[~broke].max(initial=0):
            doubts.append(
                "No specimen ran out above a stress at which another broke, so the data only say that the "
                f"scatter is small, and its size comes from the prior. Give {argument('sigma')} from "
                "experience, or test with smaller steps."
            )
        if broke.any() and not broke.all() and stress[broke].mean() < stress[~broke].mean():
            doubts.append("In these data the run-outs had the higher stresses. Check the status column.")
        return doubts

    def extrapolated(self, data: SNData, time: Array, where: Where) -> Array:
        stress = stress_of(where) if "stress" in where else data.stress.min()
        return np.asarray(
            (stress < data.stress.min()) | (stress > data.stress.max()) | np.zeros(time.shape, bool)
        )

    def rows(self, data: SNData) -> Inputs:
        stress, broke = self._known(data)
        return _censored(stress, broke) | {"count": np.ones(stress.size)}

    def guesses(self, data: SNData, rows: Inputs) -> Inputs:
        x, broke = rows["log_time"], rows["censoring"] == likelihood.FAILED_BEFORE
        low, high = x[broke].min(initial=x.max()), x[~broke].max(initial=x.min())
        mixed = (x >= min(low, high)) & (x <= max(low, high))
        return {
            "middle": np.average(x[mixed], weights=rows["count"][mixed]),
            "gap": np.float64(max(low - high, 0.0)),
            "overlap": np.float64(max(high - low, 0.0)),
            "near": rows["count"][mixed].sum(),
        }

    def inputs(self, data: SNData) -> Inputs:
        """Specimens with the same stress and outcome share a row."""
        stress, broke = self._known(data)
        signed, count = np.unique(np.where(broke, -stress, stress), return_counts=True)
        rows = _censored(np.abs(signed), signed < 0) | {"count": 1.0 * count}
        return rows | self.guesses(data, rows)

    def graph_inputs(self, data: SNData) -> Inputs:
        rows = self.rows(data)
        return rows | self.guesses(data, rows) | {"observed": self.observed(data)[0]}

    def define(self, scope: Scope, inputs: Inputs) -> None:
        xp = scope.xp

        def sigma_guide() -> tuple[Any, Any]:
            return xp.log(0.02 + inputs["overlap"] / 2), inputs["near"] / 8

        sigma = scope.value("sigma", sigma_guide, _LOG_SIGMA.shifted(0.0))
        scope.value(
            "mu", lambda: (inputs["middle"], 1 / (2 * sigma**2 / inputs["near"] + inputs["gap"] ** 2 / 12))
        )

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        functions, z = likelihood.terms(NORMAL), (rows["log_time"] - params["mu"]) / params["sigma"]
        # The normal is symmetric, so a break at z is as likely as a run-out at -z.
        sign = np.where(rows["censoring"] == likelihood.FAILED_BEFORE, -1.0, 1.0)
        return np.asarray(functions[likelihood.SUSPENDED_AT](sign * z, None, None))

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        import pymc as pm

        from fewlives.models.graph import TENSORS

        def logp(broke: Any, z: Any) -> Any:
            return NORMAL.log_sf((1 - 2 * broke) * z, TENSORS)

        def random(z: Array, rng: Any = None, size: Any = None) -> Array:
            return np.asarray(1.0 * (rng.standard_normal(size or np.shape(z)) < z))

        z = (inputs["log_time"] - params["mu"]) / params["sigma"]
        pm.CustomDist(self.observed_name, z, logp=logp, random=random, observed=inputs["observed"])

    def graph_form(self) -> Any:
        return None

    def observed(self, data: SNData) -> tuple[Array, None]:
        return 1.0 * self._known(data)[1], None

    def predict(self, params: Params, data: SNData, rng: np.random.Generator) -> Array:
        z = (np.log(self._known(data)[0]) - params["mu"]) / params["sigma"]
        return np.asarray(1.0 * (rng.standard_normal(z.shape) < z))

    def _tested(
        self, params: Params, fixed: Array, stairs: Staircase | None, n: int, limit: float, rng: Any
    ) -> SNData:
        """The model says nothing of when a specimen breaks, so each that does is given half the limit."""
        strength = np.exp(params["mu"] + params["sigma"] * rng.standard_normal(fixed.size + n))
        climbing = iter(strength[fixed.size :].tolist())
        stress = np.append(fixed, stairs.climb(n, lambda at: next(climbing) < at) if stairs else [])
        return SNData(stress, np.where(strength < stress, limit / 2, limit), strength < stress)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> SNData:
        if (limit := design.stop_time or self.model.cycles) is None:
            raise ArgumentError("Simulating FatigueStrength needs the run-out limit, as stop_time.")
        if design.staircase is None:
            return self._tested(params, np.repeat(np.array(design.stresses), n), None, 0, limit, rng)
        return self._tested(
            params, np.zeros(0), Staircase(design.staircase[0], design.staircase[1]), n, limit, rng
        )

    def regenerate(self, params: Params, data: SNData, rng: np.random.Generator) -> SNData:
        stairs, rows = find_staircase(data) or (None, slice(0, 0))
        fixed = np.delete(data.stress, rows)[np.delete(self.outcomes(data)[1], rows)]
        return self._tested(params, fixed, stairs, rows.stop - rows.start, self.model.cycles or 1.0, rng)

    def describe_test(self, data: SNData) -> str:
        if (found := find_staircase(data)) is None:
            return f"the same {data.n} stresses"
        return (
            f"a staircase of {found[1].stop - found[1].start} from {found[0].start:g}, and any other stresses"
        )


def _censored(stress: Array, broke: Array) -> Inputs:
    kind = np.where(broke, likelihood.FAILED_BEFORE, likelihood.SUSPENDED_AT)
    return {"log_time": np.log(stress), "censoring": 1.0 * kind}


def _limit_argument() -> str:
    return worded("FatigueStrength(cycles=...)", "--model 'FatigueStrength(cycles=N)'")


@dataclass(frozen=True, repr=False)
class FatigueStrength(ValuedModel):
    """Lognormal fatigue strength at the run-out limit, as a staircase or any S-N test with run-outs shows it.

    Only whether each specimen broke before the limit is used, so no curve is assumed. Ask its fit for
    ``strength(cycles, reliability, confidence)``, or for ``reliability(cycles, stress=...)``.

    Parameters
    ----------
    mu : None, float or prior
        The natural log of the median strength. By default its prior is flat.
    sigma : None, float or prior
        The standard deviation of the log strength. By default its prior is log-normal, with a median of
        0.05 and 95% from 0.007 to 0.35.
    cycles : float, optional
        The life at which the strength is wanted. By default it is where the run-outs were stopped.
    values : dict, optional
        A number for every parameter, as `fix` sets it.

    Examples
    --------
    >>> import fewlives as fl
    >>> truth = FatigueStrength().fix(mu=np.log(200), sigma=0.05)
    >>> data = truth.simulate(30, seed=1, staircase=(210, 5), stop_time=1e7)
    >>> bool(170 < fl.fit(FatigueStrength(), data).strength(1e7, 0.9, confidence=0.95) < 200)
    True
    """

    data_type = SNData
    conditions = ("stress",)

    mu: Given = optional()
    sigma: Given = optional()
    cycles: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.mu, Range):
            raise ArgumentError(
                "mu is the natural log of the median strength. Give its prior as Normal(mean, sd)."
            )
        super().__post_init__()
        if self.cycles is not None:
            self._set(cycles=validate.positive("cycles", self.cycles))
        if abs(getattr(mu := self._variables()[0].given or 0.0, "median", mu)) > 30:  # type: ignore[arg-type]
            raise ArgumentError("mu is too large to be the log of a strength. Give its natural log.")

    def _blank_variables(self) -> list[Variable]:
        return [Variable("mu"), Variable("sigma", "log", str(_LOG_SIGMA), "ln sigma")]

    def _definition(self) -> Strengths:
        return Strengths(self, self._variables())

    def bind(self, data: Any) -> Self:
        super().bind(data)
        if self.cycles is not None:
            return self
        if not (stopped := data.cycles[~data.failed]).size:
            raise UnanswerableError(
                f"No specimen ran out, so there is no run-out limit. Name a life with {_limit_argument()}."
            )
        return replace(self, cycles=float(stopped[stopped > stopped.max() / 2].min()))
