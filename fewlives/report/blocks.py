"""What a report is made of, and how it becomes HTML."""

import base64
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from typing import Any

import matplotlib.style
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from fewlives.errors import UnanswerableError
from fewlives.report.words import printable

_CHINESE_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "SimHei")


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # "hint" or "warning"


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]  # headings first
    title: str = ""
    reading: str = ""
    marked: int = 0  # the row to pick out, from 1
    lists: int = 0  # how many of the last columns hold running text, whatever they start with

    def is_words(self, column: int) -> bool:
        """Words are set flush left, and numbers flush right."""
        numeric = any(re.match(r"[-−<>≈]? ?[\d∞]|–$", row[column]) for row in self.rows[1:])
        return column == 0 or column >= len(self.rows[0]) - self.lists or not numeric


@dataclass(frozen=True)
class Picture:
    source: str
    title: str
    reading: str
    wide: bool


type Block = Text | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Part:
    """An answer with all that supports it. A report on several groups has one for each."""

    title: str
    answer: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    table: Sequence[Sequence[str]] = ()  # within the answer, with the lines that follow it
    after_table: Sequence[str] = ()


@cache
def _style() -> dict[Any, Any]:
    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed), "sans-serif"],
        "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "svg.fonttype": "none",  # text stays text, so the browser finds a font for any script
        "svg.hashsalt": "fewlives",
    }


def picture(
    title: str,
    reading: str,
    plot: Callable[..., Any],
    *args: Any,
    height: float = 3.3,
    wide: bool = False,
    panels: bool = False,
    **options: Any,
) -> Block:
    """A plot with a line on how to read it, or the reason why these data do not give it.

    ``panels`` says that the plot takes a whole figure, and not one axes.
    """
    with matplotlib.style.context(["default", _style()]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=(9.6 if wide else 4.7, height), layout="constrained")
        try:
            plot(*args, **options, **({"figure": figure} if panels else {"ax": figure.add_subplot()}))
        except UnanswerableError as error:
            return Text(f"{title}: not drawn. {error}", "hint")
        svg = BytesIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Picture(
        f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}", title, reading, wide
    )


def render(title: str, parts: Sequence[Part], footer: str) -> str:
    environment = Environment(
        loader=PackageLoader("fewlives.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str and not value.isprintable() else value,
    )
    template = environment.get_template("report.html")
    return template.render(title=title, parts=parts, footer=footer)
