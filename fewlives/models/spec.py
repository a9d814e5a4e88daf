"""Frozen specifications (families, priors, models, estimators) and their plain-data form."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from math import isclose
from typing import Any

import numpy as np

from fewlives.errors import ArgumentError, DataError

# Reading plain data only looks names up here: it imports nothing, and so runs no code that a file chose.
_PACKAGED: dict[str, type["Spec"]] = {}
_DEFINED: dict[str, type["Spec"]] = {}


@dataclass(frozen=True, repr=False)
class Spec:
    """A value that prints as the call that builds it, and can be written as JSON or TOML."""

    def __init_subclass__(cls) -> None:
        (_PACKAGED if cls.__module__.startswith("fewlives.") else _DEFINED)[cls.__name__] = cls

    def _set(self, **values: Any) -> None:
        """Store checked values; for ``__post_init__`` only."""
        self.__dict__.update(values)

    def _stand_in(self) -> "Spec | None":
        """A packaged value that behaves the same, for opening a file where this class is not defined."""
        return None

    def __repr__(self) -> str:
        shown = [
            _show(value) if field.name == "model" else f"{field.name}={_show(value)}"
            for field in sorted(fields(self), key=lambda field: bool(field.kw_only))
            if (value := getattr(self, field.name)) != field.default or field.default is MISSING
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def optional(compare: bool = True) -> Any:
    """A keyword field that is left out of the plain form while it is None."""
    return field(default=None, kw_only=True, compare=compare, metadata={"optional": True})


@dataclass(frozen=True, repr=False)
class Undefined(Spec):
    """What a file names, where its class is not defined and nothing can stand in for it."""

    name: str
    module: str

    def __repr__(self) -> str:
        return f"{self.name}(...)"

    @property
    def error(self) -> DataError:
        script = "the script that defines it" if self.module == "__main__" else self.module
        return DataError(
            f"This result needs the class {self.name}, and opening a file runs no code. "
            f"Import {script} first, then call fl.load."
        )


class FrozenMap[V](Mapping[str, V]):
    """A mapping that can be a field of a frozen, hashable value."""

    def __init__(self, items: Mapping[Any, V]) -> None:
        self._items = {str(key): value for key, value in items.items()}

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Any:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r}: {_show(value)}" for key, value in self.items()) + "}"


def _show(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def to_plain(value: Any) -> Any:
    """Dictionaries, lists and scalars only. An object that is no `Spec` becomes the name of its class."""
    if isinstance(value, Spec):
        kind = type(value)
        plain = {"type": kind.__name__} | {
            each.name: to_plain(held)
            for each in fields(value)
            if (held := getattr(value, each.name)) is not None or not each.metadata.get("optional")
        }
        if _PACKAGED.get(kind.__name__) is kind:
            return plain
        return plain | {"defined_in": kind.__module__, "stand_in": to_plain(value._stand_in())}
    if isinstance(value, Mapping):
        return {"type": "map", "items": {key: to_plain(item) for key, item in value.items()}}
    if isinstance(value, tuple | list | np.ndarray):
        return [to_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    return f"{type(value).__module__}.{type(value).__qualname__}"


def from_plain(value: Any) -> Any:
    """The reverse of `to_plain`. A table without a ``type`` is an ordinary mapping."""
    if isinstance(value, list):
        return tuple(from_plain(item) for item in value)
    if not isinstance(value, dict):
        return value
    name = value.get("type")
    if name is None or name == "map":
        return {key: from_plain(item) for key, item in (value["items"] if name else value).items()}
    arguments = {key: from_plain(item) for key, item in value.items() if key != "type"}
    if missing := [each for each in arguments.values() if isinstance(each, Undefined)]:
        return missing[0]
    if "defined_in" in arguments:
        return _defined_elsewhere(name, arguments.pop("defined_in"), arguments.pop("stand_in"), arguments)
    if not isinstance(name, str) or name not in _PACKAGED:
        raise ArgumentError(f"Unknown type {name!r}. Name a fewlives class, such as Weibull, Range or Vasm.")
    try:
        return _PACKAGED[name](**arguments)
    except TypeError as error:
        known = ", ".join(field.name for field in fields(_PACKAGED[name]))
        raise ArgumentError(f"{name} takes {known} ({error}).") from None


def _defined_elsewhere(name: str, module: str, stand_in: Spec | None, arguments: dict[str, Any]) -> Spec:
    """The class of that name, if there is one and it still behaves as it did when it was saved."""
    with suppress(KeyError, TypeError):
        built = _DEFINED[name](**arguments)
        if _close(to_plain(built._stand_in()), to_plain(stand_in)):
            return built
    return stand_in or Undefined(name, module)


def _close(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        a, b = list(map(list, a.items())), list(map(list, b.items()))
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_close, a, b))
    return isclose(a, b, rel_tol=1e-7, abs_tol=1e-7) if type(a) is type(b) is float else bool(a == b)
