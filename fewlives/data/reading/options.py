"""The reader's options, checked, and how messages spell them."""

import io
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from fewlives import validate
from fewlives.errors import ArgumentError, argument, worded

KINDS = ("life", "sn", "degradation")
ROLES = (
    *("time", "status", "count", "mode", "lower", "upper", "stress", "unit", "value", "ignore"),
    *("entry", "temperature", "covariate", "start", "end", "lives"),
    *("failures", "found", "suspensions", "at_risk"),
)
REPEATABLE = ("ignore", "covariate", "lives")
OWN_FLAGS = ("entry", "covariate")  # the roles that have an option of their own on the command line

type Key = str | int


@dataclass(frozen=True)
class Options:
    """``named`` pairs each role that the caller gave, ``group`` included, with its column."""

    kind: str | None
    named: tuple[tuple[str, Key], ...]
    sheet: Key | None
    encoding: str | None
    decimal: str | None
    failure_code: str | None


def check_options(
    kind: Any = None,
    columns: Any = None,
    by: Any = None,
    sheet: Any = None,
    encoding: Any = None,
    decimal: Any = None,
    failure_code: Any = None,
) -> Options:
    if kind is not None:
        kind = validate.choice("kind", str(kind).lower().replace("-", ""), KINDS)
    if decimal not in (None, ".", ","):
        raise ArgumentError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    if encoding is not None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding)
        except (LookupError, TypeError, ValueError):
            raise ArgumentError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or gbk.") from None
    if columns is not None and not isinstance(columns, Mapping):
        raise ArgumentError("columns must map roles to headers, such as {'time': 'Life (h)'}.")
    named = [] if by is None else [("group", _key("by", by))]
    for role, given in (columns or {}).items():
        validate.choice("column role", role, ROLES)
        keys = given if role in REPEATABLE and isinstance(given, list | tuple | set) else [given]
        named += [(role, _key(f"The {role} column", key)) for key in keys]
    return Options(
        kind,
        tuple(named),
        None if sheet is None else _key("sheet", sheet),
        encoding,
        decimal,
        None if failure_code is None else str(failure_code),
    )


def _key(name: str, key: Any) -> Key:
    if isinstance(key, str) and key.strip():
        return key.strip()
    if isinstance(key, Integral) and not isinstance(key, bool) and int(key) >= 1:
        return int(key)
    raise ArgumentError(f"{name} must be a name, or a number counted from 1, not {key!r}.")


def column_option(role: str, key: Key) -> str:
    return argument("by", key) if role == "group" else column_options((role, key))


def column_options(*pairs: tuple[str, Key]) -> str:
    """The remedy that gives some columns their roles."""
    mapping: dict[str, Any] = {}
    flags = []
    for role, key in pairs:
        mapping[role] = [*mapping.get(role, ()), key] if role in REPEATABLE else key
        flags.append((f"--{role} " if role in OWN_FLAGS else f"--column {role}=") + shlex.quote(str(key)))
    return worded(f"columns={mapping!r}", " ".join(flags))


def any_column(*roles: str) -> str:
    """The same, where the user must choose the columns."""
    python = ", ".join(f"{role!r}: HEADER" for role in roles)
    return worded(f"columns={{{python}}}", " ".join(f"--column {role}=HEADER" for role in roles))
