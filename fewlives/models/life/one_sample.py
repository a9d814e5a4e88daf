"""One sample of lives from any family."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fewlives.data import LifeData
from fewlives.errors import ArgumentError, UnanswerableError
from fewlives.models.base import Model
from fewlives.models.design import Design
from fewlives.models.families import EXTREME_VALUE, NORMAL, Family
from fewlives.models.generative import Inputs
from fewlives.models.life import identify
from fewlives.models.life.lives import LocationScale, recorded
from fewlives.models.life.weak import weak_few
from fewlives.models.likelihood import FAILED_AT, FAILED_BEFORE, FAILED_WITHIN, SUSPENDED_AT, Likelihood
from fewlives.models.predictors import Constant
from fewlives.models.priors import Conjugate, LifePrior, Prior, Range
from fewlives.models.priors.base import search_start
from fewlives.models.quantities import Assumption, Params
from fewlives.models.repeat import Repeat
from fewlives.models.samples import Samples, join
from fewlives.models.scales import soft_clip
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

# Each life model that has a family of its own, by the family's name.
LIFE_MODELS: dict[str, type["LifeModel"]] = {}


class OneSample(LocationScale[Constant]):
    """Its kernels take `Samples`, so one fit and a study's thousands share them."""

    design_fields = ("stop_time", "stop_after", "inspections", "entry")

    def __init__(self, model: Any, family: Family, predictor: Constant) -> None:
        super().__init__(model, family, predictor)
        self.location_name, self.location_variable = predictor.location.name, predictor.location.key
        self.spread_name, self.spread_power, self.params = (
            predictor.spread.name,
            predictor.power,
            predictor.params,
        )
        self.location_prior, self.log_spread_prior = predictor.location_prior, predictor.log_spread_prior

    @property
    def one_sample(self) -> "OneSample":
        return self

    def formula(self) -> str:
        return str(self.model._formula())

    def assumptions(self) -> list[Assumption]:
        return super().assumptions()[::-1]

    def alternatives(self) -> dict[str, Any]:
        freed = self.model
        for assumption in self.assumptions():
            freed = freed.assuming(assumption.parameter, None)
        others = {
            family.name.replace("weibull", "Weibull"): LIFE_MODELS[family.name]()
            for family in (NORMAL, EXTREME_VALUE)
            if family != self.family
        }
        return ({"nothing assumed": freed} if self.assumptions() else {}) | others

    def notes(self, data: LifeData) -> list[str]:
        approximate = (
            "Some specimens entered, or were stopped or inspected, at set times, so a bound's confidence is "
            "approximate; compare measures it."
        )
        return [*[approximate] * (not Repeat(data).is_exact), *self.model._notes()]

    def doubts(self, data: LifeData) -> list[str]:
        return weak_few(self.family, data)

    def why_not_calibrated(self) -> str:
        if self.predictor.location.fixed:
            return f"A calibrated bound estimates {self.location_name}. Leave that out of the model."
        return ""

    def improper(self, samples: Samples) -> Array:
        """For each sample, why its posterior is improper, or ""."""
        return identify.improper(self.predictor, samples, self.family)

    def require_proper(self, data: LifeData) -> None:
        if not identify.plainly_proper(data) and (reason := self.improper(Samples.of(data))[0]):
            raise UnanswerableError(reason)

    def likelihood(self, *data: LifeData) -> Likelihood:
        samples = Samples.of(*data)
        if reason := max(identify.no_maximum(self.predictor, samples)):
            raise UnanswerableError(reason)
        return self.batch_likelihood(samples)

    def batch_inputs(self, samples: Samples) -> Inputs:
        """The `stacked` inputs of a batch."""
        kinds = {FAILED_AT: samples.exact, SUSPENDED_AT: samples.right}
        kinds |= {FAILED_BEFORE: samples.left, FAILED_WITHIN: samples.upper}
        rows = join(*kinds.values())
        kind = np.repeat(list(kinds), [each.y.shape[1] for each in kinds.values()]) + 0 * rows.y
        width = np.ones(kind.shape)
        width[kind == FAILED_WITHIN] = (samples.upper.y - samples.lower.y).ravel()
        columns = {"log_time": rows.y, "count": rows.count, "censoring": kind, "interval_width": width}
        inputs = {name: value.T[rows.count.any(axis=0), :, None] for name, value in columns.items()}
        return inputs | {"log_spread_guess": np.log(samples.rough[1])[:, None]}

    def batch_likelihood(self, samples: Samples) -> Likelihood:
        """With any priors added. In (location / spread, 1 / spread) a log-concave likelihood is concave.

        A prior with limits counts on the scale on which it has none, so that its mode lies inside them.
        """
        location_prior, log_spread = self.location_prior, self.log_spread_prior
        origin, unit = samples.rough
        if isinstance(location_prior, float):
            unit = np.hypot(unit, origin - location_prior)
            origin = np.full(len(samples), location_prior)
        if log_spread is not None:
            middle = search_start(log_spread, np.log(unit)) if isinstance(log_spread, Prior) else log_spread
            unit = np.full(len(samples), np.exp(middle))
        centred = samples.shifted(origin)
        free = np.array([not parameter.fixed for parameter in self.parameters()])
        start = np.column_stack([np.zeros(len(samples)), np.ones(len(samples))])
        if self.family == EXTREME_VALUE:
            exposure = centred.log_exposure(unit) - np.log(np.maximum(samples.failures, 1))
            start[:, 0] = np.where(np.isfinite(exposure), exposure, 0.0)

        def unpack(theta: Array) -> tuple[Array, Array, Any]:
            spread = unit[:, None] / (theta[..., -1] if free[1] else np.ones(theta.shape[:2]))
            spread, log_prior = np.where(spread > 0, spread, np.nan), 0.0
            if isinstance(log_spread, Prior):
                s, bend = soft_clip(np.log(spread), *log_spread.clip)
                spread, log_prior = np.exp(s), log_spread.log_density(s) + bend
            offset = theta[..., 0] * spread if free[0] else 0 * spread
            if (prior := self.predictor.location_given(self.family, spread)) is not None:
                softness = np.minimum(prior.precision**-0.5, spread)
                at, bend = soft_clip(origin[:, None] + offset, prior.low, prior.high, softness)
                offset, log_prior = at - origin[:, None], log_prior + prior.log_density(at) + bend
            return offset, spread, log_prior

        def value(theta: Array) -> Array:
            offset, spread, log_prior = unpack(theta)
            total = centred.log_likelihood(self.family, offset, spread) + log_prior
            return np.where(np.isnan(total), -np.inf, total)

        def params(theta: Array) -> Params:
            offset, spread, _ = unpack(theta)
            return self.params(origin[:, None] + offset, spread)

        scale = 1 / np.sqrt(np.maximum(samples.failures, 1))[:, None]
        return Likelihood(start[:, free], scale, value, params)

    def generate(self, params: Params, n: int, design: Design, rng: np.random.Generator) -> LifeData:
        life = self.distribution(params, {})
        if design.inspections is not None:
            return design.run(life, 1, n, rng).data(0)
        entry = {} if design.entry is None else {"entry": np.resize(design.entry, n)}
        return LifeData(*recorded(self.draw(params, entry, n, rng), design), entry=entry.get("entry"))

    def regenerate_under(self, plan: Design, params: Params, data: Any, rng: np.random.Generator) -> LifeData:
        return Repeat(data, plan).run(self.distribution(params, {}), 1, rng).data(0)


@dataclass(frozen=True, repr=False)
class LifeModel(Model):
    """The base of the models of one sample of lives, in which log life = location + spread * z.

    A subclass is a frozen dataclass that sets ``family``, the law of z, and has the fields ``mu`` and
    ``sigma``, or else ``shape`` and ``scale``. The priors are flat in the location and in the log spread
    unless others are given. `Life` gives the same without a subclass.

    Examples
    --------
    >>> import fewlives as fl
    >>> @dataclass(frozen=True, repr=False)
    ... class Fisk(LifeModel):
    ...     family = fl.Loglogistic.family
    ...     shape: object = None
    ...     scale: object = None
    >>> Fisk(shape=3, scale=1000).simulate(4, seed=1)
    <LifeData: 4 failures, 0 suspensions>
    """

    data_type = LifeData
    family: ClassVar[Family]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(family := cls.__dict__.get("family"), Family):
            LIFE_MODELS.setdefault(family.name, cls)

    def __post_init__(self) -> None:
        mu = getattr(self, "mu", None)
        if isinstance(mu, Range):
            raise ArgumentError(
                "mu is the natural log of the median life. Give its prior as fl.Normal(mean, sd), "
                "or one on the life itself as fl.LifePrior(0.5, fl.Range(...))."
            )
        location, spread = self._variables()
        self._set(**{each.name: each.given for each in (location, spread)})
        if isinstance(location.given, Conjugate) and isinstance(spread.given, float):
            self._set(scale=location.given.at_shape(spread.given))
        if isinstance(location.given, LifePrior):
            if location.given.where:
                raise ArgumentError("One sample of lives has no conditions. Leave them out of the LifePrior.")
        elif mu is not None and abs(getattr(location.given, "median", location.given)) > 200:  # type: ignore[arg-type]
            raise ArgumentError(
                "mu is too large to be the log of a life. Give the natural log of the median."
            )

    def _variables(self) -> list[Variable]:
        if hasattr(self, "mu"):
            location, spread = (
                Variable("mu", "linear", "flat in mu (reference)", locates=self.family),
                "sigma",
            )
        else:
            words = "flat in log scale (reference)"
            location, spread = Variable("scale", "log", words, locates=self.family, logged=True), "shape"
        blanks = location, Variable(spread, "log", f"flat in log {spread} (reference)")
        return [each.with_given(getattr(self, each.name)) for each in blanks]

    def _definition(self) -> OneSample:
        return OneSample(self, self.family, Constant(*self._variables()))

    def _formula(self) -> str:
        return f"{self.family.name} life: ln(life) = mu + sigma·z, with z from {self.family!r}"

    def _notes(self) -> list[str]:
        return []


@dataclass(frozen=True, repr=False)
class Life(LifeModel):
    """Life from a family of your own: ln(life) = mu + sigma * z.

    Parameters
    ----------
    family : Family
        The law of z.
    mu, sigma : None, float or prior
        By default the priors are flat in mu and in log sigma.

    Examples
    --------
    >>> import fewlives as fl
    >>> Life(fl.Lognormal.family, mu=7, sigma=0.4).simulate(3, seed=1)
    <LifeData: 3 failures, 0 suspensions>
    """

    family: Family  # type: ignore[misc]
    mu: Given = None
    sigma: Given = None

    def __post_init__(self) -> None:
        self._set(family=family_of(self.family))
        super().__post_init__()


def family_of(family: Any) -> Family:
    """A family, given as itself or by the name of its life model."""
    if isinstance(family, Family):
        return family
    if isinstance(family, type) and issubclass(family, Family):
        raise ArgumentError(f"Give the family with its brackets: {family.__name__}().")
    if not isinstance(family, str) or family not in LIFE_MODELS:
        names = ", ".join(sorted(LIFE_MODELS))
        raise ArgumentError(f"Unknown family {family!r}. Choose from: {names}; or give a Family of your own.")
    return LIFE_MODELS[family].family
