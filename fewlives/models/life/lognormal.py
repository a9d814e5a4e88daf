"""Lognormal life."""

from dataclasses import dataclass

from fewlives.models.families import NORMAL
from fewlives.models.life.one_sample import LifeModel
from fewlives.models.variables import Given


@dataclass(frozen=True, repr=False)
class Lognormal(LifeModel):
    """Lognormal life: the natural log of life is normal.

    Parameters
    ----------
    mu : None, float or prior
        The mean of the log life. By default its prior is flat. It also takes a `LifePrior`.
    sigma : None, float or prior
        The standard deviation of the log life. By default the prior is flat in its log. Multiply a
        deviation of log10 life by 2.3026.

    Examples
    --------
    >>> Lognormal(mu=7, sigma=0.4).simulate(4, seed=1)
    <LifeData: 4 failures, 0 suspensions>
    """

    family = NORMAL

    mu: Given = None
    sigma: Given = None

    def _formula(self) -> str:
        return "Lognormal life: ln(life) ~ Normal(mu, sigma)"
