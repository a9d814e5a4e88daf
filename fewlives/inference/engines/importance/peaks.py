"""A search for a second peak of the posterior, which a prior with heavy tails can make.

Where such a prior and the data disagree, each may have a peak of its own. The proposal settles on one of
them, and nothing in its weights shows that there is another.
"""

from dataclasses import replace

import numpy as np

from fewlives.inference.engines.importance.proposal import Proposal
from fewlives.models.density import Density
from fewlives.numerics import log_sum_exp
from fewlives.validate import Array

_HARDLY = 200.0  # the proposal hardly goes where a point would weigh as much as this many others
# Whether to aim by the data alone, and how wide. Otherwise the offsets lean towards a narrow prior.
_SEARCHES = ((False, 3.0), (True, 1.5))


def missed_share(density: Density, proposal: Proposal, log_weights: Array) -> float:
    """The share of one posterior that lies where the proposal hardly goes, as other points find it."""
    d, (points, log_search) = proposal.centre.shape[1], proposal.points(0)
    log_mean, odds = log_sum_exp(log_weights) - np.log(log_weights.size), 0.0
    for by_data, width in _SEARCHES:
        offsets = replace(proposal, centre=0 * proposal.centre, root=width * np.eye(d)[None]).offsets(points)
        params, found = replace(density, by_data=by_data).weigh(offsets)
        offsets = density.offsets_of(params) if by_data else offsets
        own = density.weigh(offsets)[1] if by_data else found
        with np.errstate(all="ignore"):
            missed = own[0] - proposal.log_density(offsets[:, 0]) - log_mean > np.log(_HARDLY)
        log_odds = (
            found[0] - log_search - log_mean + d * np.log(width) - np.linalg.slogdet(proposal.root[0])[1]
        )
        odds = max(odds, float(np.exp(np.minimum(log_odds[missed], 50)).sum() / missed.size))
    return odds / (1 + odds)
