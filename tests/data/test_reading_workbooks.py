"""One workbook, as LibreOffice 7.4 saves it in three formats, with a sheet for each way of looking."""

import re
from pathlib import Path

import pytest
from data.support import specimens, specimens_of

from fewlives.data.reading import read
from fewlives.errors import DataError

FOLDER = Path(__file__).with_name("workbooks")
pytestmark = pytest.mark.parametrize(
    "book", [FOLDER / f"looks.{end}" for end in ("xlsx", "xls", "ods")], ids=lambda path: path.suffix
)


@pytest.mark.parametrize(
    ("sheet", "right"),
    [
        ("plain", "420 615 880 530 910"),
        ("bound", "420 615 880 530 >910"),
        ("power", "320:45200 280:183000 220:>1e7"),
        ("percent", "1:450 0.6:2700"),
        ("duration", "12.5 47.25"),
        ("merged", "320:45200 320:61800 220:>1e7 210:>1e7"),
    ],
)
def test_a_sheet_is_read_as_it_looks(book, sheet, right):
    data = read(book, sheet=sheet)
    assert (specimens_of(data), data.doubts) == (specimens(right), ())


@pytest.mark.parametrize(
    ("sheet", "doubt"),
    [
        ("colour", "Row 4.*formatted unlike"),
        ("red", "Row 4.*formatted unlike"),
        ("struck", "Row 3.*struck through"),
        ("comment", "Row 5.*smontato"),
        ("hidden", "Row 3.*hidden row"),
        ("units", "Row 3.*'min'"),
    ],
)
def test_what_a_sheet_only_shows_is_doubted(book, sheet, doubt):
    (found,) = read(book, sheet=sheet).doubts
    assert re.search(doubt, found)


def test_an_error_cell_is_not_an_open_interval(book):
    with pytest.raises(DataError, match=r"Row 3, column 2.*formula has no result"):
        read(book, sheet="error")
