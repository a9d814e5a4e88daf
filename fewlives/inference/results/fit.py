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
from fewlives.inference.results.asking import ENDS, Asker
from fewlives.inference.results.forecast import forecast
from fewlives.inference.results.inference import Inference
from fewlives.inference.results.questions import LifeQuestions
from fewlives.inference.results.summary import Summary, summary
from fewlives.inference.results.uncertainty import Draws
from fewlives.models import Model


@dataclass(frozen=True, repr=False, eq=False)
class Fit(LifeQuestions):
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
    [1969.0, 280.0]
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
        342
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

        The bounds carry both the luck of the draw and the uncertainty of the parameters. As with a life, a
        posterior's bounds can hold less often than they claim under a prior, or after a test that stopped
        at a set time. A fit by `Calibrated` gives wider ones that allow for that.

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
            ``failures`` their ``probability`` and that of ``at_most`` so many. In a large fleet only
            some counts are listed, and each has the probability of all since the one before.

        Examples
        --------
        >>> import fewlives as fl
        >>> fit = fl.fit(fl.Weibull(), fl.load_dataset("bearing_lives"))
        >>> result = fit.forecast([500, 1500, 2500], horizon=300, count=10)
        >>> round(float(result.expected), 1), int(result.upper)
        (2.1, 5)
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
