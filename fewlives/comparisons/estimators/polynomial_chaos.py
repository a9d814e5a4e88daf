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
    """Liu and Sun's p-S-N curves, which give life against stress at each reliability. It gives no bound.

    With stress**m * life = C, the scatter of the base-10 log of C at each stress is expanded in Hermite
    polynomials of a standard normal variable, called the germ. ``fit.details`` holds each stress level's four
    moments and its tests of fit.

    Parameters
    ----------
    model : Basquin
        A plain ``Basquin()``.
    order : int
        The order of the expansion. Each stress level needs one more life than this.
    germ : {"standardised", "normal-scores"}
        The standardised log life, as in the paper, makes the expansion equal the level's sample mean and
        deviation. The normal scores of the ranks can show skew.
    first : int, optional
        Use only the first few lives at each stress, as the paper's second plan does with 4.

    References
    ----------
    Liu and Sun (2020), IEEE Access, doi 10.1109/ACCESS.2020.2983195.

    Examples
    --------
    >>> import fewlives as fl
    >>> data = fl.load_dataset("plates")
    >>> fit = PolynomialChaos(fl.Basquin()).fit(data, seed=1)
    >>> round(float(fit.sn_line()["m"]), 1)
    3.9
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
