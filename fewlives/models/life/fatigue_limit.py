"""The random fatigue-limit model of Pascual and Meeker (1999), with the limit integrated out."""

from dataclasses import dataclass
from math import inf, log
from typing import Any

import numpy as np

from fewlives.data import SNData
from fewlives.errors import UnanswerableError
from fewlives.models.arrays import NUMPY
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.generative import Inputs, spread_out
from fewlives.models.life.basquin import Basquin, BasquinLives
from fewlives.models.life.stress import SNModel, StressLives, falling, stress_of
from fewlives.models.likelihood import FAILED_AT, SUSPENDED_AT, Likelihood
from fewlives.models.priors import AppliedPrior, Normal
from fewlives.models.quantities import Params, Where
from fewlives.models.scopes import Scope
from fewlives.models.spec import optional
from fewlives.models.variables import Given, Variable
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
_NAMES = ("intercept", "slope", "sigma", "limit_mu", "limit_sigma")

# No default prior depends on the units of stress or life. The mid stress is the failures' geometric mean.
_LOG_STEEPNESS = Normal(log(10), 1.2)  # of the curve's log-log steepness at the mid stress
_LOG_SIGMA = Normal(log(0.3), 1.0)
_LIMIT_SHARE = Normal(0.0, 1.5)  # of the logit of the median limit over the mid stress
_LOG_LIMIT_SIGMA = Normal(log(0.05), 1.0)


def _nodes(xp: Any, params: Params, y: Any, stress: Any) -> tuple[Any, Any]:
    """At each Gauss-Hermite node: the normal score of failing by ``y``, and the log of its slope in y.

    Life has two random parts. Integrating over the one that moves life less, and taking the other
    in closed form, keeps the integrand smooth however unequal they are.
    """
    b0, m, sigma, mu, tau = (params[name][..., None] for name in _NAMES)
    m, y, stress = -m, y[..., None], stress[..., None]
    excess = xp.maximum(stress - xp.exp(mu + tau * _NODES), 1e-200)
    by_limit = (y - b0 + m * xp.log(excess)) / sigma

    log_needed = xp.minimum((b0 - y) / m, 300.0)  # of the excess stress that gives life y
    log_excess = xp.minimum(log_needed + sigma * _NODES / m, 300.0)
    limit, least = stress - xp.exp(log_excess), 1e-9 * stress
    log_limit = xp.log(xp.maximum(limit, least))
    by_noise = xp.where(limit > least, (log_limit - mu) / tau, -1e4)  # no limit lies below zero
    limit_rules = m * tau * (stress - xp.exp(log_needed)) > sigma * xp.exp(log_needed)
    limit_rules = limit_rules & (tau < 1)  # a limit that varies more has a spike of density near zero
    score = xp.where(limit_rules, by_noise, by_limit)
    return score, xp.where(limit_rules, log_excess - log_limit - xp.log(m * tau), -xp.log(sigma))


@dataclass(frozen=True)
class _Life(Distribution):
    params: Params
    stress: Array

    def log_sf(self, y: Array) -> Array:
        score, _ = _nodes(np, self.params, np.asarray(y), self.stress)
        tail = np.exp(NORMAL.log_sf(np.abs(score)))
        failing, surviving = (
            np.where(side, tail, 1 - tail) @ np.exp(_LOG_WEIGHTS) for side in (score < 0, score > 0)
        )
        early, late = np.log1p(-np.minimum(failing, 0.5)), np.log(np.maximum(surviving, 1e-300))
        return np.asarray(np.where(failing < 0.5, early, late))

    def log_pdf(self, y: Array) -> Array:
        score, log_slope = _nodes(np, self.params, np.asarray(y), self.stress)
        return log_sum_exp(NORMAL.log_pdf(score) + log_slope + _LOG_WEIGHTS)

    def log_hazard(self, y: Array) -> Array:
        return np.asarray(self.log_pdf(y) - self.log_sf(y))

    def guess(self) -> tuple[Array, Array]:
        p = self.params
        excess = np.maximum(self.stress - np.exp(p["limit_mu"]), p["limit_sigma"] * self.stress)
        width = np.hypot(p["sigma"], p["slope"] * p["limit_sigma"] * np.exp(p["limit_mu"]) / excess)
        return p["intercept"] + p["slope"] * np.log(excess), width

    def log_mean(self) -> Array:
        raise UnanswerableError(
            "Mean life is infinite: some specimens never fail. Ask for life(0.5), the median."
        )


def _limit_density(limit_mu: Any, xp: Any, log_mid: Any) -> Any:
    log_rest = xp.log(-xp.expm1(limit_mu - log_mid))
    return _LIMIT_SHARE.log_density(limit_mu - log_mid - log_rest, xp) - log_rest


def _slope_density(slope: Any, xp: Any, log_excess_share: Any) -> Any:
    return _LOG_STEEPNESS.log_density(xp.log(-slope) - log_excess_share, xp) - xp.log(-slope)


class FatigueLimitLives(StressLives):
    cost_of_a_row = _NODES.size
    adaptation = "low_rank"

    def formula(self) -> str:
        return (
            "Random fatigue limit: ln(life) = intercept + slope·ln(stress − limit) + sigma·z, "
            "with z standard normal and ln(limit) ~ Normal(limit_mu, limit_sigma)"
        )

    def alternatives(self) -> dict[str, Any]:
        return {"Basquin": Basquin()}

    def require_proper(self, data: SNData) -> None:
        if np.unique(data.stress[data.failed]).size < 3 or data.failures < 6:
            raise UnanswerableError(
                "A fatigue limit shows only as a bend in the curve, which takes six or more failures "
                "over three or more stress levels. Test more, or use Basquin."
            )
        if BasquinLives(Basquin()).line(data).estimate[1] >= 0:
            raise UnanswerableError("In these data life does not fall as stress rises. Check the columns.")
        limit = self.unknowns["limit_mu"].given
        if limit is not None and getattr(limit, "median", limit) > np.log(data.stress.max()):
            raise UnanswerableError(
                "limit_mu puts the fatigue limit above every tested stress. "
                "Give the natural log of the limit."
            )

    def doubts(self, data: SNData) -> list[str]:
        alone = "There is no run-out, so the fatigue limit rests on the bend of the curve alone."
        return [*super().doubts(data), *[alone] * bool(data.failed.all())]

    def likelihood(self, *data: SNData) -> Likelihood:
        """In a box, since few specimens often put the peak where one of the two scatters vanishes."""
        (only,) = data
        self.require_proper(only)
        inputs, fixed = spread_out(self.inputs(only), 2), self.complete({})
        log_mid, level, scatter = (
            inputs[k].item() for k in ("log_mid_stress", "mean_log_time", "scatter_guess")
        )
        # Each parameter's coordinate: its start, and its limits. The limit is a share of the mid stress.
        coordinates = {
            "intercept": (level, level - 10, level + 10),
            "slope": (log(inputs["steepness_guess"].item()), -1.0, 6.0),
            "sigma": (0.7 * scatter, 0.005, 10.0),
            "limit_mu": (np.exp(inputs["log_limit_guess"].item() - log_mid), 0.01, 0.995),
            "limit_sigma": (0.04, 0.0005, 0.99),
        }
        free = [name for name in _NAMES if name not in fixed]

        def params(theta: Array) -> Params:
            at = dict(zip(free, np.moveaxis(theta, -1, 0), strict=True))
            p = {name: value + 0 * theta[..., 0] for name, value in fixed.items()}
            p.setdefault("limit_mu", log_mid + np.log(at.get("limit_mu", 1.0)))
            rest = np.maximum(-np.expm1(p["limit_mu"] - log_mid), 1e-3)
            p.setdefault("slope", -np.exp(at.get("slope", 0.0)) * rest)
            p.setdefault("intercept", at.get("intercept", 0.0) - p["slope"] * (log_mid + np.log(rest)))
            return at | p

        def value(theta: Array) -> Array:
            with np.errstate(all="ignore"):
                total = self.total_log_likelihood(params(theta), inputs)
            return np.where(np.isfinite(total), total, -np.inf)

        table = np.reshape([coordinates[name] for name in free], (-1, 3))
        scale = np.array([{"limit_mu": 0.05, "limit_sigma": 0.02}.get(name, 0.2) for name in free])
        return Likelihood(np.clip(*table.T)[None], scale[None], value, params, table[:, 1:])

    def distribution(self, params: Params, where: Where) -> _Life:
        return _Life(params, stress_of(where))

    def draw(self, params: Params, conditions: Where, n: int, rng: np.random.Generator) -> Array:
        points = self.points(params)
        return _draw(params, stress_of(conditions).reshape(n, *[1] * len(points)), rng)

    def rows(self, data: SNData) -> Inputs:
        return super().rows(data) | {"stress": data.stress}

    def guesses(self, data: SNData, rows: Inputs) -> Inputs:
        line, tested = BasquinLives(Basquin()).line(data), data.stress[data.failed]
        return {
            "mean_log_time": rows["log_time"][data.failed].mean(),
            "log_mid_stress": np.log(tested).mean(),
            "log_limit_guess": np.log(0.75 * tested.min()),
            "steepness_guess": -line.estimate[1],
            "steepness_precision": 1 / (line.sigma**2 * (line.root[1] ** 2).sum()),
            "scatter_guess": np.float64(line.sigma),
            "failures": np.float64(data.failures),
        }

    def define(self, scope: Scope, inputs: Inputs) -> None:
        xp = scope.xp

        def limit_prior() -> AppliedPrior:
            return AppliedPrior(_limit_density, (inputs["log_mid_stress"],), high=inputs["log_mid_stress"])

        limit_mu = scope.value(
            "limit_mu", lambda: (inputs["log_limit_guess"], 25.0), limit_prior, heavy_tailed=True
        )

        def excess_share() -> Any:
            return xp.maximum(-xp.expm1(limit_mu - inputs["log_mid_stress"]), 1e-12)

        def slope_guide() -> tuple[Any, Any]:
            return -inputs["steepness_guess"] * excess_share(), inputs[
                "steepness_precision"
            ] / excess_share() ** 2

        slope = scope.value(
            "slope", slope_guide, lambda: AppliedPrior(_slope_density, (xp.log(excess_share()),), high=0.0)
        )

        # The data fix the total scatter at the mid stress, and say little of how its two parts share it.
        def leverage() -> Any:
            return -slope * (1 - excess_share()) / excess_share()

        def limit_sigma_guide() -> tuple[Any, Any]:
            return xp.log(0.6 * inputs["scatter_guess"] / (leverage() + 1.0)), 1.0

        limit_sigma = scope.value("limit_sigma", limit_sigma_guide, _LOG_LIMIT_SIGMA.shifted(0.0))

        def sigma_guide() -> tuple[Any, Any]:
            rest = 1 / (1 + (leverage() * limit_sigma / inputs["scatter_guess"]) ** 4)
            return xp.log(inputs["scatter_guess"]) + xp.log(rest) / 2, inputs["failures"] * rest**2 / 2

        sigma = scope.value("sigma", sigma_guide, _LOG_SIGMA.shifted(0.0))

        def intercept_guide() -> tuple[Any, Any]:
            failed, limit = 1 - inputs["censoring"], xp.exp(limit_mu)
            excess = xp.log(xp.sqrt((inputs["stress"] - limit) ** 2 + (limit_sigma * limit) ** 2))
            weight = failed / (sigma**2 + (slope * limit_sigma * limit * xp.exp(-excess)) ** 2)
            precision = weight.sum(axis=0)
            return (weight * (inputs["log_time"] - slope * excess)).sum(axis=0) / precision, precision

        scope.value("intercept", intercept_guide)

    def row_log_likelihood(self, params: Params, rows: Inputs) -> Array:
        functions = {
            FAILED_AT: lambda y, stress: _Life(params, stress).log_pdf(y),
            SUSPENDED_AT: lambda y, stress: _Life(params, stress).log_sf(y),
        }
        y = rows["log_time"] + np.zeros(self.points(params))
        return np.asarray(NUMPY.cases(rows["censoring"], functions, y, rows["stress"]))

    def graph_form(self) -> Any:
        return None

    def observe(self, params: dict[str, Any], inputs: Inputs) -> None:
        import pymc as pm

        from fewlives.models.graph import TENSORS

        def logp(y: Any, stress: Any, censoring: Any, *values: Any) -> Any:
            score, log_slope = _nodes(TENSORS, dict(zip(_NAMES, values, strict=True)), y, stress)
            run_outs = TENSORS.nonzero(censoring)[0]  # the costly error function is for these rows only
            terms = (NORMAL.log_pdf(score) + log_slope)[run_outs].set(NORMAL.log_sf(score[run_outs], TENSORS))
            return TENSORS.logsumexp(terms + _LOG_WEIGHTS, -1)

        def random(stress: Array, _: Array, *values: Array, rng: Any = None, size: Any = None) -> Array:
            return _draw(dict(zip(_NAMES, values, strict=True)), stress, rng)

        arguments = inputs["stress"], inputs["censoring"], *(params[name] for name in _NAMES)
        pm.CustomDist("log_life", *arguments, logp=logp, random=random, observed=inputs["observed"])


def _draw(params: Params, stress: Array, rng: np.random.Generator) -> Array:
    z, u = rng.standard_normal((2, *np.broadcast_shapes(params["sigma"].shape, stress.shape)))
    excess = np.maximum(stress - np.exp(params["limit_mu"] + params["limit_sigma"] * u), 0.0)
    with np.errstate(divide="ignore"):
        return np.asarray(params["intercept"] + params["slope"] * np.log(excess) + params["sigma"] * z)


@dataclass(frozen=True, repr=False)
class RandomFatigueLimit(SNModel):
    """ln(life) = intercept + slope * ln(stress - limit) + sigma * z, with a lognormal limit a specimen.

    A specimen that is tested below its own limit never fails.

    Parameters
    ----------
    values : dict, optional
        A number for every parameter, as `fix` sets it.
    intercept, slope, sigma : None, float or prior
        Of the curve. Life falls with stress, so a positive slope, or a prior with a positive median, is
        that of its size.
    limit_mu, limit_sigma : None, float or prior
        The mean and the standard deviation of the natural log of the limit.

    References
    ----------
    Pascual and Meeker (1999), Estimating fatigue curves with the random fatigue-limit model,
    Technometrics 41(4).

    Examples
    --------
    >>> truth = RandomFatigueLimit().fix(intercept=30, slope=-4, sigma=0.3, limit_mu=5.4, limit_sigma=0.03)
    >>> truth.simulate(2, seed=1, stresses=[200, 300], stop_time=1e7)
    <SNData: 2 failures, 2 run-outs, 2 stress levels>
    """

    intercept: Given = optional()
    slope: Given = optional()
    sigma: Given = optional()
    limit_mu: Given = optional()
    limit_sigma: Given = optional()

    def __post_init__(self) -> None:
        if self.slope is not None:
            self._set(slope=falling(Variable("slope").with_given(self.slope).given))
        super().__post_init__()

    def _blank_variables(self) -> list[Variable]:
        steepness = "ln of the curve's log-log steepness at the mid stress"
        share = "logit of the median limit over the mid stress"
        return [
            Variable("intercept", "linear", "flat", "ln life at the mid stress"),
            Variable("slope", "linear", str(_LOG_STEEPNESS), steepness, support=(-inf, 0.0)),
            Variable("sigma", "log", str(_LOG_SIGMA), "ln sigma"),
            Variable("limit_mu", "linear", str(_LIMIT_SHARE), share),
            Variable("limit_sigma", "log", str(_LOG_LIMIT_SIGMA), "ln limit_sigma"),
        ]

    def _definition(self) -> FatigueLimitLives:
        return FatigueLimitLives(self, self._variables())
