"""Bounds that are put together from those of several posteriors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fewlives.inference.results.uncertainty import Uncertainty, open_ended
from fewlives.models.definition import Definition
from fewlives.models.quantities import Params, Quantity
from fewlives.validate import Array


class Envelope(Uncertainty):
    """The most cautious of the members' bounds on each side, around the estimate of ``centre``."""

    has_bounds = True
    has_mode = False

    def __init__(self, definition: Definition, centre: Uncertainty, members: Sequence[Uncertainty]) -> None:
        super().__init__(definition)
        self.centre, self.members = centre, members
        self.resolution, self.root_tolerance = centre.resolution, centre.root_tolerance
        self.tolerated_noise, self.digits = centre.tolerated_noise, centre.digits

    @cached_property
    def estimate(self) -> Params:
        return self.centre.estimate

    def point(self, quantity: Quantity) -> Array:
        return self.centre.point(quantity)

    @property
    def posteriors(self) -> list[Uncertainty]:
        every = [self.centre.posteriors[0], *(each for member in self.members for each in member.posteriors)]
        return list({id(each): each for each in every}.values())

    def _of(self, member: Uncertainty, quantity: Quantity, p: Array) -> Array:
        fixed = {each.label for each in member.definition.parameters() if each.fixed}
        if quantity.parameter is not None and quantity.parameter.label in fixed:
            return np.asarray(member.plug_in(quantity) + 0 * p)
        return member.quantile(quantity, p)

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        values = np.broadcast_arrays(*(self._of(member, quantity, p) for member in self.members))
        return np.where(p <= 0.5, np.min(values, axis=0), np.max(values, axis=0))

    def monte_carlo_range(self, quantity: Quantity, p: float) -> tuple[float, float] | None:
        if not (ranges := [r for member in self.members if (r := member.monte_carlo_range(quantity, p))]):
            return None
        return min(ranges) if p <= 0.5 else max(ranges)


class Stopped(Envelope):
    """The posterior of a test as it was stopped, and as if a failure had been about to come."""

    def __init__(
        self, plain: Uncertainty, cautious: Sequence[Uncertainty], known_spread: bool, unbounded: Array
    ) -> None:
        """``unbounded`` marks the samples with no failure."""
        super().__init__(plain.definition, plain, [plain, *cautious])
        self.known_spread, self.unbounded = known_spread, unbounded

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        if self.known_spread and quantity.kind == "life" and not quantity.age and (p <= 0.5).all():
            # One more failure can only lower it.
            return np.asarray(np.min([member.quantile(quantity, p) for member in self.members[1:]], axis=0))
        values = super().quantile(quantity, p)
        return np.where(self.unbounded, open_ended(quantity, p, values), values)


class Either(Envelope):
    """The tighter of two bounds, each given half of the risk, so that it fails at most as often as claimed.

    The second has an answer only for the samples that ``answered`` marks.
    """

    def __init__(self, first: Envelope, second: Uncertainty | None, answered: Array) -> None:
        super().__init__(first.definition, first.centre, [first])
        self.second, self.answered = second, answered

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        halved = np.where(p <= 0.5, p / 2, (1 + p) / 2)
        values = self.members[0].quantile(quantity, halved)
        if self.second is None:
            return values
        other = np.full(values.shape, np.nan)
        other[np.broadcast_to(self.answered, other.shape)] = self.second.quantile(quantity, halved)
        return np.asarray(np.where(p <= 0.5, np.fmax(values, other), np.fmin(values, other)))

    def monte_carlo_range(self, quantity: Quantity, p: float) -> None:
        return None
