"""The questions about life that every fit answers."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fewlives import validate
from fewlives.errors import ArgumentError
from fewlives.inference.results.asking import ENDS, Asker, Axes, reliabilities, times
from fewlives.inference.results.inference import Inference
from fewlives.models.quantities import Where
from fewlives.validate import Array


class LifeQuestions:
    """The part of `Fit` that asks about parameters, lives and reliability."""

    data: Any
    inference: Inference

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
        [0.7, 4.2]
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
            unbounded = at in held.definition.unbounded_above(self.data)
            return np.where(unbounded & (chances < 0.5), np.inf, np.exp(lives))

        axes = {"end": ENDS} if reliability is None else reliabilities(reliability)
        return asker.tabulate("predictive_life", axes, answer)
