"""How a fit holds what it knows of the parameters. Every method answers questions through this."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from fewlives.errors import UnanswerableError, argument, the_posterior
from fewlives.models.definition import Definition
from fewlives.models.distributions import Aged, Distribution, log_age
from fewlives.models.quantities import Params, Quantity, Where
from fewlives.numerics import quantile, solve
from fewlives.validate import Array

_LEAST_TAIL_DRAWS = 5


class Uncertainty:
    """What a method knows of a model's parameters. By itself it is a point estimate with no bound.

    A subclass that gives bounds sets ``has_bounds`` and gives `quantile`. Answers have one entry for each row
    of ``quantity.x``, or one for each sample when a batch was fitted.

    Parameters
    ----------
    definition : Definition
        The generative model, as ``model.definition`` gives it.
    estimate : dict, optional
        Each parameter's value, as a column with one row for each sample. A Weibull scale is held as its
        natural log, under ``log_scale``.

    Examples
    --------
    >>> import fewlives as fl
    >>> estimate = {"mu": np.array([[7.0]]), "sigma": np.array([[0.4]])}
    >>> Uncertainty(fl.Lognormal().definition, estimate).has_bounds
    False
    """

    has_bounds = False
    is_posterior = False
    has_mode = True  # whether `estimate` is a mode or a maximum, and not just typical
    resolution = 1e-3  # the largest step in a log life as a condition changes smoothly
    root_tolerance = 1e-8  # in log life, to which it is worth solving for a condition
    sturdier: "Uncertainty | None" = None  # other bounds, for a question at which these break down
    digits: int | None = None  # how many are worth printing, where Monte Carlo error limits that
    tolerated_noise = 1.1  # past this ratio of the ends of its Monte Carlo range, a bound is warned about

    def __init__(self, definition: Definition, estimate: Params | None = None) -> None:
        self.definition = definition
        if estimate is not None:
            self.__dict__["estimate"] = estimate

    @cached_property
    def estimate(self) -> Params:
        """The single best parameters, as columns: a posterior's mode where it has one."""
        raise NotImplementedError

    def plug_in(self, quantity: Quantity) -> Array:
        return self.definition.to_natural(quantity, self.definition.evaluate(quantity, self.estimate)[:, 0])

    def point(self, quantity: Quantity) -> Array:
        """Give the estimate of a quantity.

        Parameters
        ----------
        quantity : Quantity
            What is asked for, such as the life at several reliabilities. Its ``kind`` says which.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> estimate = {"mu": np.log([[1000.0]]), "sigma": np.array([[0.4]])}
        >>> median_life = Quantity("life", np.array([[0.5]]))
        >>> Uncertainty(fl.Lognormal().definition, estimate).point(median_life).round().tolist()
        [1000.0]
        """
        return self.plug_in(quantity)

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        """Give the value that a quantity falls below with a given probability or confidence.

        Parameters
        ----------
        quantity : Quantity
            What is asked for, such as the life at several reliabilities. Its ``kind`` says which.
        p : array
            The probability for each row of ``quantity.x``. A 95% lower bound has 0.05.

        Returns
        -------
        array

        Examples
        --------
        >>> import fewlives as fl
        >>> known = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives")).inference.uncertainty
        >>> known.quantile(Quantity("life", np.array([[0.9]])), np.array([0.05])).round().tolist()
        [280.0]
        """
        raise UnanswerableError(
            "This method gives a point estimate and no bound. Leave out the confidence, or use "
            f"{the_posterior()}."
        )

    def lower(self, quantity: Quantity, confidence: Array) -> Array:
        return self.quantile(quantity, 1 - confidence)

    def upper(self, quantity: Quantity, confidence: Array) -> Array:
        return self.quantile(quantity, confidence)

    def monte_carlo_range(self, quantity: Quantity, p: float) -> tuple[float, float] | None:
        """Between what values a quantile could lie for its numerical error alone, where it has such."""
        return None

    @property
    def sketch(self) -> "Uncertainty":
        """The same, with no more accuracy than a drawn curve needs."""
        return self

    def typical_draws(self) -> Params | None:
        """About a hundred draws as columns, for a model's checks of its own fit, if they come cheaply."""
        return None

    def not_posterior(self) -> UnanswerableError:
        return UnanswerableError(
            "This method has no posterior, so it has no predictive distribution and no draws for ArviZ. "
            f"Use {the_posterior()}, or ask this fit for life() or reliability()."
        )

    @cached_property
    def nodes(self) -> "Draws":
        """A single posterior as fixed points, for averages that it has no quicker way to."""
        return Draws(self.definition, self.draw(np.random.default_rng(0), 2**15))

    @property
    def posteriors(self) -> list["Uncertainty"]:
        """Those whose most cautious answers are its bounds. The first gives its estimate."""
        if not self.is_posterior:
            raise self.not_posterior()
        return [self]

    def predictive_reliability(self, y: Array, where: Where) -> Array:
        raise self.not_posterior()

    def predictive_log_life(self, reliability: Array, where: Where) -> Array:
        raise self.not_posterior()

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        raise self.not_posterior()

    def cdf(self, quantity: Quantity, value: Array) -> Array:
        """The posterior chance that a parameter, on its unbounded scale, is below each value."""
        raise self.not_posterior()


class Draws(Uncertainty):
    """A posterior that is held as draws, or as weighted points.

    Parameters
    ----------
    definition : Definition
        The generative model, as ``model.definition`` gives it.
    params : dict
        The values of each parameter, with the draws on the first axis.
    weights : array, optional
        The weight of each draw. They add up to 1, and are equal by default.
    mode : dict, optional
        The posterior's mode, where it is known, as `Uncertainty` takes an estimate.

    Examples
    --------
    >>> import fewlives as fl
    >>> params = {"mu": np.random.default_rng(1).normal(7, 0.2, 4000), "sigma": np.full(4000, 0.4)}
    >>> draws = Draws(fl.Lognormal().definition, params)
    >>> draws.size, draws.has_bounds
    (4000, True)
    """

    has_bounds = True
    is_posterior = True

    def __init__(
        self, definition: Definition, params: Params, weights: Array | None = None, mode: Params | None = None
    ) -> None:
        super().__init__(definition, mode)
        self.params, self.weights, self.has_mode = params, weights, mode is not None
        self.size = len(next(iter(params.values())))
        self._row = {name: value[None] for name, value in params.items()}
        self._last: tuple[str, Array] = "", np.zeros(0)

    @cached_property
    def nodes(self) -> "Draws":
        return self

    def _evaluated(self, quantity: Quantity) -> Array:
        """The last quantity's values are kept, since its estimate and bounds are asked for in turn."""
        key, values = self._last
        if key != quantity.key:
            self._last = key, values = quantity.key, self.definition.evaluate(quantity, self._row)
        return values

    def thinned(self, size: int, key: Array) -> "Draws":
        """So many points of equal weight, at even quantiles of ``key``, which has a value for each point."""
        order = np.argsort(key)
        below = np.cumsum(np.full(self.size, 1 / self.size) if self.weights is None else self.weights[order])
        chosen = order[np.searchsorted(below[:-1], (np.arange(size) + 0.5) / size)]
        return Draws(self.definition, {name: value[chosen] for name, value in self.params.items()})

    @cached_property
    def estimate(self) -> Params:
        return {name: np.median(value, axis=1, keepdims=True) for name, value in self._row.items()}

    def typical_draws(self) -> Params | None:
        if self.weights is not None:
            return None
        return {name: value[:: max(1, self.size // 100), None] for name, value in self.params.items()}

    def _blocks(self, rows: int) -> list[slice]:
        step = max(1, 20_000 // self.size)
        return [slice(start, start + step) for start in range(0, rows, step)]

    def point(self, quantity: Quantity) -> Array:
        return self.quantile(quantity, np.full(1, 0.5))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        if self.weights is None:
            require_tail(self.size, p, "draws")
        distinct, row = np.unique(quantity.x[:, 0], return_inverse=True)
        row, p = np.broadcast_arrays(row, p)
        result = np.empty(p.shape)
        for block in self._blocks(distinct.size):
            values = self._evaluated(replace(quantity, x=distinct[block, None]))
            asked = (row >= block.start) & (row < block.stop)
            result[asked] = quantile(values[row[asked] - block.start], p[asked], self.weights)
        return self.definition.to_natural(quantity, result)

    def cdf(self, quantity: Quantity, value: Array) -> Array:
        below = self.definition.evaluate(quantity, self._row) <= value[:, None]
        return np.asarray(np.average(below, axis=1, weights=self.weights))

    def life(self, where: Where, age: Array | float = 0.0) -> Distribution:
        """The distribution of life at each point, on the last axis, of units that have reached an age."""
        life = self.definition.distribution(self._row, where)
        return Aged(life, log_age(age)) if np.any(age) else life

    def predictive_reliability(self, y: Array, where: Where, age: float = 0.0) -> Array:
        with np.errstate(all="ignore"):
            life = self.life(where, age)
            shares = (np.exp(life.log_sf(y[block, None])) for block in self._blocks(y.size))
            return np.concatenate([np.average(share, axis=1, weights=self.weights) for share in shares])

    def predictive_log_life(self, reliability: Array, where: Where, age: float = 0.0) -> Array:
        return np.array([self._first_crossing(r, where, age) for r in reliability])

    def _first_crossing(self, reliability: float, where: Where, age: float) -> float:
        """Predictive reliability need not fall steadily, so scan the draws' own lives before solving."""
        some = {name: value[:, :: max(1, self.size // 400)] for name, value in self._row.items()}
        lives = self.definition.evaluate(Quantity("life", np.array([[reliability]]), where, age=age), some)[0]
        finite = lives[np.isfinite(lives)]
        inner = np.quantile(finite if finite.size else [0.0], np.linspace(0, 1, 17))
        beyond = np.array([0.3, 1, 3, 10, 30, 100, 600])
        y = np.concatenate([inner[0] - beyond[::-1], inner, inner[-1] + beyond])

        crossed = self.predictive_reliability(y, where, age) <= reliability
        first = int(crossed.argmax())
        if first == 0:
            return -np.inf if crossed[0] else np.inf

        low, high = y[first - 1 : first + 1]

        def excess(at: Array) -> Array:
            inside = np.clip(at, low, high)
            share = self.predictive_reliability(inside, where, age)
            return np.asarray(probit(np.array(reliability)) - probit(share) + (at - inside) / (high - low))

        return float(solve(excess, np.array([(low + high) / 2]), high - low, 1e-9)[0])

    def draw(self, rng: np.random.Generator, size: int) -> Params:
        chosen = rng.choice(
            self.size, size, replace=self.weights is not None or size > self.size, p=self.weights
        )
        return {name: value[chosen] for name, value in self.params.items()}


class Chains(Draws):
    """The draws of a Markov chain sampler, which are worth fewer independent ones."""

    digits = 3

    def __init__(self, definition: Definition, draws: Params) -> None:
        """``draws`` are (chain, draw, ...)."""
        self.chains = len(next(iter(draws.values())))
        flat = {name: value.reshape(-1, *value.shape[2:]) for name, value in draws.items()}
        super().__init__(definition, definition.complete(flat))

    def monte_carlo_range(self, quantity: Quantity, p: float) -> tuple[float, float]:
        """Two standard errors either way, from the effective number of draws below the quantile."""
        from arviz_stats.base import array_stats

        values = self._evaluated(quantity)
        below = (values[0] <= quantile(values, np.array([p]))[0]).reshape(self.chains, -1)
        size = self.size if below.all() else float(array_stats.ess(1.0 * below, method="mean"))
        odds = p / (1 - p) * np.exp(np.array([-2, 2]) / np.sqrt(p * (1 - p) * np.fmin(size, self.size)))
        low, high = self.definition.to_natural(quantity, quantile(values, odds / (1 + odds))).tolist()
        return low, high


def open_ended(quantity: Quantity, p: Array, values: Array) -> Array:
    """Quantiles for data that bound life from below only."""
    if quantity.kind in ("density", "hazard"):
        return np.where(p < 0.5, 0.0, values)
    if quantity.parameter is not None and quantity.parameter.name not in ("scale", "mu"):
        return values
    return np.where(p > 0.5, 1.0 if quantity.kind == "reliability" else np.inf, values)


def require_tail(size: int, p: Array, what: str) -> None:
    """Refuse a quantile that rests on almost no draws."""
    tail = float(np.minimum(p, 1 - p).min())
    if tail < 0.5 and size * tail < _LEAST_TAIL_DRAWS - 1e-6:
        raise UnanswerableError(
            f"{size:,} {what} are too few to place a bound with {tail:.2g} beyond it. "
            f"Use {round(10 * _LEAST_TAIL_DRAWS / tail):,} or so in all "
            f"({argument('draws')} counts one chain), or lower the confidence."
        )


def probit(p: Array) -> Array:
    return np.asarray(ndtri(np.minimum(np.maximum(p, 1e-300), 1 - 1e-16)))
