"""The words of vocabulary.toml, and how text is matched against them."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any

_ACCENT = re.compile("[\u0300-\u036f]")
_CAMEL = re.compile(r"(?<=[A-Za-z][a-z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W_]+")
_CJK = re.compile("[\u3040-\u9fff]")


def folded(text: str) -> str:
    """Text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", _ACCENT.sub("", unicodedata.normalize("NFKD", text))).casefold()


def words(text: str) -> list[str]:
    return _WORD.findall(folded(_CAMEL.sub(" ", text)))


def squeezed(text: str) -> str:
    return "".join(words(text))


@cache
def entry(path: str) -> Any:
    """A table or list of the vocabulary, such as ``status.failed``; the empty path gives all of it."""
    if not path:
        return tomllib.loads(files("fewlives.data.reading").joinpath("vocabulary.toml").read_text("utf-8"))
    parent, _, name = path.rpartition(".")
    return entry(parent)[name]


@cache
def known(*paths: str) -> frozenset[str]:
    """The terms of some lists, squeezed, to look up a word or a whole cell."""
    return frozenset(squeezed(term) for path in paths for term in entry(path))


def mentions(text: str, *paths: str) -> bool:
    """Whether a term of these lists occurs in the text."""
    return bool(_finder(*paths).search(" ".join(words(text))))


def starts_with(text: str, *paths: str) -> bool:
    return bool(_finder(*paths).match(" ".join(words(text))))


def without(text: str, *paths: str) -> list[str]:
    """The words of the text that belong to no term of these lists."""
    return _finder(*paths).sub(" ", " ".join(words(text))).split()


def ideographic_terms() -> list[str]:
    """Every Chinese or Japanese term of two or more characters."""
    return re.findall(f"{_CJK.pattern}{{2,}}", str(entry("")))


@cache
def _finder(*paths: str) -> re.Pattern[str]:
    spaced: list[str] = []
    solid: list[str] = []
    for term in sorted((term for path in paths for term in entry(path)), key=len, reverse=True):
        parts = re.findall(r"(?:[^\W_]|\*)+", folded(term))
        (solid if _CJK.search(term) else spaced).append(" ?".join(parts).replace("*", r"\w*"))
    return re.compile("|".join([rf"\b(?:{'|'.join(spaced)})\b", *solid]))
