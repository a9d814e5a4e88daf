"""Bounds read from bootstrap replicates of a life model's location."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from fewlives.errors import UnanswerableError, the_posterior
from fewlives.inference.results.uncertainty import Uncertainty, probit, require_tail
from fewlives.models.families import EXTREME_VALUE
from fewlives.models.life.one_sample import OneSample
from fewlives.models.quantities import Quantity
from fewlives.validate import Array


class Bootstrap(Uncertainty):
    """Replicates of the location, (samples, resamples). As in the papers, bounds hold the spread fixed."""

    has_bounds = True
    definition: OneSample

    def __init__(
        self,
        life: OneSample,
        location: Array,
        spread: Array,
        original: Array,
        corrected: bool,
        sds: Array | None,
        origin: Array | float = 0.0,
    ) -> None:
        """``original`` is the virtual sample's own location and spread; ``sds`` the spread's replicates.

        Locations are measured from each sample's ``origin``, so one row of them can serve a whole batch.
        """
        centre = location.mean(axis=1)
        if life.family == EXTREME_VALUE:
            centre = centre + np.log(np.exp(location - centre[:, None]).mean(axis=1))
        self.location, self.spread, self.original, self.sds = location, spread, original, sds
        self.corrected, self.origin = corrected, origin
        super().__init__(life, life.params((centre + origin)[:, None], spread[:, None]))

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        require_tail(self.location.shape[1], p, "resamples")
        life = self.definition
        if quantity.parameter is not None and quantity.parameter.name == life.spread_name:
            if self.sds is None:
                raise UnanswerableError(
                    f"VASM takes the shape as known, so it has no interval for it. Use {the_posterior()}."
                )
            return self._read(self.sds, self.original[:, 1:], p)

        def at(location: Array, asked: Quantity = quantity) -> Array:
            return life.evaluate(asked, life.params(location, self.spread[:, None]))

        if quantity.kind not in ("density", "hazard"):  # the others rise with the location
            location = self._read(self.location, self.original[:, :1], p) + self.origin
            return life.to_natural(quantity, at(location[:, None])[:, 0])
        origin, results = np.reshape(self.origin, (-1, 1)), []
        for x, share in zip(*np.broadcast_arrays(quantity.x[:, 0], p), strict=True):
            asked = replace(quantity, x=np.full((1, 1), x))
            replicates, original = (
                at(each + origin, asked) for each in (self.location, self.original[:, :1])
            )
            results.append(self._read(replicates, original, np.full(1, share)))
        return life.to_natural(quantity, np.concatenate(results))

    def _read(self, replicates: Array, original: Array, p: Array) -> Array:
        """Several quantiles of one row of replicates, or one quantile of each row."""
        if self.corrected:
            p = ndtr(probit(p) + 2 * probit((replicates <= original).mean(axis=1)))
            if np.minimum(p, 1 - p).min() * replicates.shape[1] < 1:
                raise UnanswerableError(
                    "The bias correction puts this bound beyond the last resample. "
                    "Use interval='percentile', or more resamples."
                )
        if len(replicates) == 1:
            return np.asarray(np.quantile(replicates[0], p))
        positions = np.broadcast_to(p, len(replicates)) * (replicates.shape[1] - 1)
        return np.array([_select(row, at) for row, at in zip(replicates, positions.tolist(), strict=True)])


def _select(values: Array, position: float) -> float:
    """The value at a fractional rank. One partition is several times quicker than a sort."""
    above = min(int(position) + 1, values.size - 1)
    parted = np.partition(values, above)
    return float(parted[above] - (above - position) * (parted[above] - parted[:above].max()))
