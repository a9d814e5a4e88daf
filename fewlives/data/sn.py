"""Lives of specimens tested at several stresses."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fewlives.data.base import Data, covariate_columns, failed_column, label_column, plural, positive_column
from fewlives.data.life import Labels
from fewlives.validate import Array


class SNData(Data):
    """Stress and cycles of each specimen.

    Parameters
    ----------
    stress, cycles : array_like
        The stress on each specimen, and the cycles at which it failed or ran out.
    failed : array_like of bool, optional
        False for a run-out. By default every specimen failed.
    group : array_like of str, optional
        The group of each specimen.
    stress_unit, time_unit, name : str, optional
        Labels for output.
    covariates : mapping of str to array_like, optional
        Test conditions beside the stress, such as ``"r_ratio"`` or ``"temperature"``.
    covariate_units : mapping of str to str, optional
        Their units. That of ``"temperature"`` is °C, K or °F; without one it is taken as °C.

    See Also
    --------
    fewlives.read : For data in a file.

    Examples
    --------
    >>> SNData([300, 250, 200], [2e4, 3e5, 1e7], failed=[True, True, False])
    <SNData: 2 failures, 1 run-out, 3 stress levels>
    """

    kind = "S-N"
    columns = ("stress", "cycles", "failed", "group")
    labels = ("name", "time_unit", "stress_unit")

    stress: Array
    cycles: Array
    failed: Array
    stress_unit: str

    def __init__(
        self,
        stress: ArrayLike,
        cycles: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        group: Labels | None = None,
        stress_unit: str = "",
        time_unit: str = "",
        name: str = "",
        covariates: Mapping[str, ArrayLike] | None = None,
        covariate_units: Mapping[str, str] | None = None,
    ) -> None:
        stresses = positive_column("stress", stress)
        self._set(
            stress=stresses,
            cycles=positive_column("cycles", cycles, stresses.size),
            failed=failed_column(failed, stresses.size),
            group=label_column("group", group, stresses.size),
            stress_unit=str(stress_unit),
            time_unit=str(time_unit),
            name=str(name),
            notes=(),
            **covariate_columns(covariates, covariate_units, stresses.size),
        )

    @property
    def n(self) -> int:
        """The number of specimens."""
        return int(self.stress.size)

    @property
    def failures(self) -> int:
        """The number of specimens that failed."""
        return int(self.failed.sum())

    def _contents(self) -> list[str]:
        levels = plural(np.unique(self.stress).size, "stress level")
        return [
            plural(self.failures, "failure"),
            plural(self.n - self.failures, "run-out"),
            f"{levels} ({self.stress_unit})" if self.stress_unit else levels,
        ]
