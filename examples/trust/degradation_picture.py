"""Draw the picture in docs/degradation.md: python examples/trust/degradation_picture.py FILE.png"""

import sys
import warnings

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

import fewlives as fl

truth = fl.GeneralPath(10, "power").fix(
    log_exponent_mean=np.log(2),
    log_exponent_sd=0.02,
    log_rate_mean=-np.log(1000),
    log_rate_sd=0.2,
    correlation=0,
    error_sd=0.05,
)
data = truth.simulate(8, seed=1, times=range(0, 501, 50))
warnings.simplefilter("ignore", fl.FewlivesWarning)
rcParams.update({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False})
figure = Figure(figsize=(12, 5.6), layout="constrained")
for row, path in zip(figure.subfigures(2), ("linear", "power"), strict=True):
    fit = fl.fit(fl.GeneralPath(10, path), data)
    row.suptitle(f"The {path} path: {'warned of' if fit.warnings else 'passes'}", fontweight="bold")
    left, right = row.subfigures(1, 2, width_ratios=(2, 4))
    fl.plots.paths(fit, ax=left.add_subplot())
    fl.plots.path_residuals(fit, figure=right)
figure.savefig(sys.argv[1], dpi=100)
