"""Liu and Sun's p-S-N curves by polynomial chaos."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from fewlives import validate
from fewlives.comparisons.estimators.expansion import Expansion
from fewlives.comparisons.estimators.levels import fit_levels, plain_line, require_plain
from fewlives.inference import Estimator
from fewlives.inference.results.inference import Inference
from fewlives.models import Basquin, Model
from fewlives.validate import Array


@dataclass(frozen=True, repr=False)
class PolynomialChaos(Estimator):
    """Liu and Sun's p-S-N curves, from a Hermite expansion of lg C at each stress. It gives no bound.

    ``fit.details`` holds each level's four moments and EDF tests.

    Parameters
    ----------
    order : the order of the expansion; each level needs one more life than this.
    germ : "standardised" log life, as in the paper, which makes the expansion equal the level's sample
        mean and deviation; or "normal-scores" of the ranks, which can show skew.
    first : use only the first few lives at each stress, as the paper's second plan does with 4.
    """

    model: Basquin
    title = "Polynomial chaos"
    models = (Basquin,)

    order: int = 3
    _: KW_ONLY
    germ: str = "standardised"
    first: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_plain("PolynomialChaos", self.model)
        self._set(order=validate.whole("order", self.order, most=10))
        validate.choice("germ", self.germ, ("standardised", "normal-scores"))
        if self.first is not None:
            self._set(first=validate.whole("first", self.first, least=self.order + 1))

    @classmethod
    def beside(cls, model: Model) -> dict[str, Estimator]:
        return super().beside(plain_line(model))

    def infer(self, model: Basquin, data: Any, seed: int) -> Inference:
        def expand(y: Array) -> Expansion:
            if self.germ == "standardised":
                return Expansion.fit((y - y.mean()) / y.std(ddof=1), y, self.order)
            return Expansion.fit(ndtri((np.arange(y.size) + 0.625) / (y.size + 0.25)), y, self.order)

        result = fit_levels(model, data, seed, "polynomial chaos", self.order + 1, expand, self.first)
        note = (
            "With the standardised germ the expansion is first order: "
            "it equals each level's mean and deviation."
        )
        return Inference(
            result.uncertainty,
            result.method,
            (),
            result.notes + (note,) * (self.germ == "standardised"),
            result.details,
        )
