"""A slow posterior of a life model on a plain 2-D grid. It shares no numerical code with the package."""

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import fewlives as fl

POINTS = 401


def log_normal_prior(given):
    low, high = np.log([given.lower, given.upper])
    return stats.norm((low + high) / 2, (high - low) / 2 / stats.norm.ppf((1 + given.mass) / 2))


def zoom(log_density, low, high, passes):
    """Narrow each row's window to where its density is within exp(-30) of its peak."""
    rows, size = np.arange(len(low)), 61
    for _ in range(passes):
        x = np.linspace(low, high, size, axis=1)
        values = log_density(x)
        inside = values >= values.max(axis=1, keepdims=True) - 30
        low = x[rows, np.maximum(inside.argmax(axis=1) - 1, 0)]
        high = x[rows, np.minimum(size - inside[:, ::-1].argmax(axis=1), size - 1)]
    return low, high


class BruteForce:
    """For a Weibull or lognormal whose location is free or has a prior."""

    def __init__(self, model, data, nodes=POINTS):
        self.data, self.weibull = data, isinstance(model, fl.Weibull)
        self.noise = stats.gumbel_l if self.weibull else stats.norm
        self.prior, spread = (model.scale, model.shape) if self.weibull else (model.mu, model.sigma)
        power = -1 if self.weibull else 1

        def log_prior(s):
            return 0.0 if spread is None else log_normal_prior(spread).logpdf(power * s)

        def marginal(s):
            return (self.slices(np.exp(s[0]), 61)[0] + log_prior(s[0]))[None]

        with np.errstate(all="ignore"):
            if isinstance(spread, float):
                s, prior = np.array([power * np.log(spread)]), 0.0
            else:
                low, high = zoom(marginal, np.array([-18.0]), np.array([22.0]), 2)
                s = np.linspace(low[0], high[0], nodes)
                prior = log_prior(s)
            self.spread = np.exp(s)
            log_mass, self.location, self.density = self.slices(self.spread, POINTS)
        weights = np.exp(log_mass + prior - np.max(log_mass + prior))
        self.weights = weights / weights.sum()
        self.pieces = CubicSpline(np.arange(POINTS), self.density, axis=1).antiderivative().c

    def log_density(self, location, spread):
        noise, total = self.noise, 0.0
        for lower, upper, count in zip(self.data.lower, self.data.upper, self.data.count, strict=True):
            low, high = ((np.log(end) - location) / spread for end in (lower, upper))
            if lower == upper:
                term = noise.logpdf(low) - np.log(spread)
            elif upper == np.inf:
                term = noise.logsf(low)
            else:
                early = noise.logcdf(high) + np.log(-np.expm1(noise.logcdf(low) - noise.logcdf(high)))
                late = noise.logsf(low) + np.log(-np.expm1(noise.logsf(high) - noise.logsf(low)))
                width = np.log(upper / lower) / spread
                narrow = noise.logpdf((low + high) / 2) + np.log(width)
                term = np.where(width < 1e-6, narrow, np.where(low > 0, late, early))
            total = total + count * term
        if isinstance(self.prior, fl.Conjugate):
            z, a = (np.log(self.prior.scale) - location) / spread, self.prior.failures
            total = total + stats.loggamma(a).logpdf(z + np.log(a)) - np.log(spread)
        elif isinstance(self.prior, fl.Range):
            total = total + log_normal_prior(self.prior).logpdf(location)
        elif isinstance(self.prior, fl.Normal):
            total = total + stats.norm(self.prior.mean, self.prior.sd).logpdf(location)
        return np.where(np.isnan(total), -np.inf, total)

    def slices(self, spread, points):
        """At each spread: the log of the mass, the locations, and their weights."""
        y = np.log(self.data.time)
        low, high = zoom(
            lambda x: self.log_density(x, spread[:, None]),
            y.min() - 8 - 45 * spread,
            y.max() + 8 + 45 * spread,
            6,
        )
        location = np.linspace(low, high, points, axis=1)
        values = self.log_density(location, spread[:, None])
        top = np.maximum(values.max(axis=1, keepdims=True), -1e300)
        density = np.exp(values - top)
        total = np.maximum(density.sum(axis=1), 1e-300)
        return top[:, 0] + np.log(total * (high - low)), location, density / total[:, None]

    def below(self, location):
        """The chance that the location is below a limit that may differ by spread."""
        first, last = self.location[:, 0], self.location[:, -1]
        position = np.clip((location - first) / (last - first), 0, 1) * (POINTS - 1)
        cell = np.minimum(position.astype(int), POINTS - 2)
        return np.polyval(self.pieces[:, cell, np.arange(cell.size)], position - cell) @ self.weights

    def log_quantile(self, offset, p):
        """Of location + offset."""
        return brentq(lambda x: self.below(x - offset) - p, -1e6, 1e6, xtol=1e-10)

    def life(self, reliability, confidence):
        return np.exp(self.log_quantile(self.spread * self.noise.isf(reliability), 1 - confidence))

    def reliability(self, time, confidence):
        z = brentq(lambda z: self.below(np.log(time) - z * self.spread) - (1 - confidence), -1e6, 1e6)
        return self.noise.sf(z)

    def spread_below(self, spread):
        cdf = CubicSpline(np.log(self.spread), self.weights).antiderivative()
        return cdf(np.log(spread)) / cdf(np.log(self.spread[-1]))

    def predictive_reliability(self, time):
        with np.errstate(over="ignore"):
            surviving = self.noise.sf((np.log(time) - self.location) / self.spread[:, None])
        return (surviving * self.density).sum(axis=1) @ self.weights
