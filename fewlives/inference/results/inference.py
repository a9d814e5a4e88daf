"""What a method made of the data."""

from collections.abc import Callable
from dataclasses import dataclass, field

import xarray as xr

from fewlives.inference.results.uncertainty import Uncertainty


@dataclass(frozen=True)
class Inference:
    """What an estimator's or an engine's ``infer`` returns.

    Parameters
    ----------
    uncertainty : Uncertainty
        What the method knows of the parameters, from which every question is answered.
    method : str
        The method in words.
    doubts, notes : tuple of str
        These become the fit's warnings, and its notes.
    details : xarray.Dataset
        The method's working, which becomes ``fit.details``.
    chains, draws : int
        The size of ``fit.idata``.
    sample_stats : xarray.Dataset, optional
        A sampler's own statistics.
    engine : str
        The name of the engine, for a posterior.
    by_nuts : callable, optional
        Gives the same posterior by NUTS, for a caller who asks for that sampler's statistics.

    Attributes
    ----------
    uncertainty : what it knows of the parameters, which answers every question.
    method : the method in words.
    doubts, notes : what becomes the fit's warnings, and its notes.
    details : its working.
    chains, draws : the size of ``fit.idata``.
    sample_stats : a sampler's own statistics.
    engine : the name of the engine, for a posterior.
    by_nuts : gives the same posterior by NUTS, for a caller who asks for that sampler's statistics.

    Examples
    --------
    >>> import fewlives as fl
    >>> import numpy as np
    >>> estimate = {"mu": np.array([[7.0]]), "sigma": np.array([[0.4]])}
    >>> Inference(Uncertainty(fl.Lognormal().definition, estimate), "a guess").is_sampled
    False
    """

    uncertainty: Uncertainty
    method: str
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    details: xr.Dataset = field(default_factory=xr.Dataset)
    chains: int = 4
    draws: int = 1000
    sample_stats: xr.Dataset | None = None
    engine: str = ""
    by_nuts: "Callable[[], Inference] | None" = None

    @property
    def is_sampled(self) -> bool:
        """Whether a Markov chain sampler drew it."""
        return "r_hat" in self.details.variables
