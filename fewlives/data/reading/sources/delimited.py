"""Text to a grid of cells: finding the separator, and splitting on it."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from fewlives.data.reading.cells import MAX_COLUMNS, TOP_ROWS, Grid, Log, Row, check_size, listed, quoted
from fewlives.data.reading.meaning.dates import is_date
from fewlives.data.reading.meaning.headers import understand
from fewlives.data.reading.meaning.numbers import is_number
from fewlives.data.reading.options import Options
from fewlives.data.reading.sources.decoding import refuse_binary
from fewlives.errors import DataError, argument

_SEPARATORS = "\t;|,，"  # On a tie the earlier wins, since a comma may be a decimal mark.
_NONE = "\x00"
_WORD = re.compile(r'"[^"]*"|(?:[<>] )?[^ \t]+(?: +[(\[][^()\[\]]*[)\]]| \+(?![^ ]))?')
_MAX_LINE = 50 * MAX_COLUMNS


def split_text(text: str, options: Options, log: Log) -> Grid:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    refuse_binary(text)
    check_size(max(text.count("\n"), text.count("\r")) // (2 if "\r\r\n" in text else 1))
    text = text.replace("\r\r\n", "\n")
    if re.match(r"\s*(<[?!a-zA-Z]|\{|\[\s*[{\[])", text):
        raise DataError(
            "The file holds HTML, XML or JSON, not a plain table. Save the table as CSV or .xlsx."
        )
    if declared := re.match(r'"?sep=([,;|\t:])"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        filled = (line.strip("\r\n") for line in io.StringIO(text, newline="") if line.strip())
        separator = _separator([line[:_MAX_LINE] for line in islice(filled, 2 * TOP_ROWS)], options)
    rows = _split_spaces(text) if separator == " " else _split(text, separator, log)
    _name_row_labels(rows, text, separator)
    return Grid(rows, separator)


def _name_row_labels(rows: list[Row], text: str, separator: str) -> None:
    """R writes no header over its row names, which it quotes or counts from 1."""
    if len(rows) < 2 or any(map(is_number, rows[0].cells)):
        return
    width = len(rows[0].cells) + 1
    if any(len(row.cells) != width for row in rows[1:] if row.cells):
        return
    labels = [row.cells[0] for row in rows[1:] if row.cells]
    in_quotes = re.match(r'".*"\r?\n"', text) and len(set(labels)) == len(labels)
    counted = separator in " \t" and len(labels) > 2 and labels == [str(n + 1) for n in range(len(labels))]
    named = (
        any(understand(cell).role for cell in rows[0].cells) and not understand(" ".join(rows[0].cells)).role
    )
    if in_quotes or (counted and named):
        rows[0].cells.insert(0, "")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _separator(lines: list[str], options: Options) -> str:
    """The separator that splits the most lines into numbers or known headers."""

    def score(separator: str) -> int:
        rows = [cells for line in lines if separator in line and len(cells := _cells(line, separator)) > 1]
        return sum(
            any(is_number(c) or is_date(c) or understand(c).role for c in cells[:50]) for cells in rows
        )

    best = max(_SEPARATORS, key=score)
    data = [line.strip() for line in lines if any(map(is_number, _cells(line, " ")[:50]))]
    spaced = [line for line in data if len(_cells(line, " ")) > 1 and _commas_in_numbers(line)]
    if 2 * len(spaced) > len(data) and len(spaced) >= score(best) and (best == "," or not score(best)):
        best = " "
    if best in ", " and _is_one_column(lines, best, options):
        return _NONE
    return best if best == " " or score(best) else _NONE


def _commas_in_numbers(line: str) -> bool:
    return all(is_number(cell) and cell[-1] != "," for cell in _cells(line, " ") if "," in cell)


def _is_one_column(lines: list[str], separator: str, options: Options) -> bool:
    """Whether lines such as ``9,870`` or ``9 870`` are single numbers rather than two cells."""
    lines = [line.strip() for line in lines if not line.startswith("#") or understand(line.strip()).role]
    numbers = [line for line in lines if is_number(line)]
    widths = {len(_cells(line, separator)) for line in numbers}
    if widths <= {1} or len(options.named) > 1:
        return False
    if any(is_number(_cells(line, separator)[0]) for line in lines if not is_number(line)):
        return False
    if first := lines.index(numbers[0]):
        header = _cells(lines[first - 1], separator)
        whole = understand(lines[first - 1])
        roles = {understand(cell).role for cell in header}
        if separator == ",":
            has_unit = (
                len(header) == 2 and whole.unit == header[1] and whole.unit.casefold() not in ("n", "s")
            )
            return len(header) == 1 or (has_unit and len(widths) > 1)
        if len(roles - {"", "unit", "other"}) > 1:
            return False
        if widths != {len(header)} or (whole.role and "unit" not in roles):
            return True
    if options.decimal or len(widths) > 1:
        return True
    raise DataError(
        f"The line {quoted(numbers[0])} could be one number or separate columns. If one number, give its "
        f"decimal mark, {argument('decimal', '.')} or {argument('decimal', ',')}. If columns, head each with "
        "its role, such as 'stress' and 'cycles'."
    )


def _split(text: str, separator: str, log: Log) -> list[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    rows, long, number = [], [], 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                check_size(number, len(cells))
            rows.append(Row(number, [cell.strip() for cell in cells]))
            if reader.line_num > number:
                long.append(f"{number} to {reader.line_num}")
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"Row {number} has a quotation mark that does not close at the end of its cell, or a cell too "
            "long to be data. Correct that row."
        ) from None
    if long:
        log.note(f"Quoted text joins several lines into one row: lines {listed(long)}.")
    return rows


def _split_spaces(text: str) -> list[Row]:
    """Columns set apart by spaces. A header may hold single spaces if wider gaps part its columns."""
    lines = [line.strip() for line in io.StringIO(text, newline="")]
    rows = [Row(number, _cells(line, " ")) for number, line in enumerate(lines, 1)]
    width = Counter(len(row.cells) for row in rows if row.cells).most_common(1)[0][0]
    for line, row in zip(lines, rows, strict=True):
        if len(row.cells) != width and not any(map(is_number, row.cells)):
            gapped = re.split(r"\s{2,}", line)
            if len(gapped) == width:
                row.cells[:] = gapped
            elif row.cells[:1] == ["#"] and len(row.cells) == width + 1:
                row.cells[:2] = [f"# {row.cells[1]}"]
        elif line.startswith("# ") and any(map(is_number, row.cells)):
            row.cells[:] = [line]
    return rows
