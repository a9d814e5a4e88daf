"""A model as its user sees it: a frozen value that names a definition."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from fewlives import validate
from fewlives.data import Data
from fewlives.errors import ArgumentError, DataError
from fewlives.models.definition import Definition
from fewlives.models.design import Design
from fewlives.models.quantities import Assumption, Parameter, Params
from fewlives.models.spec import FrozenMap, Spec, to_plain
from fewlives.models.variables import Given, Variable
from fewlives.validate import Array

STAMP = "model_stamp"


@dataclass(frozen=True, repr=False)
class Model(Spec):
    """A generative model: a frozen value that holds no fitted state.

    Each parameter is None (its default prior), a number (fixed) or a prior. With every parameter fixed,
    a model is a truth to simulate from.

    Attributes
    ----------
    data_type : type
        The kind of data that it fits.
    conditions : tuple of str
        What a question to its fit may name, such as ``stress`` or ``group``.
    """

    data_type: ClassVar[type[Data]]
    conditions: ClassVar[tuple[str, ...]] = ()

    def _definition(self) -> Definition:
        raise NotImplementedError

    @cached_property
    def definition(self) -> Definition:
        """The generative model itself, for engines and estimators."""
        return self._definition()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "definition"}

    def formula(self) -> str:
        """Say what the model is, in words.

        Returns
        -------
        str

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull().formula()
        'Weibull life: R(t) = exp(−(t / scale)^shape)'
        """
        return self.definition.formula()

    def parameters(self) -> list[Parameter]:
        """List the numbers that a fit of this model reports.

        Returns
        -------
        list of Parameter
            Each has a ``name``, and ``fixed`` says whether the model sets it to a number.

        Examples
        --------
        >>> import fewlives as fl
        >>> [(each.name, each.fixed) for each in fl.Weibull(shape=3).parameters()]
        [('scale', False), ('shape', True)]
        """
        return self.definition.parameters()

    def priors(self, data: Any) -> dict[str, str]:
        """Say what each prior is, in words.

        Parameters
        ----------
        data : LifeData, SNData or DegradationData
            The data to be fitted.

        Returns
        -------
        dict
            The words for each parameter, by its name.

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull().priors(fl.load_dataset("bearing_lives"))["shape"]
        'flat in log shape (reference)'
        """
        return self.definition.priors()

    def assumptions(self) -> list[Assumption]:
        """List the values and priors that were given to the model.

        Returns
        -------
        list of Assumption
            Each has the ``parameter`` that it is about, and the number or prior as its ``value``.

        Examples
        --------
        >>> import fewlives as fl
        >>> [(each.parameter.name, each.value) for each in fl.Weibull(shape=3).assumptions()]
        [('shape', 3.0)]
        """
        return self.definition.assumptions()

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        """The same model with another value or prior for one of its `parameters`; None frees it."""
        changes: dict[str, Any] = {parameter.name: value}
        return replace(self, **changes)

    def fix(self, **values: Given) -> Self:
        """Make the same model with numbers, or priors, for some of its parameters.

        A model with a number for every parameter is a truth, from which `simulate` and `fewlives.study` draw
        data.

        Parameters
        ----------
        **values : float or prior
            By the names that `parameters` lists. In a model of groups or of failure modes, a value applies to
            every group or mode.

        Returns
        -------
        Model
            A new model. This one is unchanged.

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull(shape=3).fix(scale=1000)
        Weibull(shape=3, scale=1000)
        """
        model, parameters = self, self.parameters()
        for name, value in values.items():
            validate.choice("parameter", name, dict.fromkeys(each.name for each in parameters))
            for parameter in (each for each in parameters if each.name == name):
                model = model.assuming(parameter, value)
        return model

    def uses_groups(self, data: Any) -> bool:
        """Whether the groups in these data are part of the model, and not separate samples."""
        return False

    def bind(self, data: Any) -> Self:
        """Check that the model can take these data, and fill in the settings that are read from them.

        Fitting does this by itself. Call it to see the model as a fit will hold it.

        Parameters
        ----------
        data : LifeData, SNData or DegradationData
            The test results.

        Returns
        -------
        Model

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull().bind(fl.load_dataset("bearing_lives"))
        Weibull()
        """
        name, wanted = type(self).__name__, self.data_type.__name__
        if not isinstance(data, self.data_type):
            raise DataError(
                f"{name} fits {wanted}, not {type(data).__name__}. Build fl.{wanted} or use fl.read."
            )
        if data.group is not None and not self.uses_groups(data):
            raise DataError(
                f"These data hold groups ({', '.join(list(data.groups())[:8])}), and {name} fits one sample. "
                "Fit each of data.groups(), merge them with data.pooled(), or use fl.GroupedLife for lives."
            )
        return self

    def log_likelihood(self, params: Params, data: Any) -> Array:
        """Work out the log-likelihood of each specimen or unit. A failure's density is that of its log life.

        Parameters
        ----------
        params : dict
            The parameters' values as `truth` gives them, or columns of draws.
        data : LifeData, SNData or DegradationData
            The test results.

        Returns
        -------
        numpy.ndarray
            The specimens or units are on the last axis.

        Examples
        --------
        >>> import fewlives as fl
        >>> model = fl.Weibull(shape=1, scale=1000)
        >>> survivors = fl.LifeData([500, 2000], failed=[False, False])
        >>> model.log_likelihood(model.truth(), survivors).round(3).ravel().tolist()
        [-0.5, -2.0]
        """
        return self.definition.log_likelihood(params, data)

    def to_pymc(self, data: Data) -> Any:
        """Build the model as an ordinary PyMC model, to sample or extend yourself.

        `fewlives.from_draws` turns the draws from it back into a fit.

        Parameters
        ----------
        data : LifeData, SNData or DegradationData
            The test results.

        Returns
        -------
        pymc.Model
            Its named parameters are those that generate the data.

        Examples
        --------
        >>> import fewlives as fl
        >>> built = fl.Weibull().to_pymc(fl.load_dataset("bearing_lives"))
        >>> {"shape", "scale"} <= set(built.named_vars)
        True
        """
        import pymc as pm

        model = self.bind(data)
        model.definition.require_proper(data)
        with pm.Model(coords=model.definition.coords(data)) as built:
            pm.Data(STAMP, stamp(model))
            model.definition.graph(data)
        return built

    def truth(self) -> Params:
        """Give the parameters' values, for a model that fixes them all.

        Returns
        -------
        dict
            The values as `log_likelihood` takes them. A Weibull scale is held as its natural log.

        Examples
        --------
        >>> import fewlives as fl
        >>> {name: value.item() for name, value in fl.Lognormal(mu=7, sigma=0.4).truth().items()}
        {'mu': 7.0, 'sigma': 0.4}
        """
        return self.definition.truth()

    def simulate(
        self,
        n: int,
        seed: int | None = None,
        *,
        stop_time: float | None = None,
        stop_after: int | None = None,
        stresses: Sequence[float] | None = None,
        times: Sequence[float] | None = None,
        inspections: Sequence[float] | None = None,
        entry: Sequence[float] | None = None,
        covariates: Mapping[str, Sequence[float]] | None = None,
        staircase: Sequence[float] | None = None,
    ) -> Any:
        """Data from a simulated test. Each parameter needs a number, or a prior to draw once from.

        Parameters
        ----------
        n : int
            The number of specimens: at each stress or test condition, or in each group.
        seed : int, optional
            Makes the data repeatable.
        stop_time, stop_after : optional
            Suspend the survivors at this time, or at this many failures.
        stresses : list of float, optional
            The stress levels of an S-N test.
        times : list of float, optional
            The reading times of a degradation test.
        inspections : list of float, optional
            Failures are only found at these times, and the test ends at the last.
        entry : list of float, optional
            The ages at which units come under observation. The list repeats until there are n.
        covariates : dict, optional
            The conditions of an accelerated test, such as ``{"temperature": [85, 105, 125]}``.
        staircase : (float, float), optional
            The first stress and the step of an up-and-down test, whose run-out limit is ``stop_time``.

        Returns
        -------
        LifeData, SNData or DegradationData

        Examples
        --------
        >>> import fewlives as fl
        >>> fl.Weibull(shape=4, scale=1000).simulate(5, seed=1, stop_after=3)
        <LifeData: 3 failures, 2 suspensions>
        """
        n, definition = validate.whole("n", n, most=validate.MAX_ROWS), self.definition
        design = Design(
            stop_time,
            stop_after,
            stresses,
            times,
            inspections=inspections,
            entry=entry,
            covariates=covariates,
            staircase=staircase,
        )
        design.check(type(self).__name__, n, definition.design_fields)
        rng = np.random.default_rng(validate.seed(seed))
        params = {name: value[0] for name, value in definition.draw_parameters(rng, 1).items()}
        return definition.generate(params, n, design, rng)


def stamp(model: Model) -> float:
    """A number kept with the PyMC model's data, by which `from_draws` knows whose draws it has."""
    return float(zlib.crc32(json.dumps(to_plain(model), sort_keys=True).encode()))


@dataclass(frozen=True, repr=False)
class ValuedModel(Model):
    """A model with a keyword for each of many parameters. `fix` with all of them sets ``values``."""

    values: Mapping[str, float] | None = field(default=None, kw_only=True)

    def _blank_variables(self) -> list[Variable]:
        """The parameters that this form of the model has."""
        raise NotImplementedError

    def __post_init__(self) -> None:
        blanks = {variable.name: variable for variable in self._blank_variables()}
        for each in fields(self):
            if each.name in blanks:
                self._set(**{each.name: blanks[each.name].with_given(getattr(self, each.name)).given})
            elif each.metadata.get("optional") and getattr(self, each.name) is not None:
                raise ArgumentError(
                    f"This {type(self).__name__} has no parameter {each.name}. It has {', '.join(blanks)}."
                )
        if self.values is None:
            return
        if not isinstance(self.values, Mapping) or set(self.values) != set(blanks):
            raise ArgumentError(
                f"A true {type(self).__name__} needs exactly these values: {', '.join(blanks)}."
            )
        numbers = {name: validate.number(name, self.values[name]) for name in blanks}
        self._set(values=FrozenMap({name: blanks[name].with_given(v).given for name, v in numbers.items()}))

    def _variables(self) -> list[Variable]:
        return [
            replace(
                each, given=getattr(self, each.name, None) if self.values is None else self.values[each.name]
            )
            for each in self._blank_variables()
        ]

    def fix(self, **values: Given) -> Self:
        names = {variable.name for variable in self._blank_variables()}
        merged: dict[str, Any] = {**(self.values or {}), **values}
        if set(merged) >= names and all(isinstance(v, Real | np.ndarray) for v in merged.values()):
            return replace(self, values=merged)
        return super().fix(**values)

    def assuming(self, parameter: Parameter, value: Given) -> Self:
        changes: dict[str, Any] = {**(self.values or {}), "values": None, parameter.name: value}
        return replace(self, **changes)

    def assumptions(self) -> list[Assumption]:
        return super().assumptions() if self.values is None else []

    def bind(self, data: Any) -> Self:
        if self.values is not None:
            raise ArgumentError("This model is a truth: it has nothing left to fit. Leave out .fix(...).")
        return super().bind(data)
