"""Colours, labels and axes that the plots share."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import FigureBase
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fewlives.errors import ArgumentError
from fewlives.inference import Fit
from fewlives.inference.results.display import raised
from fewlives.report.words import printable
from fewlives.validate import Array

BLUE, ORANGE, INK, GREY = "#1f5fa8", "#d55e00", "#1c2430", "#8a94a1"
COLOURS = (BLUE, ORANGE, "#009e73", "#b8479a", "#d99a00", "#56b4e9", "#5d4a36", "#7a5fd0", GREY, "#8fae1b")
MOST_POINTS = 400


def looks() -> Any:
    """Colours and markers for one series after another; the markers tell them apart in black and white."""
    return ({"color": c, "marker": m} for c, m in zip(cycle(COLOURS), cycle("os^Dv<>PX*h")))


def plain(text: Any, most: int = 48) -> str:
    """A label that Matplotlib shows as written: no mathematics, and no hiding of a leading underscore."""
    shown = printable(str(text))
    shown = shown if len(shown) <= most else shown[: most - 1] + "…"
    return " " * shown.startswith("_") + shown.replace("$", r"\$")


def titled(name: str, unit: str) -> str:
    return f"{name} ({plain(unit)})" if unit else name


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.grid(color="#e6eaef", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def panels(figure: FigureBase | None, count: int, columns: int = 4) -> tuple[FigureBase, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(max(6.4, 3 * columns), 2.8 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def legend(ax: Axes, **place: Any) -> None:
    ax.legend(fontsize="small", framealpha=0.85, edgecolor="none", **place)


def short(value: float, _: Any = None) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value:,.9g}"
    mantissa, exponent = f"{value:.7e}".split("e")
    return f"{float(mantissa):.8g}×" * (float(mantissa) != 1) + f"10{raised(int(exponent))}"


def log_ticks(low: float, high: float, most: int) -> list[float]:
    """Round numbers that spread well over a logarithmic range, however wide or narrow."""
    decades = np.log10(high) - np.log10(low)
    subs = (1.0,) if decades > most / 2 else (1.0, 3.0) if decades > most / 3 else (1.0, 2.0, 5.0)
    locator = (
        LogLocator(subs=subs, numticks=most + 1)
        if decades > 0.9
        else MaxNLocator(most - 1, steps=[1, 2, 5, 10])
    )
    ticks: list[float] = []
    for tick in locator.tick_values(low, high):
        if low <= tick <= high and (not ticks or np.log10(tick / ticks[-1]) > 0.9 * decades / most):
            ticks.append(float(tick))
    return ticks


def tidy(axis: Axis, most: int = 5) -> None:
    """Plain numbers for ticks. Call it once the limits are set."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_ticks(log_ticks(low, high, most + 1))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(short))


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.6g}%"))


def drawable(values: Any) -> Array:
    """Lives with gaps where a logarithmic axis has no place for them."""
    values = np.asarray(values, dtype=float)
    return np.where((values > 1e-100) & (values < 1e100), values, np.nan)


def thinned(count: int, most: int = MOST_POINTS) -> Array:
    """Which of many sorted points to draw: all in the tails, fewer in the middle."""
    if count <= most:
        return np.arange(count)
    half = np.geomspace(1, count / 2, most // 2).astype(int)
    return np.unique(np.concatenate([half - 1, count - half]))


def require_kind(fit: Fit, kind: str) -> None:
    if not isinstance(fit, Fit) or fit.data.kind != kind:
        raise ArgumentError(f"This plot takes a fit to {kind} data.")
