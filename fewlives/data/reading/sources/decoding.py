"""Bytes to text."""

import codecs
import re

from fewlives.data.reading.cells import Log
from fewlives.data.reading.meaning.vocabulary import ideographic_terms
from fewlives.errors import DataError, argument

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Without Korean, for which a few words of GBK often pass.
_LEGACY = ["cp1252", "gb18030", "cp1251", "cp932", "big5"]
_COMMON_HANZI = re.compile(rb"(?:[\xb0-\xd7][\xa1-\xfe]|[\xa1\xa3][\xa1-\xfe])+")
_SAMPLE = 100_000


def decode(content: bytes, encoding: str | None, log: Log) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    if known:
        return _decode(content, known)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        refuse_binary(content[:_SAMPLE].decode("latin-1"))
    guess = _guess(content)
    text = _decode(content, guess)
    log.note(
        f"The file is not UTF-8; read it as {guess}. If labels look wrong, name its encoding with "
        f"{argument('encoding')}."
    )
    return text


def refuse_binary(text: str) -> None:
    if text.startswith("%PDF") or re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise DataError("The file is neither text nor an Excel workbook. Save the table as CSV or .xlsx.")


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Row {row} is not valid {encoding} text. Retype it, save the file as UTF-8, "
            f"or name the encoding that it has with {argument('encoding')}."
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(content: bytes) -> str:
    """Tables hold too little prose for statistics alone, so plain signs come first."""
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:500])[:_SAMPLE]
    terms = re.compile("|".join(ideographic_terms()))
    hits = {name: len(terms.findall(sample.decode(name, "replace"))) for name in ("gb18030", "cp932")}
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 3 * broken:
        return "utf-8"  # Damaged UTF-8, which the caller refuses at its row.
    if _is_common_hanzi(sample):
        return "gb18030"
    if not re.search(
        rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])", sample
    ):
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_LEGACY).best()
    return best.encoding if best else "gb18030"


def _is_common_hanzi(sample: bytes) -> bool:
    """Whether all that is not ASCII is everyday Chinese in GBK, and none of it lies inside a Latin word."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    inside = re.search(rb"[A-Za-z]{2}[\x80-\xff]{2}[A-Za-z]|[A-Za-z][\x80-\xff]{2}[A-Za-z]{2}", sample)
    return all(map(_COMMON_HANZI.fullmatch, runs)) and not inside
