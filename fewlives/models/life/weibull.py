"""Weibull life."""

from dataclasses import dataclass
from typing import Self

from fewlives import validate
from fewlives.models.families import EXTREME_VALUE
from fewlives.models.life.one_sample import LifeModel
from fewlives.models.variables import Given

# Quoted by Dui and Sun from the Reliability Analysis and Design Guide of Aircraft Structures (1995).
MATERIAL_SHAPES = {
    "aluminium": 4.0,
    "titanium": 3.0,
    "medium-strength steel": 3.0,
    "high-strength steel": 2.2,
}
MATERIAL_SOURCE = "Dui and Sun, after the Reliability Analysis and Design Guide of Aircraft Structures (1995)"


@dataclass(frozen=True, repr=False)
class Weibull(LifeModel):
    """Weibull life: R(t) = exp(-(t / scale) ** shape).

    Parameters
    ----------
    shape : None, float or prior
        By default the prior is flat in its log.
    scale : None, float or prior
        By default the prior is flat in its log, which is Jeffreys' prior. It also takes a `Conjugate`
        or a `LifePrior`.

    Examples
    --------
    >>> Weibull(shape=4, scale=1000).simulate(5, seed=1, stop_after=3)
    <LifeData: 3 failures, 2 suspensions>
    """

    family = EXTREME_VALUE

    shape: Given = None
    scale: Given = None

    @classmethod
    def for_material(cls, material: str, scale: Given = None) -> Self:
        """The shape that aircraft practice assumes for a material, as Dui and Sun quote it.

        Parameters
        ----------
        material : str
            "aluminium" (shape 4), "titanium" or "medium-strength steel" (3), or "high-strength steel" (2.2).
        scale : None, float or prior
            As for `Weibull`.

        Returns
        -------
        Weibull

        References
        ----------
        Dui and Sun, "Evaluation of characteristic life's estimation methods for small sample fatigue test
        data".

        Examples
        --------
        >>> Weibull.for_material("high-strength steel")
        Weibull(shape=2.2)
        """
        names = {name.replace("-", " "): name for name in MATERIAL_SHAPES} | {"aluminum": "aluminium"}
        name = names.get(str(material).strip().lower().replace("-", " ").replace("_", " "), material)
        return cls(MATERIAL_SHAPES[validate.choice("material", name, MATERIAL_SHAPES)], scale)

    def _formula(self) -> str:
        return "Weibull life: R(t) = exp(−(t / scale)^shape)"

    def _notes(self) -> list[str]:
        materials = " and ".join(name for name, shape in MATERIAL_SHAPES.items() if shape == self.shape)
        return [f"This shape is the usual value for {materials} ({MATERIAL_SOURCE})."] * bool(materials)
