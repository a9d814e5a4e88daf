"""Dixon and Mood's evaluation of a staircase."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import nctdtrit, ndtri

from fewlives.data import SNData
from fewlives.errors import ArgumentError, UnanswerableError, the_posterior
from fewlives.inference import Estimator
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.uncertainty import Uncertainty
from fewlives.models import FatigueStrength
from fewlives.models.definition import Definition
from fewlives.models.life.staircase import find_staircase
from fewlives.models.quantities import Quantity
from fewlives.validate import Array


class NormalStrength(Uncertainty):
    """A normal strength (or log strength), bounded as if ``events`` values of it had been measured."""

    has_bounds = True

    def __init__(self, definition: Definition, mean: float, sd: float, events: int, logged: bool) -> None:
        mu, sigma = (mean, sd) if logged else (np.log(mean), sd / mean)
        super().__init__(definition, {"mu": np.full((1, 1), mu), "sigma": np.full((1, 1), sigma)})
        self.mean, self.sd, self.events, self.logged = mean, sd, events, logged

    def _stress(self, score: Array) -> Array:
        value = self.mean + self.sd * score
        return np.asarray(np.exp(value) if self.logged else np.maximum(value, 0.0))

    def plug_in(self, quantity: Quantity) -> Array:
        if quantity.kind == "strength":
            return self._stress(-ndtri(quantity.x[:, 0]))
        return super().plug_in(quantity)

    def quantile(self, quantity: Quantity, p: Array) -> Array:
        if quantity.kind != "strength" or self.events < 2:
            raise UnanswerableError(
                "This method bounds only a strength, and needs two of the rarer outcome. Use "
                f"{the_posterior()}."
            )
        root = np.sqrt(self.events)
        return self._stress(-nctdtrit(self.events - 1, root * ndtri(quantity.x[:, 0]), 1 - p) / root)


@dataclass(frozen=True, repr=False)
class DixonMood(Estimator):
    """The published shortcut for a staircase: moments of the levels of its rarer outcome.

    With that outcome N times, on levels i that are a step d apart, the mean is that of those levels, less
    half a step for failures and plus half a step for run-outs. The standard deviation is 1.62 d (v + 0.029),
    where v is the variance of i, or 0.53 d if v is below 0.3. Strength is normal, or lognormal if the steps
    are equal ratios. The bound is the normal tolerance bound for N values.

    The rows must be in the order of testing. Only the longest run that follows the rule is used, without
    the opening steps before its first turn.

    Parameters
    ----------
    model : FatigueStrength
        With nothing assumed.

    References
    ----------
    Dixon and Mood (1948), A method for obtaining and analyzing sensitivity data, Journal of the American
    Statistical Association 43.

    Examples
    --------
    >>> import fewlives as fl
    >>> stress, broke = [210, 200, 210, 220, 210, 200, 190], [1, 0, 0, 1, 1, 1, 0]
    >>> data = fl.SNData(stress, [1e6 if each else 1e7 for each in broke], broke)
    >>> round(float(DixonMood(fl.FatigueStrength()).fit(data).strength(1e7)), 1)
    205.0
    """

    title = "Dixon–Mood"
    models = (FatigueStrength,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model.assumptions():
            raise ArgumentError("DixonMood estimates both mu and sigma. Leave them out of the model.")

    def is_quick(self, data: Any) -> bool:
        return True

    def infer(self, model: Any, data: SNData, seed: int) -> Inference:
        model.definition.require_proper(data)
        broke, known = model.definition.outcomes(data)
        tested = data._with(failed=broke)._take(np.flatnonzero(known))
        if (found := find_staircase(tested, least_turns=1)) is None:
            raise UnanswerableError(
                "No five rows follow the up-and-down rule with equal steps. Put them in the order of "
                "testing, "
                f"or use {the_posterior()}, which takes any stresses."
            )
        stairs, rows = found
        first = rows.start + int(np.argmax(tested.failed[rows] != tested.failed[rows.start])) - 1
        stress, broke = tested.stress[first : rows.stop], tested.failed[first : rows.stop]
        counts_failures = bool(broke.mean() <= 0.5)
        levels = (np.log(stress) if stairs.geometric else stress)[broke == counts_failures]
        mean, variance = levels.mean() + stairs.step * (0.5 - counts_failures), levels.var() / stairs.step**2
        sd = stairs.step * (1.62 * (variance + 0.029) if variance >= 0.3 else 0.53)
        doubt = (
            "The staircase spans too few levels for its scatter to be estimated, so 0.53 steps is assumed."
        )
        note = f"It uses {stress.size} of the {data.n} specimens: those of the staircase from its first turn."
        details = xr.Dataset({"mean": mean, "sd": sd, "step": stairs.step, "events": levels.size})
        result = NormalStrength(model.definition, mean, sd, levels.size, stairs.geometric)
        return Inference(
            result, "Dixon–Mood", (doubt,) * bool(variance < 0.3), (note,) * (stress.size < data.n), details
        )
