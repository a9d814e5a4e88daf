"""What a predictor provides."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fewlives.models.families import Family
from fewlives.models.generative import Inputs
from fewlives.models.likelihood import SUSPENDED_AT
from fewlives.models.quantities import Where
from fewlives.models.scopes import Scope
from fewlives.models.variables import Variable


class Predictor(ABC):
    """The part of a life model that gives the location and spread of log life from a test's conditions.

    A subclass lists its parameters with their priors in ``variables``, and gives `columns`,
    `location_and_spread` and `define`. A model's definition holds it as ``predictor``.

    Examples
    --------
    >>> import fewlives as fl
    >>> model = fl.Lognormal(mu=7, sigma=0.4)
    >>> predictor = model.definition.predictor
    >>> [each.item() for each in predictor.location_and_spread(model.truth(), predictor.columns({}), np)]
    [7.0, 0.4]
    """

    variables: list[Variable]
    varies = False  # whether the spread differs between rows

    @abstractmethod
    def columns(self, conditions: Where) -> Inputs:
        """Turn conditions into the numbers that `location_and_spread` takes.

        Parameters
        ----------
        conditions : dict
            The conditions by name, such as ``stress``: those of one question, or those of each row of the
            data.

        Returns
        -------
        dict of array
        """

    @abstractmethod
    def location_and_spread(self, params: dict[str, Any], columns: Inputs, xp: Any) -> tuple[Any, Any]:
        """Work out the location and the spread of log life.

        Parameters
        ----------
        params : dict
            The value of each variable.
        columns : dict of array
            The conditions, as `columns` gives them.
        xp : namespace
            The array functions to use, such as ``xp.exp`` and ``xp.log``: those of NumPy or of PyTensor.

        Returns
        -------
        location, spread : array
        """

    def guesses(self, rows: Inputs) -> Inputs:
        """What `define` takes from the data besides the rows."""
        return {}

    @abstractmethod
    def define(self, scope: Scope, inputs: Inputs, family: Family) -> None:
        """State the priors, by asking the scope for each of the variables in turn.

        Parameters
        ----------
        scope : Scope
            Stands for the engine at work, so that one definition serves PyMC and NumPy.
        inputs : dict of array
            The rows of the data, with their `columns`.
        family : Family
            The law of the standardised log life.
        """


def failed_rows(rows: Inputs, xp: Any = np) -> Any:
    """1 for each row that is a failure, and 0 for a suspension."""
    return xp.minimum(xp.abs(rows["censoring"] - SUSPENDED_AT), 1.0)
