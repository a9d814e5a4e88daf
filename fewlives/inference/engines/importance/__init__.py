"""The importance engine: weighted quasi-random points, for any model of a few parameters."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fewlives.errors import FewlivesError, argument
from fewlives.inference.engines.base import DeclinedError, Engine, Fitted, Settings
from fewlives.inference.engines.importance.posterior import Weighted
from fewlives.inference.results.inference import Inference
from fewlives.models.definition import Definition
from fewlives.models.generative import stacked

MOST_PARAMETERS = 8
MOST_EFFECTS = 100
_QUICK_CELLS = 400  # rows of data, times the work that each takes
_BATCH = 16
_MOST_MISSED = 2e-3  # of the posterior; this much moves a 95% bound by about 2%


@dataclass(frozen=True, repr=False)
class Importance(Engine):
    name = "importance"

    def supports(self, definition: Definition, data: Any) -> bool:
        if not definition.runs_on_numpy or (effects := definition.standard_effects(data)) > MOST_EFFECTS:
            return False
        return definition.dimension(data) - effects <= MOST_PARAMETERS

    def is_quick(self, definition: Definition, data: Any) -> bool:
        return len(getattr(data, data.columns[0])) * definition.cost_of_a_row <= _QUICK_CELLS

    def infer(self, definition: Definition, data: Any, seed: int, settings: Settings) -> Inference:
        posterior = Weighted.of(definition, stacked([definition.inputs(data)]), data, single=True)
        efficiency, k = (float(each[0]) for each in posterior.health)
        missed = posterior.missed_share() if definition.has_given_prior and efficiency > 0 else 0.0
        if missed > (_MOST_MISSED if posterior.is_healthy[0] else 0.5):
            raise DeclinedError(
                "Importance sampling finds part of this posterior far from the rest, as when a prior and the "
                f"data disagree and each has a peak. Use {argument('engine', 'auto')}, or check the priors.",
                doubt="The posterior seems to have two peaks, as when a prior and the data disagree, and "
                "NUTS may have missed one. Fit again without each prior, and take the most cautious answer.",
            )
        if not posterior.is_healthy[0]:
            raise DeclinedError(
                f"Importance sampling cannot vouch for this posterior (Pareto k {k:.2f}; "
                "the points are worth "
                f"{efficiency:.1%} of their number). Use {argument('engine', 'nuts')}, "
                "or give the weakest parameter a prior."
            )
        size = posterior.points(posterior.first_level)
        details = xr.Dataset({"points": size, "effective_size": efficiency * size, "pareto_k": k})
        draws = settings.draws or Inference.draws
        method = "posterior by importance sampling"
        return Inference(posterior, method, (), (), details, settings.chains, draws, engine=self.name)

    def infer_together(self, definition: Definition, datasets: Sequence[Any]) -> Iterator[Fitted]:
        for rows, inputs in alike(definition, datasets, _BATCH):
            posterior = Weighted.of(definition, stacked(inputs), datasets[rows[0]], single=False)
            if (kept := np.flatnonzero(posterior.is_healthy)).size:
                yield [rows[k] for k in kept], posterior if kept.size == len(rows) else posterior.take(kept)


def alike(
    definition: Definition, datasets: Sequence[Any], most: int, require: Callable[[Any], None] | None = None
) -> Iterator[tuple[list[int], list[Any]]]:
    """In batches of one shape, the data sets that pass ``require``, or else have a proper posterior."""
    groups: dict[Any, dict[int, Any]] = defaultdict(dict)
    for row, data in enumerate(datasets):
        with suppress(FewlivesError):  # fitting it alone gives the reason
            (require or definition.require_proper)(data)
            inputs = definition.inputs(data)
            groups[tuple((name, np.shape(value)) for name, value in inputs.items())][row] = inputs
    for group in groups.values():
        rows = list(group)
        for start in range(0, len(rows), most):
            yield rows[start : start + most], [group[row] for row in rows[start : start + most]]
