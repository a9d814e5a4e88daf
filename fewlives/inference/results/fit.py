"""A fit, and the questions it answers."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.data.joining import joined
from fewlives.errors import ArgumentError, FewlivesWarning, announce
from fewlives.inference.results import curves, display, idata, on_demand, storage
from fewlives.inference.results.asking import ENDS, Asker, Axes, reliabilities, times
from fewlives.inference.results.forecast import forecast
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.summary import Summary, summary
from fewlives.inference.results.uncertainty import Draws
from fewlives.models import Model
from fewlives.models.quantities import Where
from fewlives.validate import Array


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of any estimator.

    Questions take scalars or lists and return a ``DataArray`` with one dimension for each list.
    ``confidence`` is one-sided and asks for a lower bound; ``level`` is two-sided. Without either, a
    posterior gives the median of the quantity asked for, or with ``point="mode"`` its value at the mode.

    Attributes
    ----------
    estimator, model, data, seed
        What was fitted, and how.
    warnings : tuple of str
        Doubts about the answer, which the report repeats.
    notes : tuple of str
        Facts about the fit that need no action.
    inference : Inference
        What the estimator returned.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
    >>> fit.life([0.5, 0.9], confidence=0.95).round().values.tolist()
    [1894.0, 280.0]
    """

    estimator: Any
    model: Model
    data: Any
    seed: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    inference: Inference

    @property
    def method(self) -> str:
        """The method in words."""
        return self.inference.method

    @cached_property
    def details(self) -> xr.Dataset:
        """The method's working: a virtual sample, replicates, per-time tables, convergence figures."""
        if self.inference.by_nuts is None:
            return self.inference.details
        return on_demand.Details.of(self.inference.details, lambda: self._by_nuts.details)

    @cached_property
    def _by_nuts(self) -> Inference:
        assert self.inference.by_nuts is not None
        sampled = self.inference.by_nuts()
        announce(sampled.doubts)
        return sampled

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("details", "idata")}

    @property
    def has_bounds(self) -> bool:
        """Whether the method gives bounds, and not only estimates."""
        return self.inference.uncertainty.has_bounds

    @property
    def is_posterior(self) -> bool:
        """Whether it is a posterior, and so has predictions and ``idata``."""
        return self.inference.uncertainty.is_posterior

    def parameter(
        self,
        name: str,
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        point: str = "median",
        **where: Any,
    ) -> xr.DataArray:
        """A parameter's estimate, or its lower bound.

        Parameters
        ----------
        name : str
            One of ``model.parameters()``.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        point : {"median", "mode"}
            Which estimate a posterior gives when no bound is asked for.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> round(float(fit.parameter("shape", point="mode")), 2)
        2.56
        """
        return Asker(self, where, confidence, level, point).ask("parameter", {}, name)

    def interval(self, name: str, level: float = 0.95, **where: Any) -> xr.DataArray:
        """A parameter's two-sided interval, along the dimension ``end``: lower, upper.

        Parameters
        ----------
        name : str
            One of ``model.parameters()``.
        level : float
            The chance, or the confidence, that the interval holds the parameter.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> fit.interval("shape").round(1).values.tolist()
        [0.8, 4.2]
        """
        return self.parameter(name, level=validate.probability("level", level), **where)

    def life(
        self,
        reliability: ArrayLike,
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        point: str = "median",
        age: float = 0.0,
        **where: Any,
    ) -> xr.DataArray:
        """The life that a share of specimens outlast.

        Parameters
        ----------
        reliability : float or list
            The share that outlasts the life: 0.9 for the B10 life.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        point : {"median", "mode"}
            Which estimate a posterior gives when no bound is asked for.
        age : float
            Asks about units that have reached this age. Lives and times still count from new.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> round(float(fit.life(0.9, confidence=0.95)))
        280
        """
        asker = Asker(self, where, confidence, level, point, age)
        return asker.told(asker.ask("life", reliabilities(reliability)))

    def reliability(
        self,
        time: ArrayLike,
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        point: str = "median",
        age: float = 0.0,
        **where: Any,
    ) -> xr.DataArray:
        """The share of specimens that outlast a time.

        Parameters
        ----------
        time : float or list
            In the data's unit.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        point : {"median", "mode"}
            Which estimate a posterior gives when no bound is asked for.
        age : float
            Asks about units that have reached this age. Lives and times still count from new.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> round(float(fit.reliability(1300, confidence=0.95, age=1000)), 2)
        0.9
        """
        return Asker(self, where, confidence, level, point, age).ask("reliability", times(time))

    def density(
        self,
        time: ArrayLike,
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        point: str = "median",
        **where: Any,
    ) -> xr.DataArray:
        """The probability density of life.

        Parameters
        ----------
        time : float or list
            In the data's unit.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        point : {"median", "mode"}
            Which estimate a posterior gives when no bound is asked for.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> bool(fit.density(3000) > fit.density(500))
        True
        """
        return Asker(self, where, confidence, level, point).ask("density", times(time))

    def hazard(
        self,
        time: ArrayLike,
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        point: str = "median",
        **where: Any,
    ) -> xr.DataArray:
        """The failure rate among survivors. Its cautious side is the upper bound: confidence 0.05.

        Parameters
        ----------
        time : float or list
            In the data's unit.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        point : {"median", "mode"}
            Which estimate a posterior gives when no bound is asked for.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> bool(fit.hazard(3000) > fit.hazard(500))
        True
        """
        return Asker(self, where, confidence, level, point).ask("hazard", times(time))

    def mean_life(
        self,
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        point: str = "median",
        **where: Any,
    ) -> xr.DataArray:
        """The population's mean life.

        Parameters
        ----------
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        point : {"median", "mode"}
            Which estimate a posterior gives when no bound is asked for.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> round(float(fit.mean_life(point="mode")))
        3104
        """
        return Asker(self, where, confidence, level, point).ask("mean_life", {})

    def predictive_reliability(self, time: ArrayLike, *, age: float = 0.0, **where: Any) -> xr.DataArray:
        """The chance that one more specimen outlasts a time, with the parameters integrated out.

        Parameters
        ----------
        time : float or list
            In the data's unit.
        age : float
            Asks about units that have reached this age. Lives and times still count from new.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> round(float(fit.predictive_reliability(1300)), 2)
        0.86
        """
        asker, held = Asker(self, where, age=age), self.inference.uncertainty

        def answer(rows: Axes, at: Where) -> Array:
            if age:
                return asker.at_times(
                    rows["time"], lambda y, _: held.nodes.predictive_reliability(y, at, age)
                )
            return asker.at_times(rows["time"], lambda y, _: held.predictive_reliability(y, at))

        return asker.tabulate("predictive_reliability", times(time), answer)

    def predictive_life(
        self,
        reliability: ArrayLike | None = None,
        *,
        level: float | None = None,
        age: float = 0.0,
        **where: Any,
    ) -> xr.DataArray:
        """The life that one more specimen outlasts with a given chance, or an interval for its life.

        Parameters
        ----------
        reliability : float or list
            That chance.
        level : float, optional
            In place of a reliability: the chance that the life lies in a two-sided prediction interval.
        age : float
            Asks about units that have reached this age. Lives and times still count from new.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> low, high = fit.predictive_life(level=0.8)
        >>> bool(low == fit.predictive_life(0.9))
        True
        """
        if (reliability is None) == (level is None):
            raise ArgumentError("Give a reliability for one predicted life, or level= for an interval.")
        asker, held = Asker(self, where, level=level, age=age), self.inference.uncertainty

        def answer(rows: Axes, at: Where) -> Array:
            chances = rows["reliability"] if level is None else np.append(asker.side, 1 - asker.side)
            lives = (
                held.nodes.predictive_log_life(chances, at, age)
                if age
                else held.predictive_log_life(chances, at)
            )
            return np.asarray(np.exp(lives))

        axes = {"end": ENDS} if reliability is None else reliabilities(reliability)
        return asker.tabulate("predictive_life", axes, answer)

    def strength(
        self,
        cycles: ArrayLike,
        reliability: float = 0.5,
        confidence: float | None = None,
        *,
        level: float | None = None,
    ) -> xr.DataArray:
        """S-N fits: the stress at which a share of specimens outlast a number of cycles.

        Parameters
        ----------
        cycles : float or list
            For `FatigueStrength`, the run-out limit.
        reliability : float
            That share.
        confidence : float, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> data = fl.SNData([400, 400, 340, 340, 290], [6.1e4, 1.1e5, 2.3e5, 5.6e5, 9.4e5])
        >>> round(float(fl.fit(fl.Basquin(), data).strength(3e5)))
        341
        """
        return curves.strength(self, cycles, reliability, confidence, level)

    def sn_line(self, reliability: ArrayLike = 0.5, confidence: float | None = None) -> xr.Dataset:
        """S-N fits: a p-S-N curve as stress**m * life = C, over the tested stresses.

        Parameters
        ----------
        reliability : float or list
            The share that outlasts the curve.
        confidence : float, optional
            Asks for a line that never exceeds the lower bound.

        Returns
        -------
        xarray.Dataset
            ``m``, ``lg_C``, and the ``largest_gap`` in log10 life between the line and the curve.

        Examples
        --------
        >>> import fewlives as fl
        >>> data = fl.SNData([400, 400, 340, 340, 290], [6.1e4, 1.1e5, 2.3e5, 5.6e5, 9.4e5])
        >>> round(float(fl.fit(fl.Basquin(), data).sn_line().m), 1)
        7.8
        """
        return curves.sn_line(self, reliability, confidence)

    def remaining_life(
        self, unit: Any, confidence: ArrayLike | None = None, *, level: float | None = None
    ) -> xr.DataArray:
        """Degradation fits that follow units: the time from a unit's last reading to the threshold.

        Parameters
        ----------
        unit : str or list
            A unit in the data.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> wear = [1.1, 1.9, 3.2, 0.8, 1.7, 2.4, 1.2, 2.5, 3.6]
        >>> data = fl.DegradationData(list("aaabbbccc"), [1, 2, 3] * 3, wear)
        >>> bool(fl.fit(fl.WienerProcess(10), data).remaining_life("a") > 0)
        True
        """
        if level is None:
            return curves.remaining_life(self, unit, confidence)
        side = Asker(self, {}, confidence, level).side[0]
        return (
            curves.remaining_life(self, unit, [side, 1 - side])
            .rename(confidence="end")
            .assign_coords(end=ENDS)
        )

    def acceleration_factor(
        self,
        use: Mapping[str, float],
        confidence: ArrayLike | None = None,
        *,
        level: float | None = None,
        **test: Any,
    ) -> xr.DataArray:
        """How many times longer the median life is in use than under test.

        Parameters
        ----------
        use : dict
            The use condition, such as ``{"temperature": 55}``.
        confidence : float or list, optional
            Asks for a one-sided lower bound with this confidence.
        level : float, optional
            Asks for a two-sided interval instead, along the dimension ``end``.
        **test
            The test conditions, each a number or a list. One that is left out is as in use.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> data = fl.LifeData([900, 1100, 90, 110], covariates={"voltage": [5, 5, 10, 10]})
        >>> fit = fl.MaximumLikelihood(fl.Accelerated(fl.Lognormal(), voltage="power")).fit(data)
        >>> round(float(fit.acceleration_factor({"voltage": 2.5}, voltage=10)))
        100
        """
        return curves.acceleration_factor(self, use, confidence, level, test)

    def forecast(
        self,
        ages: ArrayLike | None = None,
        horizon: float | None = None,
        confidence: float = 0.95,
        *,
        level: float | None = None,
        count: ArrayLike | None = None,
        **where: Any,
    ) -> xr.Dataset:
        """How many units of a fleet will fail within a horizon. Failed units are not replaced.

        The bounds carry both the luck of the draw and the uncertainty of the parameters.

        Parameters
        ----------
        ages : list of float, optional
            The age of each unit now, 0 for a new one. By default, the suspensions in the data.
        horizon : float
            How much longer each will run.
        confidence : float
            The one-sided confidence of each bound.
        level : float, optional
            In its place, the two-sided level of the pair.
        count : list of int, optional
            How many units have each age.
        **where
            The fleet's conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.Dataset
            The ``expected`` number of failures, its ``lower`` and ``upper`` prediction bounds, and along
            ``failures`` their ``probability`` and that of ``at_most`` so many. In a large fleet only some counts
            are listed, and each has the probability of all since the one before.

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> result = fit.forecast([500, 1500, 2500], horizon=300, count=10)
        >>> round(float(result.expected), 1), int(result.upper)
        (3.2, 7)
        """
        if horizon is None:
            raise ArgumentError("A forecast needs its horizon: how much longer each unit will run.")
        return forecast(Asker(self, where, level=level), ages, horizon, count, confidence)

    def simulate(self, n: int, seed: int | None = None, *, age: float = 0.0, **where: Any) -> xr.DataArray:
        """New lives from the posterior predictive distribution, each with its own draw of the parameters.

        Parameters
        ----------
        n : int
            How many.
        seed : int, optional
            Makes them repeatable.
        age : float
            Asks about units that have reached this age. Lives and times still count from new.
        **where
            The conditions: ``stress=``, ``group=``, ``mode=`` or a covariate.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> fit.simulate(3, seed=1).shape
        (3,)
        """
        n, rng = validate.whole("n", n, most=validate.MAX_DRAWS), np.random.default_rng(validate.seed(seed))
        draws = Draws(self.model.definition, self.inference.uncertainty.draw(rng, n))
        with np.errstate(all="ignore"):
            lives = np.exp(draws.life(Asker(self, where, age=age).one_place(), age).draw(rng, (1, n))[0])
        return xr.DataArray(lives, dims="specimen", name="life")

    def update(self, more_data: Any) -> "Fit":
        """The same fit to the old and the new data together.

        Parameters
        ----------
        more_data : LifeData, SNData or DegradationData
            Other specimens, or further readings. If a suspended specimen has run on, give it with its
            earlier time as its ``entry``, so that this time does not count twice.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> fit.update(fl.LifeData([2900, 3100])).data.n
        9
        """
        updated: Fit = self.estimator.fit(joined(self.data, more_data), self.seed)
        return updated

    def summary(self, level: float = 0.95, **where: Any) -> Summary:
        """The parameters and three lives, each with its interval, for a notebook.

        Parameters
        ----------
        level : float
            Of the two-sided intervals.
        **where
            The conditions of the lives; by default those at which `compare` asks.

        Returns
        -------
        pandas.DataFrame
            With the columns ``estimate``, ``lower`` and ``upper``. It is shown with the fit's warnings.

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> round(float(fit.summary(level=0.9).loc["life that 90% outlast", "lower"]))
        280
        """
        return summary(self, level, where)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The posterior for ArviZ, with pointwise log-likelihood and predictive draws of log life."""
        tree = self._tree
        if "log_likelihood" not in tree.children:
            text = (
                f"idata has no pointwise groups: draws × specimens is past {idata.MAX_CELLS:,}. Use "
                "fewer draws."
            )
            warnings.warn(text, FewlivesWarning, stacklevel=3)
        if self.inference.by_nuts is None:
            return tree
        return on_demand.Tree.of(tree, lambda: idata.build(self._by_nuts, self.data, self.seed))

    @cached_property
    def _tree(self) -> xr.DataTree:
        return idata.build(self.inference, self.data, self.seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as NetCDF, which `fewlives.load`, xarray and ArviZ all open.

        Parameters
        ----------
        path : str or path
            An earlier file there is replaced only once the new one is whole.

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> fit.save("bearings.nc")
        """
        storage.write(storage.fit_tree(self), "fit", path)

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str:
        return display.html(self)
