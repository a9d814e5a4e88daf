"""An exact posterior: the location's conditional distribution, averaged over the spread."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fewlives.errors import UnanswerableError
from fewlives.inference.engines.exact.conditionals import Conditional
from fewlives.inference.engines.exact.quadrature import Axis, Grid
from fewlives.inference.results.uncertainty import Uncertainty, probit
from fewlives.models.definition import Definition
from fewlives.models.distributions import LogLocationScale
from fewlives.models.priors import Prior
from fewlives.models.priors.base import search_start
from fewlives.models.quantities import Quantity, Where
from fewlives.models.scales import soft_clip, soft_unclip
from fewlives.numerics import solve
from fewlives.validate import Array

_FINEST = 8  # each level halves the step
_SMOOTH = 2  # the level at which sinc interpolation is as accurate as the averages

type Answer = Callable[["Mixture", Grid, Array, Array], tuple[Array, Array]]


class Mixture(Uncertainty):
    """A subclass gives the conditional; this class turns it into quantiles of any quantity."""

    has_bounds = True
    is_posterior = True

    def __init__(self, definition: Definition, log_spread_prior: float | Prior | None, guess: Array) -> None:
        super().__init__(definition)
        self.log_spread_prior, self.guess = log_spread_prior, guess
        # The grids run over the whole line, which a prior with limits maps into them.
        self._limits = log_spread_prior.clip if isinstance(log_spread_prior, Prior) else (None, None, 1.0)
        self._grids: dict[int, Grid] = {}

    def given(self, spread: Array, rough: bool = False) -> Conditional:
        raise NotImplementedError

    def focus(self, given: Conditional, quantity: Quantity) -> Conditional:
        """The conditional of the location that a question is about."""
        return given

    def spread_power(self, quantity: Quantity) -> int:
        """k, if the quantity is the parameter spread**k; otherwise 0."""
        raise NotImplementedError

    def take(self, samples: Array) -> Self:
        """Part of a batch."""
        raise NotImplementedError

    def _at(self, t: Array, rough: bool = False) -> tuple[Conditional, Array]:
        """The conditional and the log posterior density at points of the line."""
        prior, (s, bend) = self.log_spread_prior, soft_clip(t, *self._limits)
        given = self.given(np.exp(s), rough)
        return given, given.log_mass + prior.log_density(s) + bend if isinstance(
            prior, Prior
        ) else given.log_mass

    def _log_spread(self, u: Array) -> Array:
        return np.asarray(soft_clip(self.axis.log_spread(u), *self._limits)[0])

    @cached_property
    def axis(self) -> Axis:
        guess = self.guess
        if isinstance(self.log_spread_prior, Prior):
            guess = search_start(self.log_spread_prior, guess)
        with np.errstate(all="ignore"):
            return Axis.find(lambda t: self._at(t, rough=True)[1], guess)

    def grid(self, level: int) -> Grid:
        prior = self.log_spread_prior
        level = 0 if isinstance(prior, float) else level
        if level not in self._grids:
            u = np.zeros((len(self.guess), 1)) if isinstance(prior, float) else self.axis.u(64 * 2**level + 1)
            with np.errstate(all="ignore"):
                given, log_density = self._at(
                    u + prior if isinstance(prior, float) else self.axis.log_spread(u)
                )
                weights = np.exp(log_density - log_density.max(axis=1, keepdims=True)) * np.cosh(u)
            self._grids[level] = Grid(u, weights / weights.sum(axis=1, keepdims=True), given)
        return self._grids[level]

    @property
    def is_computable(self) -> bool:
        return bool(np.isfinite(self.grid(0).weights).all())

    def _settle(self, quantity: Quantity, answer: Answer, x: Array, p: Array, level: int = 0) -> Array:
        """Answer on finer and finer grids, for just the rows that need them."""
        x, p = np.broadcast_arrays(x, p, self.guess)[:2]
        grid = self.grid(level)
        block = len(x) if len(self.guess) > 1 else max(1, 100_000 // grid.u.shape[1])
        grid = replace(grid, given=self.focus(grid.given, quantity))
        with np.errstate(all="ignore"):
            parts = [answer(self, grid, x[i : i + block], p[i : i + block]) for i in range(0, len(x), block)]
        value, settled = map(np.concatenate, zip(*parts, strict=True))
        rough = ~settled & ~np.isnan(value)
        if rough.any() and level < _FINEST:
            part = self.take(rough) if len(self.guess) > 1 else self
            value[rough] = part._settle(quantity, answer, x[rough], p[rough], level + 1)
        elif quantity.kind not in ("reliability", "density", "hazard"):
            # Those three stay rough only hundreds of spreads out in a tail, where z keeps three digits.
            value[rough] = np.nan
        return np.asarray(value)

    def _below(self, given: Conditional, quantity: Quantity) -> Callable[[Array], Array]:
        """At each node, the chance that the quantity is below a value: a condition on the location."""
        family, spread, y = self.definition.link, given.spread, quantity.x
        if quantity.age:
            return self._below_at_age(given, quantity)
        match quantity.kind:
            case "parameter":
                return given.cdf
            case "life" | "mean_life":
                offset = quantity.on(LogLocationScale(family, np.zeros(1), spread), family)
                return lambda value: given.cdf(value - offset)
            case "reliability":
                return lambda value: given.cdf(y + value * spread)
            case "hazard":
                return lambda value: (
                    1 - given.cdf(y - spread * family.z_at_hazard(value + y + np.log(spread)))
                )

        def outside(value: Array) -> Array:
            low, high = family.z_at_density(value + y + np.log(spread))
            return np.asarray(1 - given.cdf(y - spread * low) + given.cdf(y - spread * high))

        return outside

    def _below_at_age(self, given: Conditional, quantity: Quantity) -> Callable[[Array], Array]:
        """With a rising hazard in z, the chance to last from an age to a time rises with the location."""
        family, spread, start = self.definition.link, given.spread, np.log(quantity.age)

        def below(y: Array, log_sf: Array) -> Array:
            width = np.maximum((y - start) / spread, 1e-14)
            z = family.z_at_age(width, np.clip(log_sf, -1e5, -1e-200) + 0 * width)
            return np.where(y > start, given.cdf(start - spread * z), 0.0)

        if quantity.kind == "life":
            return lambda value: below(value, np.log(quantity.x))
        return lambda value: below(quantity.x, family.log_sf(-value))

    def point(self, quantity: Quantity) -> Array:
        return self.quantile(quantity, np.full(1, 0.5))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        if quantity.use is not None:  # it takes two locations at once
            return self.nodes.quantile(quantity, p)
        if power := self.spread_power(quantity):
            return np.asarray(np.exp(power * self._log_spread_quantile(p if power > 0 else 1 - p)))
        family = self.definition.link

        def answer(mixture: Mixture, grid: Grid, x: Array, p: Array) -> tuple[Array, Array]:
            asked, peak, target = replace(quantity, x=x[:, None]), grid.peak, probit(p)
            below = mixture._below(grid.given, asked)
            stretch = np.exp(mixture.axis.width / 2) if grid.u.shape[1] > 1 else 1.0
            nearby = LogLocationScale(
                family, peak.centre + peak.width * [0, 1, 0], peak.spread * stretch ** np.array([0, 0, 1])
            )
            rough = nearby.location + 0 * asked.x if asked.kind == "parameter" else asked.on(nearby, family)
            rough = np.clip(rough, -1e6, 1e6)
            if asked.age:  # a unit that is long overdue shows no spread of answers to take a scale from
                rough[:, 1] += 1e-6
            scale = np.hypot(rough[:, 1] - rough[:, 0], rough[:, 2] - rough[:, 0]) + 1e-12 * (
                1 + np.abs(rough[:, 0])
            )
            chances = np.empty(0)  # at each node, for the last value tried

            def excess(value: Array) -> Array:
                nonlocal chances
                chances = below(value[:, None])
                return np.asarray(probit(grid.average(chances)) - target)

            value = solve(excess, rough[:, 0] + scale * target, scale, 1e-8)
            tolerance = (1e-4 if asked.kind == "density" else 3e-5) * np.minimum(p, 1 - p)
            settled = grid.accurate(chances, tolerance)
            if asked.kind == "reliability":
                settled |= np.abs(np.exp(family.log_sf(-0.7 * value)) - 0.5) > 0.5 - 1e-15
            elif asked.kind in ("density", "hazard"):
                settled |= value + x < -100
            elif asked.kind != "parameter":
                settled |= np.abs(value) > 1000  # 0 or infinity as a float
            return value, settled

        return self.definition.to_natural(quantity, self._settle(quantity, answer, quantity.x[:, 0], p))

    def _log_spread_quantile(self, p: Array) -> Array:
        if isinstance(self.log_spread_prior, float):
            return np.full(np.broadcast_shapes(p.shape, self.guess.shape), self.log_spread_prior)
        grid, target = self.grid(_SMOOTH), probit(p)
        u = solve(lambda u: probit(grid.cdf(u)) - target, 0 * target + 0 * self.guess, 0.4, 1e-9)
        return self._log_spread(u[:, None])[:, 0]

    def cdf(self, quantity: Quantity, value: Array) -> Array:
        grid = self.grid(_SMOOTH)
        if power := self.spread_power(quantity):
            t = power * value if self._limits[:2] == (None, None) else self._unclipped(power * value)
            below = grid.cdf(np.arcsinh((t - self.axis.centre[:, 0]) / self.axis.width[:, 0]))
            return below if power > 0 else 1 - below
        with np.errstate(all="ignore"):
            return grid.average(self._below(self.focus(grid.given, quantity), quantity)(value[:, None]))

    def _unclipped(self, s: Array) -> Array:
        low, high, softness = self._limits
        with np.errstate(divide="ignore"):
            return np.asarray(soft_unclip(np.clip(s, low, high), low, high, softness))

    def predictive_reliability(self, y: Array, where: Where) -> Array:
        def answer(_: Mixture, grid: Grid, y: Array, __: Array) -> tuple[Array, Array]:
            failing = grid.given.failing(y[:, None])
            share = np.clip(grid.average(failing), 0, 1)
            return 1 - share, grid.accurate(failing, 3e-5 * np.minimum(share, 1 - share) + 1e-10)

        return self._settle(Quantity("reliability", where=where), answer, y, y)

    def predictive_log_life(self, reliability: Array, where: Where) -> Array:
        def answer(_: Mixture, grid: Grid, r: Array, __: Array) -> tuple[Array, Array]:
            peak, target = grid.peak, probit(1 - r)
            start = LogLocationScale(self.definition.link, peak.centre, peak.spread).log_life(r[:, None])[
                :, 0
            ]
            scale = np.hypot(peak.spread, peak.width)[:, 0]
            y = solve(
                lambda y: probit(grid.average(grid.given.failing(y[:, None]))) - target, start, scale, 1e-9
            )
            return y, grid.accurate(grid.given.failing(y[:, None]), 3e-5 * np.minimum(r, 1 - r))

        return self._settle(Quantity("life", where=where), answer, reliability, reliability)

    def spread_at(self, shares: Array) -> Array:
        """Quantiles of the spread of a single sample, quickly and to about five digits."""
        if isinstance(self.log_spread_prior, float):
            return np.full(shares.shape, np.exp(self.log_spread_prior))
        if not self.is_computable:
            raise UnanswerableError("This posterior spreads too far to draw from. Fit with a narrower prior.")
        u, cdf = self.grid(_SMOOTH).table()
        return np.exp(self._log_spread(np.interp(shares, cdf, u)[None])).ravel()

    def location_at(self, quantity: Quantity, spread: Array, shares: Array) -> Array:
        """Quantiles of the location at each spread, interpolated between the grid's nodes."""
        given = self.focus(self.grid(_SMOOTH).given, quantity)
        nodes = given.spread[0]
        position = np.interp(spread, nodes, np.arange(nodes.size))
        low = position.astype(int)
        ends = given.select(
            (np.zeros((1, 1), dtype=int), np.stack([low, np.minimum(low + 1, nodes.size - 1)]))
        )
        with np.errstate(all="ignore"):
            left, right = ends.ppf(shares[None])
        return np.asarray(left + (position - low) * (right - left))
