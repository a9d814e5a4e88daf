"""Pieces of the PyMC graphs. Importing this module imports PyMC."""

from collections.abc import Callable, Mapping
from math import sqrt
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.graph.traversal import ancestors

from fewlives.errors import UnanswerableError
from fewlives.models import likelihood
from fewlives.models.arrays import NUMPY, Namespace
from fewlives.models.distributions import Aged, Distribution, LogLocationScale
from fewlives.models.families import Family
from fewlives.models.priors import AppliedPrior
from fewlives.models.scales import SCALES, ScaleName
from fewlives.models.scopes import Coordinate, Default, Guide, Scope
from fewlives.models.variables import Variable
from fewlives.validate import Array

# Every branch of a `where` gets an argument at which it is finite: one NaN would spoil the gradient.


def _log_ndtr(z: Any) -> Any:
    above, below = pt.maximum(-z, 1.0), pt.minimum(-z, 1.0)
    far = pt.log(pt.erfcx(above / sqrt(2)) / 2) - above**2 / 2
    return pt.where(z < -1, far, pt.log1p(-pt.erfc(-below / sqrt(2)) / 2))


def _cases(kind: Any, functions: Mapping[int, Callable[..., Any]], z: Any, *others: Any) -> Any:
    result: Any = 0.0
    for code, function in functions.items():
        chosen = pt.eq(kind, code)
        result = pt.where(chosen, function(pt.where(chosen, z, 0.0), *others), result)
    return result


TENSORS: Any = Namespace(
    pt,
    log_ndtr=_log_ndtr,
    logsumexp=lambda values, axis: pm.math.logsumexp(values, axis=axis, keepdims=False),
    pick=lambda values, index: values[index],
    take=lambda values, index: pt.as_tensor(values)[index],
    cases=_cases,
)


def _tensor(value: Any) -> Any:
    return pt.as_tensor(np.float64(value) if isinstance(value, int | float) else value)


class _Standardised(Transform):  # type: ignore[misc]
    """Lets a sampler move in a `Coordinate`, while the variable itself is the named parameter."""

    name, ndim_supp = "offset", 0

    def __init__(self, scale: ScaleName, limited: tuple[bool, bool], heavy_tailed: bool) -> None:
        self.scale, self.limited, self.heavy_tailed = scale, limited, heavy_tailed

    def _coordinate(self, inputs: tuple[Any, ...]) -> Coordinate:
        centre, width, *ends = inputs[-4:]
        low, high = (end if limited else None for end, limited in zip(ends, self.limited, strict=True))
        return Coordinate(centre, width, low, high, self.heavy_tailed)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self._coordinate(inputs).offset(SCALES[self.scale].working(value, TENSORS), TENSORS)

    def backward(self, offset: Any, *inputs: Any) -> Any:
        return SCALES[self.scale].natural(self._coordinate(inputs).value(offset, TENSORS)[0], TENSORS)

    def log_jac_det(self, offset: Any, *inputs: Any) -> Any:
        working, log_slope = self._coordinate(inputs).value(offset, TENSORS)
        return pt.zeros_like(offset) + log_slope + SCALES[self.scale].log_slope(working, TENSORS)


class InGraph(Scope):
    """Adds each variable to the PyMC model in context: as data if it is fixed, else as a random variable."""

    xp = TENSORS

    def fixed(self, variable: Variable, value: float) -> Any:
        return variable.stored(pm.Data(variable.label, value), TENSORS) * np.ones(self.shape(variable))

    def derive(self, name: str, value: Any) -> Any:
        return super().derive(name, pm.Deterministic(self.prefix + name, value))

    def free(self, variable: Variable, prior: Default, guide: Guide, heavy_tailed: bool) -> Any:
        applied: AppliedPrior = prior() if callable(prior) else prior
        at, scale, label = (
            Coordinate.of(guide, applied, heavy_tailed, TENSORS),
            variable.scale,
            variable.label,
        )
        transform = _Standardised(scale, (at.low is not None, at.high is not None), heavy_tailed)
        density, quantile = applied.density, applied.quantile  # these hold no tensors, and so can be pickled

        def logp(value: Any, *inputs: Any) -> Any:
            working = SCALES[scale].working(value, TENSORS)
            total = density(working, TENSORS, *inputs[:-4]) - SCALES[scale].log_slope(working, TENSORS)
            for limited, beyond in zip(
                transform.limited, (inputs[-2] - working, working - inputs[-1]), strict=True
            ):
                total = pt.where(beyond > 1e-9 * inputs[-3], -np.inf, total) if limited else total
            return total

        def random(*inputs: Any, rng: Any = None, size: Any = None) -> Any:
            if quantile is None:
                raise UnanswerableError(
                    f"Nothing can be drawn from the improper prior on {label}. Give it a prior, or set it "
                    "with pm.do."
                )
            shares = rng.random(size or np.broadcast_shapes(*map(np.shape, inputs)))
            return SCALES[scale].natural(quantile(shares, *inputs[:-4]), NUMPY)

        def support_point(rv: Any, size: Any, *inputs: Any) -> Any:
            return transform.backward(pt.zeros_like(rv), *inputs)

        ends = (0.0 if end is None else end for end in (at.low, at.high))
        value = pm.CustomDist(
            label,
            *map(_tensor, (*applied.arguments, at.centre, at.width, *ends)),
            logp=logp,
            random=random,
            support_point=support_point,
            default_transform=transform,
            dims=variable.dim,
        )
        return pm.Deterministic(variable.key, pt.log(value), dims=variable.dim) if variable.logged else value


def observe_log_life(name: str, family: Family, location: Any, spread: Any, rows: dict[str, Any]) -> None:
    """Observed log lives, whose predictive draws are uncensored."""
    keys = [key for key in likelihood.DETAILS if key in rows]

    def logp(value: Any, location: Any, spread: Any, *censoring: Any) -> Any:
        own = {"log_time": value, **dict(zip(keys, censoring, strict=True))}
        return likelihood.log_likelihood(family, location, spread, own, TENSORS)

    def random(location: Any, spread: Any, *censoring: Any, rng: Any = None, size: Any = None) -> Any:
        own = dict(zip(keys, censoring, strict=True))
        life: Distribution = LogLocationScale(family, location, spread)
        if "log_entry" in own:
            life = Aged(life, np.where(own["entered_late"], own["log_entry"], -np.inf))
        return life.draw(rng, size or np.shape(own["censoring"]))

    censoring = (rows[key] for key in keys)
    pm.CustomDist(name, location, spread, *censoring, logp=logp, random=random, observed=rows["observed"])


def log_likelihood_at(model: Any, data: Any, draws: Mapping[str, Array]) -> Array | None:
    """A model's likelihood in PyMC, with its named variables set to each draw; None if more is unknown."""
    named = {name: draws[name] for name in model.definition.variables()}
    fixed = pm.do(model.to_pymc(data), {name: value[0] for name, value in named.items()})
    total = fixed.observedlogp + fixed.potentiallogp
    if set(fixed.value_vars) & set(ancestors([total])):
        return None
    evaluate, totals = pytensor.function([], total, mode="FAST_COMPILE"), []
    for values in zip(*named.values(), strict=True):
        pm.set_data(dict(zip(named, values, strict=True)), fixed)
        totals.append(float(evaluate()))
    return np.array(totals)
