"""The unknowns of a model, each with the value or prior that the user gave it."""

from dataclasses import dataclass, replace
from typing import Any, Self

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.models.arrays import NUMPY
from fewlives.models.families import Family
from fewlives.models.priors import Prior, as_prior
from fewlives.models.quantities import Parameter
from fewlives.models.scales import SCALES, ScaleName
from fewlives.models.spec import Spec

type Given = float | Prior | Any  # None for the default prior; Any for SciPy's and PreliZ's distributions


@dataclass(frozen=True)
class Variable:
    """One unknown.

    Attributes
    ----------
    name : as the user and the PyMC model know it.
    scale : where it is unbounded.
    default : its default prior in words; ``default_on`` names what that prior is on, if not itself.
    support : the values that it can take, where its scale allows more.
    locates : the family, if it is the location of log life.
    logged : whether parameter values hold its log, as ``log_<name>``, since it could overflow.
    dim : the dimension of a vector.
    role : "parameter"; "latent" for an effect of each group or unit; "auxiliary" for a coordinate from
        which parameters are derived.
    given : None for the default prior, a fixed value or a prior.
    """

    name: str
    scale: ScaleName = "linear"
    default: str = "flat"
    default_on: str = ""
    support: tuple[float, float] | None = None
    locates: Family | None = None
    logged: bool = False
    dim: str | None = None
    role: str = "parameter"
    given: float | Prior | None = None
    prefix: str = ""

    @property
    def label(self) -> str:
        """Its name in the PyMC model."""
        return self.prefix + self.name

    @property
    def key(self) -> str:
        """Its name among parameter values."""
        return self.prefix + "log_" * self.logged + self.name

    @property
    def fixed(self) -> bool:
        return isinstance(self.given, float)

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, self.scale, fixed=self.fixed)

    def stored(self, natural: Any, xp: Any = NUMPY) -> Any:
        """A natural value as parameter values hold it."""
        return xp.log(natural) if self.logged else natural

    def with_given(self, value: Given) -> Self:
        """This variable with a value or a prior, if it can take that."""
        name, (low, high) = self.name, self.support or SCALES[self.scale].support
        if value is None:
            return self if self.given is None else replace(self, given=None)
        if (prior := as_prior(name, value)) is None:
            if isinstance(value, Spec | tuple | list):
                raise ArgumentError(
                    f"{name} cannot be {value!r}. Give None, a number, or a prior such as fl.Range, "
                    "fl.Normal or a SciPy distribution."
                )
            number = (validate.positive if self.scale == "log" else validate.number)(name, value)
            if not low < number < high and (self.scale, number) != ("logit", 0):
                raise ArgumentError(f"{name} must lie {_between(low, high)}, not at {number:g}.")
            return replace(self, given=number)
        if objection := prior.objection(name, self.locates):
            raise ArgumentError(objection)
        if prior.support[0] < low or prior.support[1] > high:
            example = "fl.Conjugate or fl.Range" if name == "scale" else "fl.Range"
            example = example if self.scale == "log" else "scipy.stats.uniform"
            raise ArgumentError(
                f"{name} lies {_between(low, high)}, but its prior {prior!r} reaches outside that. "
                f"Give one that stays inside, such as {example}, or scipy.stats.truncnorm."
            )
        return replace(self, given=prior)


def _between(low: float, high: float) -> str:
    if high == float("inf"):
        return f"above {low:g}"
    return f"below {high:g}" if low == -float("inf") else f"strictly between {low:g} and {high:g}"
