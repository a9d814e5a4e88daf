"""Plots and the HTML report. Matplotlib and ArviZ load only when one is made."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from fewlives.comparisons import Comparison, Study
from fewlives.data import LifeData
from fewlives.inference import Fit


def report(
    result: Fit | Comparison | Study | Mapping[str, Fit | Comparison],
    path: str | PathLike[str] = "report.html",
    *,
    reliability: float | None = None,
    confidence: float | None = None,
    lives: LifeData | None = None,
    title: str | None = None,
    **where: Any,
) -> Path:
    """Write one HTML file that needs no network, and return its path.

    Parameters
    ----------
    result : Fit, Comparison, Study or dict
        A fit, which is set beside the usual other methods; a comparison, whose first estimator gives the
        answer; a dict of either by group; or a study.
    path : str or path
        It must end in ``.html``.
    reliability, confidence : float, optional
        The question put to a fit: by default the 95% bound on the life that 90% outlast. A comparison or a
        study already has its own.
    lives : LifeData, optional
        For degradation data, the lives that the same units went on to have.
    title : str, optional
        By default it names the data.
    **where
        For a fit, the conditions of the life and the plan of the test, as `compare` takes them.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> import fewlives as fl
    >>> result = fl.study(fl.Weibull(2, 1000), {"posterior": fl.Weibull()}, n=3, replicates=200, seed=1)
    >>> report(result, "study.html").name
    'study.html'
    """
    from fewlives.report import pages

    pages.write(
        result, path, {"reliability": reliability, "confidence": confidence, **where}, lives, title, {}
    )
    return Path(path)
