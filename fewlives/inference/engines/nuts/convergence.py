"""Whether a sampler's draws can be trusted."""

import numpy as np
import xarray as xr

from fewlives.models.quantities import Params

MAX_R_HAT = 1.01
MIN_ESS = 400
MIN_BFMI = 0.3
MAX_SHARE_AT_DEPTH = 0.01


def convergence(draws: Params, stats: xr.Dataset | None) -> tuple[dict[str, float], list[str]]:
    """The worst R-hat and ESS over all variables, the sampler's own figures, and a warning if poor."""
    from arviz_stats.base import array_stats

    chains, length = next(iter(draws.values())).shape[:2]
    columns = np.concatenate([value.reshape(chains, length, -1) for value in draws.values()], axis=-1)
    columns = np.moveaxis(columns, -1, 0)
    with np.errstate(all="ignore"):
        r_hat = float(np.max(array_stats.rhat(columns))) if chains > 1 else np.nan
        bulk, tail = (
            array_stats.ess(columns, method="bulk"),
            array_stats.ess(columns, method="tail", prob=(0.05, 0.95)),
        )
    ess = float(np.min([bulk, tail]))
    divergences = int(stats["diverging"].sum()) if stats is not None and "diverging" in stats else 0
    doubts = []
    if divergences:
        doubts.append(
            f"NUTS diverged in {divergences} of {chains * length:,} draws, so it may have missed part of the "
            "posterior. Raise target_accept, or give the weakest parameter a prior."
        )
    if chains < 2:
        doubts.append("One chain cannot show convergence. Run four.")
    elif not r_hat <= MAX_R_HAT:
        doubts.append(f"R-hat is {r_hat:.3f}, above {MAX_R_HAT}: the chains disagree. Raise tune and draws.")
    if not ess >= MIN_ESS:
        doubts.append(
            f"The effective sample size is {ess:.0f}, below {MIN_ESS}, so bounds are noisy. Raise draws."
        )
    figures = {"r_hat": r_hat, "ess": ess, "divergences": divergences}
    if stats is not None and "energy" in stats:
        energy = stats["energy"].transpose("chain", "draw").to_numpy()
        with np.errstate(all="ignore"):
            figures["bfmi"] = float(np.min((np.diff(energy) ** 2).mean(axis=1) / energy.var(axis=1)))
        if figures["bfmi"] < MIN_BFMI:
            doubts.append(
                f"E-BFMI is {figures['bfmi']:.2f}, below {MIN_BFMI}: NUTS explores the tails slowly, "
                "and bounds "
                "lie there. Give the weakest parameter a prior."
            )
    if stats is not None and "reached_max_treedepth" in stats:
        cut_short = figures["at_max_treedepth"] = int(stats["reached_max_treedepth"].sum())
        if cut_short > MAX_SHARE_AT_DEPTH * chains * length:
            doubts.append(
                f"NUTS reached its greatest tree depth in {cut_short:,} of {chains * length:,} draws, so it "
                "moves slowly. Lower target_accept, or give the weakest parameter a prior."
            )
    return figures, doubts
