"""``details`` and ``idata`` of a fit that needed no sampler, which run NUTS if its statistics are read."""

from collections.abc import Callable
from typing import Any, Self

import xarray as xr

_FIGURES = ("r_hat", "ess", "divergences", "bfmi", "at_max_treedepth")


class Details(xr.Dataset):  # type: ignore[no-untyped-call]
    """Gains the figures of NUTS when one is first asked for."""

    __slots__ = ("_sampled",)

    @classmethod
    def of(cls, own: xr.Dataset, sampled: Callable[[], xr.Dataset]) -> Self:
        details = cls(own.data_vars)
        details._sampled = sampled
        return details

    def _fetch(self, name: Any) -> None:
        if (
            isinstance(name, str)
            and name in _FIGURES
            and name not in self.variables
            and hasattr(self, "_sampled")
        ):
            self.update(self._sampled())

    def __contains__(self, key: object) -> bool:
        self._fetch(key)
        return super().__contains__(key)

    def __getitem__(self, key: Any) -> Any:
        for name in key if isinstance(key, list) else [key]:
            self._fetch(name)
        return super().__getitem__(key)

    def __getattr__(self, name: str) -> Any:
        self._fetch(name)
        return super().__getattr__(name)


class Tree(xr.DataTree):  # type: ignore[no-untyped-call]
    """When ``sample_stats`` is first asked for, every group becomes that of a NUTS run, so that all agree."""

    @classmethod
    def of(cls, own: xr.DataTree, sampled: Callable[[], xr.DataTree]) -> Self:
        tree = cls(children=own.children)
        tree.__dict__["_sampled"] = sampled
        return tree

    def _fetch(self, name: Any) -> None:
        if isinstance(name, str) and name.strip("/") == "sample_stats" and "_sampled" in self.__dict__:
            self.children = {key: node.copy() for key, node in self.__dict__["_sampled"]().children.items()}
            del self.__dict__["_sampled"]

    def __contains__(self, key: object) -> bool:
        self._fetch(key)
        return super().__contains__(key)

    def get(self, key: str, default: Any = None) -> Any:
        self._fetch(key)
        return super().get(key, default)

    def __getattr__(self, name: str) -> Any:
        self._fetch(name)
        return super().__getattr__(name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return xr.DataTree, (self.to_dataset(), dict(self.children))
