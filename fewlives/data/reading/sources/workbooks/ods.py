"""What an OpenDocument sheet shows beyond its values. The file holds each cell's text as it is shown."""

import io
import re
from collections.abc import Iterator
from datetime import timedelta
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from fewlives.data.reading.cells import FAILED_FORMULA, Grid, cell_text
from fewlives.data.reading.sources.workbooks.appearance import (
    PERCENT,
    Place,
    amend,
    cell_at,
    hide,
    put,
    surround,
    with_powers,
)

type Styles = dict[str, dict[str, str]]

_SHOWN = re.compile(r"(\D*?)[-−]?[.,]?\d(?:.*\d)?(\D*)")
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_PLAIN = {
    "color": ("#000000",),
    "background-color": ("transparent", "#ffffff"),
    "font-weight": ("normal",),
    "font-style": ("normal",),
    "text-underline-style": ("none",),
}


def add_appearance(content: bytes, name: str, grid: Grid) -> None:
    """Rewrite the cells of the grid as the named sheet shows them, and fill in its looks and spans."""
    with ZipFile(io.BytesIO(content)) as archive:
        root = fromstring(archive.read("content.xml"))
        shared = [fromstring(archive.read("styles.xml"))] if "styles.xml" in archive.namelist() else []
    styles = _styles(*shared, root)
    sheet = next(table for table in root.iterfind(".//{*}table") if _attributes(table).get("name") == name)
    defaults = [
        about.get("default-cell-style-name", "")
        for about in map(_attributes, sheet.iterfind(".//{*}table-column"))
        for _ in range(min(int(about.get("number-columns-repeated", 1)), 1024))
    ]
    number = 1
    for row in sheet.iterfind(".//{*}table-row"):
        about = _attributes(row)
        numbers = range(number, number := number + int(about.get("number-rows-repeated", 1)))
        for position, cell in _filled(row):
            default = about.get("default-cell-style-name") or "".join(defaults[position : position + 1])
            for each in numbers[: len(grid.rows) + 1]:
                _show(grid, (each, position), cell, default, styles)
        if about.get("visibility", "visible") != "visible":
            hide(grid, numbers[: len(grid.rows)])


def _attributes(node: Element) -> dict[str, str]:
    """Without their namespaces. LibreOffice's own value-type, which knows errors, comes last and wins."""
    return {name.rpartition("}")[2]: value for name, value in node.items()}


def _styles(*roots: Element) -> Styles:
    """The properties of each style, with those that it inherits."""
    found: Styles = {}
    for style in (node for root in roots for node in root.iterfind(".//{*}style")):
        about = _attributes(style)
        own = {name: value for part in style for name, value in _attributes(part).items()}
        found[about.get("name", "")] = found.get(about.get("parent-style-name", "?"), {}) | own
    return found


def _filled(row: Element) -> Iterator[tuple[int, Element]]:
    position = 0
    for cell in row:
        repeats = int(_attributes(cell).get("number-columns-repeated", 1))
        if cell.find("{*}p") is not None:
            yield from ((position + offset, cell) for offset in range(repeats))
        position += repeats


def _show(grid: Grid, place: Place, cell: Element, default_style: str, styles: Styles) -> None:
    about = _attributes(cell)
    runs = [run for line in cell.iterfind("{*}p") for run in _runs(line, styles)]
    text, kind = with_powers(runs), about.get("value-type")
    if kind == "error":
        put(grid, place, text if text == "#N/A" else FAILED_FORMULA)
    elif kind == "percentage":
        surround(grid, place, "", PERCENT)
    elif kind == "time" and (span := _DURATION.fullmatch(about.get("time-value", ""))):
        put(
            grid,
            place,
            cell_text(timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3]))),
        )
    elif kind in ("float", "currency"):
        if cell_at(grid, place) and (shown := _SHOWN.fullmatch(text)) and any(shown.groups()):
            surround(grid, place, shown[1].strip(), shown[2].strip())
    elif any(raised for _, raised in runs):
        put(grid, place, text)
    style = styles.get(about.get("style-name", default_style), {})
    amend(
        grid,
        place,
        style=" ".join(style[key] for key, plain in _PLAIN.items() if style.get(key, plain[0]) not in plain),
        struck=style.get("text-line-through-style", "none") != "none",
        comment=" ".join("".join(line.itertext()) for line in cell.iterfind("{*}annotation/{*}p")),
    )
    height, width = (int(about.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
    if height * width > 1:
        top, left = place[0] - 1, place[1]
        grid.spans.append(((top, left), (top + height - 1, left + width - 1)))


def _runs(line: Element, styles: Styles) -> Iterator[tuple[str, bool]]:
    """The parts of a paragraph, each with whether it is a superscript."""
    yield line.text or "", False
    for part in line:
        height = styles.get(_attributes(part).get("style-name", "?"), {}).get("text-position", "0")
        yield "".join(part.itertext()) or " ", not height.startswith(("0", "-", "sub"))
        yield part.tail or "", False
