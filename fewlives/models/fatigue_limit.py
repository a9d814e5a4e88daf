"""The random fatigue-limit model of Pascual and Meeker (1999), with the limit integrated out."""

from dataclasses import dataclass
from math import log
from typing import Any, Self

import numpy as np
from scipy.special import logit

from fewlives.data import SNData
from fewlives.errors import UnanswerableError
from fewlives.models.base import Likelihood, Parameter, Params, Where
from fewlives.models.basquin import Basquin
from fewlives.models.distributions import Distribution
from fewlives.models.families import NORMAL
from fewlives.models.priors import Normal
from fewlives.models.sn import SNModel, summed
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())

# None of these depends on the units of stress or life. The mid stress is the failures' geometric mean.
_PRIORS = {
    "log_steepness": ("ln of the curve's log-log steepness at the mid stress", Normal(log(10), 1.2)),
    "log_sigma": ("ln sigma", Normal(log(0.3), 1.0)),
    "limit_share": ("logit of the median limit over the mid stress", Normal(0.0, 1.5)),
    "log_limit_sigma": ("ln limit_sigma", Normal(log(0.05), 1.0)),
}


def _nodes(xp: Any, params: Params, y: Any, stress: Any) -> tuple[Any, Any]:
    """At each Gauss-Hermite node: the normal score of failing by ``y``, and the log of its slope in y.

    Life has two random parts. Integrating over the one that moves life less, and taking the other
    in closed form, keeps the integrand smooth however unequal they are.
    """
    b0, m, sigma, mu, tau = (
        params[name][..., None] for name in ("intercept", "slope", "sigma", "limit_mu", "limit_sigma")
    )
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


@dataclass(frozen=True, repr=False)
class RandomFatigueLimit(SNModel):
    """ln(life) = intercept + slope * ln(stress - limit) + sigma * z, with a lognormal limit a specimen.

    ln(limit) has mean ``limit_mu`` and deviation ``limit_sigma``. A specimen below its limit never fails.
    """

    @property
    def adaptation(self) -> str:
        return "low_rank"

    def formula(self) -> str:
        return (
            "Random fatigue limit: ln(life) = intercept + slope·ln(stress − limit) + sigma·z, "
            "with z standard normal and ln(limit) ~ Normal(limit_mu, limit_sigma)"
        )

    def parameters(self) -> list[Parameter]:
        names = ("intercept", "slope", "sigma", "limit_mu", "limit_sigma")
        return [Parameter(name, "log" if "sigma" in name else "linear") for name in names]

    def priors(self, data: SNData) -> dict[str, str]:
        return {"ln life at the mid stress": "flat"} | {
            label: str(prior) for label, prior in _PRIORS.values()
        }

    def bind(self, data: Any) -> Self:
        super().bind(data)
        self.require_failure(data)
        return self

    def require_proper(self, data: SNData) -> None:
        if np.unique(data.stress[data.failed]).size < 3 or data.failures < 6:
            raise UnanswerableError(
                "A fatigue limit shows only as a bend in the curve, which takes six or more failures "
                "over three or more stress levels. Test more, or use Basquin."
            )
        line = Basquin().regress(data)
        if line.estimate[1] >= 0:
            raise UnanswerableError("In these data life does not fall as stress rises. Check the columns.")

    def doubts(self, data: SNData) -> list[str]:
        if data.failed.all():
            return ["There is no run-out, so the fatigue limit rests on the bend of the curve alone."]
        return []

    def distribution(self, params: Params, where: Where) -> _Life:
        return _Life(params, self.stress(where))

    def draw(self, params: Params, stress: Array, rng: np.random.Generator) -> Array:
        z, u = rng.standard_normal((2, *np.broadcast_shapes(params["sigma"].shape, stress.shape)))
        excess = np.maximum(stress - np.exp(params["limit_mu"] + params["limit_sigma"] * u), 0.0)
        with np.errstate(divide="ignore"):
            return np.asarray(params["intercept"] + params["slope"] * np.log(excess) + params["sigma"] * z)

    def log_likelihood(self, params: Params, data: SNData) -> Array:
        y, failed = np.log(data.cycles), data.failed
        result = np.empty(np.broadcast_shapes(params["sigma"].shape, y.shape))
        result[..., failed] = _Life(params, data.stress[failed]).log_pdf(y[failed])
        result[..., ~failed] = _Life(params, data.stress[~failed]).log_sf(y[~failed])
        return result

    def likelihood(self, data: SNData) -> Likelihood:
        self.require_proper(data)
        inputs, line = self.pymc_inputs(data), Basquin().regress(data)
        share = logit(0.75 * data.stress[data.failed].min() / np.exp(inputs["log_mid_stress"]))
        start = [inputs["mean_log_time"], log(-line.estimate[1]), log(0.7 * line.sigma), share, log(0.04)]

        def params(theta: Array) -> Params:
            return _natural(np, inputs["log_mid_stress"], *np.moveaxis(theta, -1, 0))

        return summed(self, data, np.array([start]), np.full((1, 5), 0.1), params)

    def pymc_inputs(self, data: SNData) -> dict[str, Array]:
        y = np.log(data.cycles)
        return {
            "log_time": y,
            "failed": 1.0 * data.failed,
            "stress": data.stress,
            "mean_log_time": np.asarray(y[data.failed].mean()),
            "log_mid_stress": np.asarray(np.log(data.stress[data.failed]).mean()),
        }

    def pymc_graph(self, inputs: dict[str, Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from fewlives.models import graph

        names = self.variables()
        priors = {name: prior for name, (_, prior) in _PRIORS.items()}
        steepness, share = (
            pm.Normal(name, priors[name].mean, priors[name].sd) for name in ("log_steepness", "limit_share")
        )

        # The data fix the total scatter at the mid stress, and say little of how its two parts share it.
        def place(offset: Any, log_ratio: Any, leverage: Any) -> tuple[Any, Any]:
            log_sigma = priors["log_sigma"].mean + offset - pt.softplus(-2 * log_ratio) / 2
            log_tau = log_sigma - log_ratio - leverage
            density = priors["log_sigma"].log_density(log_sigma) + priors["log_limit_sigma"].log_density(
                log_tau
            )
            return (log_sigma, log_tau), density

        log_sigma, log_tau = graph.mapped(
            "scatter", place, pm.Flat("log_scatter_ratio"), steepness - pt.softplus(-share)
        )
        level = inputs["mean_log_time"] + pm.Flat("level_offset")
        params = _natural(pt, inputs["log_mid_stress"], level, steepness, log_sigma, share, log_tau)

        def logp(y: Any, stress: Any, failed: Any, *values: Any) -> Any:
            score, log_slope = _nodes(pt, dict(zip(names, values, strict=True)), y, stress)
            run_outs = pt.nonzero(pt.eq(failed, 0))[0]  # the costly error function is for these rows only
            terms = (graph.log_pdf(NORMAL, score) + log_slope)[run_outs].set(
                graph.log_sf(NORMAL, score[run_outs])
            )
            return pm.math.logsumexp(terms + _LOG_WEIGHTS, axis=-1, keepdims=False)

        def random(stress: Array, _: Array, *values: Array, rng: Any = None, size: Any = None) -> Array:
            return self.draw(dict(zip(names, values, strict=True)), stress, rng)

        named = [pm.Deterministic(name, params[name]) for name in names]
        pm.CustomDist(
            "log_life",
            inputs["stress"],
            inputs["failed"],
            *named,
            logp=logp,
            random=random,
            observed=inputs["log_time"],
        )


def _natural(
    xp: Any, log_mid: Any, level: Any, log_steepness: Any, log_sigma: Any, share: Any, log_tau: Any
) -> Params:
    """The paper's parameters, from coordinates that the data determine nearly independently."""
    log_excess_share = -xp.log1p(xp.exp(share))
    slope = -xp.exp(log_steepness + log_excess_share)
    return {
        "intercept": level - slope * (log_mid + log_excess_share),
        "slope": slope,
        "sigma": xp.exp(log_sigma),
        "limit_mu": log_mid - xp.log1p(xp.exp(-share)),
        "limit_sigma": xp.exp(log_tau),
    }
