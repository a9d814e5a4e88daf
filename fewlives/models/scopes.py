"""Ways to run a model's definition.

A definition asks a `Scope` for each variable in turn. The scope decides where the value comes from:
a point that an engine tries, a draw from the prior, given values, or a new PyMC variable (in `graph`).
So each prior is written once, for every engine.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fewlives.models.arrays import NUMPY
from fewlives.models.priors import FLAT, AppliedPrior, Location, Prior
from fewlives.models.quantities import Params
from fewlives.models.scales import SCALES, soft_clip, soft_unclip
from fewlives.models.variables import Variable
from fewlives.validate import Array

type Guide = Callable[[], tuple[Any, Any]]
type Default = AppliedPrior | Callable[[], AppliedPrior]


@dataclass(frozen=True)
class Coordinate:
    """A working value as an offset, in standard errors, from where the data and the prior put it.

    The centre and width may depend on earlier variables, which removes the funnel that a small sample
    makes between location and spread. They change the geometry, never the posterior.
    """

    centre: Any
    width: Any
    low: Any
    high: Any
    heavy_tailed: bool

    @classmethod
    def of(cls, guide: Guide, prior: AppliedPrior, heavy_tailed: bool, xp: Any) -> Self:
        centre, precision = guide()
        total = precision + prior.precision
        if prior is not FLAT:
            centre = centre + (prior.centre - centre) * prior.precision / total
        centre = centre if prior.low is None else xp.maximum(centre, prior.low)
        centre = centre if prior.high is None else xp.minimum(centre, prior.high)
        return cls(centre, 1 / xp.sqrt(total), prior.low, prior.high, heavy_tailed)

    def value(self, offset: Any, xp: Any = NUMPY) -> tuple[Any, Any]:
        """The working value, and the log of its slope against the offset."""
        log_slope = xp.log(self.width)
        if self.heavy_tailed:
            offset, log_slope = xp.sinh(offset), log_slope + xp.log(xp.cosh(offset))
        value, bend = soft_clip(self.centre + self.width * offset, self.low, self.high, self.width, xp)
        return value, log_slope + bend

    def offset(self, value: Any, xp: Any = NUMPY) -> Any:
        offset = (soft_unclip(value, self.low, self.high, self.width, xp) - self.centre) / self.width
        return xp.arcsinh(offset) if self.heavy_tailed else offset


class Scope(ABC):
    """Gives a definition the value of each variable, and collects them in ``params``.

    A vector has its own axis first within a definition, and last in ``params``.
    """

    xp: Any = NUMPY

    def __init__(self, variables: Mapping[str, Variable], coords: Mapping[str, Sized]) -> None:
        self.variables, self.coords, self.prefix = variables, coords, ""
        self.params: dict[str, Any] = {}

    def value(
        self,
        name: str,
        guide: Guide,
        default: Default = FLAT,
        location: Location | None = None,
        heavy_tailed: bool = False,
    ) -> Any:
        """A variable's value, as parameter values hold it.

        ``guide`` gives a rough centre and precision of its working value from the data and the variables
        before it. ``default`` is its prior where the user gave none; a function, if it needs the data.
        """
        variable = self.variables[self.prefix + name]
        if isinstance(variable.given, float):
            value = self.fixed(variable, variable.given)
        else:
            given: Prior | None = variable.given
            prior = default if given is None else given.apply(variable.scale, location)
            value = self.free(variable, prior, guide, heavy_tailed)
        self.params[variable.key] = self.xp.moveaxis(value, 0, -1) if variable.dim else value
        return value

    def derive(self, name: str, value: Any) -> Any:
        """Record a parameter that follows from auxiliary variables."""
        self.params[self.prefix + name] = value
        return value

    @contextmanager
    def part(self, prefix: str) -> Iterator[None]:
        """Within this, names are those of one part of a model."""
        self.prefix = prefix
        yield
        self.prefix = ""

    def shape(self, variable: Variable) -> tuple[int, ...]:
        return (len(self.coords[variable.dim]),) if variable.dim else ()

    @abstractmethod
    def fixed(self, variable: Variable, value: float) -> Any: ...

    @abstractmethod
    def free(self, variable: Variable, prior: Default, guide: Guide, heavy_tailed: bool) -> Any: ...


class _Arrays(Scope):
    """Every scalar variable is an array of the shape ``points``."""

    def __init__(
        self, variables: Mapping[str, Variable], coords: Mapping[str, Sized], points: tuple[int, ...]
    ) -> None:
        super().__init__(variables, coords)
        self.points = points
        self.log_priors: Params = {}  # of the user's priors, by variable
        self.log_rest: Any = 0.0  # of the default priors, and of the slopes against the offsets

    def fixed(self, variable: Variable, value: float) -> Array:
        return np.full(self.shape(variable) + self.points, variable.stored(value))

    def _count(self, variable: Variable, log_density: Any, log_slope: Any) -> None:
        log_density, log_slope = (
            np.broadcast_to(each, self.shape(variable) + self.points).sum(axis=0) if variable.dim else each
            for each in (log_density, log_slope)
        )
        if variable.given is None:
            log_slope = log_slope + log_density
        else:
            self.log_priors[variable.label] = log_density
        self.log_rest = self.log_rest + log_slope

    @staticmethod
    def _stored(variable: Variable, working: Array) -> Any:
        return working if variable.logged else SCALES[variable.scale].natural(working, NUMPY)


class AtOffsets(_Arrays):
    """The variables at points that an engine tries. ``offsets`` has one entry a free variable first."""

    def __init__(
        self, variables: Mapping[str, Variable], coords: Mapping[str, Sized], offsets: Array, by_data: bool
    ) -> None:
        super().__init__(variables, coords, offsets.shape[1:])
        self.offsets, self.used, self.by_data = offsets, 0, by_data

    def free(self, variable: Variable, prior: Default, guide: Guide, heavy_tailed: bool) -> Any:
        prior, first = prior() if callable(prior) else prior, self.used
        self.used += (self.shape(variable) or (1,))[0]
        offset = self.offsets[first : self.used] if variable.dim else self.offsets[first]
        # A faint pull remains, for a variable of which the data say nothing.
        faint = self.by_data and variable.given is not None
        pull = replace(prior, precision=1e-6 * prior.precision) if faint else prior
        working, log_slope = Coordinate.of(guide, pull, heavy_tailed, NUMPY).value(offset)
        self._count(variable, 0.0 if prior is FLAT else prior.log_density(working), log_slope)
        return self._stored(variable, working)


class AtValues(_Arrays):
    """The densities at given parameter values. Without data, only those of the user's priors."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        coords: Mapping[str, Sized],
        points: tuple[int, ...],
        values: Params,
        with_data: bool,
    ) -> None:
        super().__init__(variables, coords, points)
        self.values, self.with_data = values, with_data
        self.offsets: list[Array] = []

    def free(self, variable: Variable, prior: Default, guide: Guide, heavy_tailed: bool) -> Any:
        value = np.moveaxis(self.values[variable.key], -1, 0) if variable.dim else self.values[variable.key]
        if variable.given is None and not self.with_data:
            return value
        prior, log_slope = prior() if callable(prior) else prior, 0.0
        working = value if variable.logged else SCALES[variable.scale].working(value, NUMPY)
        if self.with_data:
            coordinate = Coordinate.of(guide, prior, heavy_tailed, NUMPY)
            self.offsets.append(coordinate.offset(working))
            log_slope = coordinate.value(self.offsets[-1])[1]
        self._count(variable, prior.log_density(working), log_slope)
        return value


class FromPrior(_Arrays):
    """Draws from the priors. One that is improper, or needs data where there are none, gives NaN."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        coords: Mapping[str, Sized],
        rng: np.random.Generator,
        size: int,
        with_data: bool,
    ) -> None:
        super().__init__(variables, coords, (size,))
        self.rng, self.with_data = rng, with_data

    def free(self, variable: Variable, prior: Default, guide: Guide, heavy_tailed: bool) -> Any:
        shape = self.shape(variable) + self.points
        if callable(prior):
            prior = prior() if self.with_data else FLAT
        if prior.quantile is None:
            return np.full(shape, np.nan)
        shares = np.clip(self.rng.random(shape), 1e-12, 1 - 1e-12)
        return self._stored(variable, prior.quantile(shares, *prior.arguments))
