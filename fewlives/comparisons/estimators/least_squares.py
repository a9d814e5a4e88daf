"""The traditional method for S-N and degradation data: lines through sample moments."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fewlives.comparisons.estimators import levels
from fewlives.comparisons.estimators.ddbmc import fit_paths
from fewlives.comparisons.estimators.expansion import Expansion
from fewlives.inference import Estimator
from fewlives.inference.results.inference import Inference
from fewlives.models import Basquin, Degradation, Model


@dataclass(frozen=True, repr=False)
class LeastSquares(Estimator):
    """The traditional method: a sample mean and deviation at each stress or time, then lines through them.

    It gives no bound.

    Parameters
    ----------
    model : Basquin or Degradation
        With nothing fixed.

    Examples
    --------
    >>> import fewlives as fl
    >>> fit = LeastSquares(fl.Basquin()).fit(fl.load_dataset("plates"))
    >>> round(float(fit.sn_line(0.5).m), 2)
    3.9
    """

    title = "Least squares"
    models = (Basquin, Degradation)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.model, Basquin):
            levels.require_plain("LeastSquares", self.model)

    @classmethod
    def beside(cls, model: Model) -> dict[str, Estimator]:
        return super().beside(levels.plain_line(model))

    def infer(self, model: Any, data: Any, seed: int) -> Inference:
        if data.kind == "degradation":
            return fit_paths(model, data, "least-squares", lambda values: (values.mean(), values.std(ddof=1)))
        return levels.fit_levels(
            model, data, seed, "least-squares", 2, lambda y: Expansion(np.array([y.mean(), y.std(ddof=1)]))
        )
