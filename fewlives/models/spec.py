"""Frozen specifications (priors, models, estimators) and their plain-data form."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np

from fewlives.errors import ArgumentError

_TYPES: dict[str, type["Spec"]] = {}


@dataclass(frozen=True, repr=False)
class Spec:
    """A value that prints as the call that builds it, and can be written as JSON or TOML."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("fewlives."):
            _TYPES[cls.__name__] = cls

    def _set(self, **values: Any) -> None:
        """Store checked values; for ``__post_init__`` only."""
        self.__dict__.update(values)

    def __repr__(self) -> str:
        shown = [
            _show(value) if field.name == "model" else f"{field.name}={_show(value)}"
            for field in sorted(fields(self), key=lambda field: bool(field.kw_only))
            if (value := getattr(self, field.name)) != field.default or field.default is MISSING
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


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


def is_ours(value: Any) -> bool:
    """Whether this is one of the package's own specifications, and not a user's subclass."""
    return _TYPES.get(type(value).__name__) is type(value)


def to_plain(value: Any) -> Any:
    """Dictionaries, lists and scalars only. A user's own object becomes a description."""
    if is_ours(value):
        arguments = {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
        return {"type": type(value).__name__, **arguments}
    if isinstance(value, Mapping):
        return {"type": "map", "items": {key: to_plain(item) for key, item in value.items()}}
    if isinstance(value, tuple | list):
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
    if not isinstance(name, str) or name not in _TYPES:
        raise ArgumentError(f"Unknown type {name!r}. Name a fewlives class, such as Weibull, Range or Vasm.")
    known = [field.name for field in fields(_TYPES[name])]
    arguments = {key: from_plain(item) for key, item in value.items() if key != "type"}
    try:
        return _TYPES[name](**arguments)
    except TypeError as error:
        raise ArgumentError(f"{name} takes {', '.join(known)} ({error}).") from None
