"""What a predictor provides."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fewlives.models.definition import Inputs
from fewlives.models.families import Family
from fewlives.models.likelihood import SUSPENDED_AT
from fewlives.models.quantities import Where
from fewlives.models.scopes import Scope
from fewlives.models.variables import Variable


class Predictor(ABC):
    """Gives the location and spread of log life from conditions, and holds the priors of its parameters."""

    variables: list[Variable]
    varies = False  # whether the spread differs between rows

    @abstractmethod
    def columns(self, conditions: Where) -> Inputs:
        """Conditions as the numbers that `location_and_spread` takes: of one question, or of each row."""

    @abstractmethod
    def location_and_spread(self, params: dict[str, Any], columns: Inputs, xp: Any) -> tuple[Any, Any]:
        """Of log life, at parameter values."""

    def guesses(self, rows: Inputs) -> Inputs:
        """What `define` takes from the data besides the rows."""
        return {}

    @abstractmethod
    def define(self, scope: Scope, inputs: Inputs, family: Family) -> None:
        """Ask the scope for each of the variables."""


def failed_rows(rows: Inputs, xp: Any = np) -> Any:
    """1 for each row that is a failure, and 0 for a suspension."""
    return xp.minimum(xp.abs(rows["censoring"] - SUSPENDED_AT), 1.0)
