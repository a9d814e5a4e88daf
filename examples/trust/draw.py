"""Draw the plots of docs/trust.md from saved studies: draw.py STUDY.nc PICTURE.png"""

import sys
from dataclasses import replace

from matplotlib.figure import Figure

import fewlives as fl

study = fl.load(sys.argv[1])
names = list(study.estimators)
panels = {
    "Family right, scatter not assumed": [name for name in names if ": " not in name],
    "Assumption right": [name for name in names if name.startswith("Right")],
    "Assumption wrong": [name for name in names if name.startswith("Wrong")],
}
panels = {title: chosen for title, chosen in panels.items() if chosen}
figure = Figure(figsize=(4 * len(panels), 6.6), layout="constrained")
grid = figure.subplots(2, len(panels), sharex=True, sharey="row", squeeze=False)
for (top, bottom), (title, chosen) in zip(grid.T, panels.items(), strict=True):
    labels = [name.split(": ")[-1] for name in chosen]
    part = replace(study, table=study.table.sel(estimator=chosen).assign_coords(estimator=labels))
    fl.plots.study(part, "coverage", legend=False, ax=top).set(title=title, ylim=(0, 1.03))
    fl.plots.study(part, "tightness", legend=False, ax=bottom)
    bottom.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)
    top.label_outer()
    bottom.label_outer()
figure.savefig(sys.argv[2], dpi=90)
