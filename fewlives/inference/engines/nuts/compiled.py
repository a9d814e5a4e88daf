"""A PyMC model as the two C functions that nutpie calls. Importing this module imports PyMC.

nutpie's own wrappers take about fifteen seconds to compile, in every process. Here the model is one
PyTensor function, which PyTensor keeps on disk under a hash of its graph, and the wrappers are a few lines.
The data are arguments of that function and never part of it, so nothing stale can be read back.
"""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from threading import Lock
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numba import carray, types
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer
from pymc.initial_point import make_initial_point_fn
from pytensor.compile import SharedVariable
from pytensor.graph import clone_replace, graph_inputs, rewrite_graph

from fewlives.validate import Array

_NUMBERS = types.CPointer(types.double)
_DENSITY = types.int64(types.uint64, _NUMBERS, _NUMBERS, _NUMBERS, types.voidptr)
_VALUES = types.int64(types.uint64, types.uint64, _NUMBERS, _NUMBERS, types.voidptr)
_FAILED, _NOT_FINITE = 1, 3  # nutpie counts any code above zero as a divergence
_HEAD = 3  # a layout starts with its own length, and the address and length of the numbers


class Compiled:
    """The log density, its gradient and the named variables of a model, for any values of its data."""

    def __init__(self, model: pm.Model, names: Sequence[str]) -> None:
        self._start = make_initial_point_fn(model=model, jitter_rvs=set(model.free_RVs))
        self._starting, self._free = Lock(), [value.name for value in model.value_vars]
        first = self._start(0)
        ends = np.cumsum([first[name].size for name in self._free]).tolist()
        self.size, point = ends[-1], pt.dvector(shape=(ends[-1],))

        density = rewrite_graph(model.logp(), include=["canonicalize", "stabilize"])
        named = model.replace_rvs_by_values([model[name] for name in names])
        at_first = model.compile_fn(
            named, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
        )
        self.shapes = {name: value.shape for name, value in zip(names, at_first(first), strict=True)}
        parts = [density, *pt.grad(density, model.value_vars), *named]
        joined = pt.concatenate([pt.as_tensor(part, allow_xtensor_conversion=True).ravel() for part in parts])

        self.data = [each for each in graph_inputs([joined]) if isinstance(each, SharedVariable)]
        numbers, layout = pt.dvector(), pt.lvector()
        replacements = _unpacked(self.data, numbers, layout)
        for value, end in zip(model.value_vars, ends, strict=True):
            own = first[value.name]
            replacements[value] = point[end - own.size : end].reshape(own.shape).astype(value.dtype)
        with model:
            self._function = pm.compile(
                [point, numbers, layout],
                [clone_replace(joined, replacements)],
                mode="NUMBA",
                on_unused_input="ignore",
            )
        self._callbacks = _callbacks(self._function.vm.jit_fn)

    def _initial_point(self, seed: int) -> Array:
        with self._starting:  # each chain asks from its own thread
            point = self._start(seed)
        return np.concatenate([point[name].ravel() for name in self._free], dtype=float)

    def with_data(self, inputs: Mapping[str, Any]) -> Any:
        """What ``nutpie.sample`` takes. Data that ``inputs`` does not name keep their first values."""
        arrays = [np.asarray(inputs.get(each.name, each.get_value()), dtype=float) for each in self.data]
        numbers, entries, start = np.concatenate([*(each.ravel() for each in arrays), [0.0]]), [], 0
        for each in arrays:
            entries += [start, start + each.size, *each.shape]
            start += each.size
        layout = np.array([_HEAD + len(entries), numbers.ctypes.data, numbers.size, *entries], dtype=np.int64)
        return CompiledPyMCModel(
            dims={},
            reparameterized_names=[],
            compiled_logp_func=self._callbacks[0],
            compiled_expand_func=self._callbacks[1],
            initial_point_func=self._initial_point,
            shared_data={"numbers": numbers},  # held here, since the layout has only their address
            shared_var_keys={},
            user_data=layout,
            n_expanded=sum(map(prod, self.shapes.values())),
            shape_info=(list(self.shapes), None, list(self.shapes.values())),
            logp_func=self._function,
            expand_func=self._function,
            _n_dim=self.size,
            _shapes=self.shapes,
            _coords={},
        )


def _unpacked(data: Sequence[Any], numbers: Any, layout: Any) -> dict[Any, Any]:
    """Each of the data as a piece of one vector. The layout holds its start, its end and its shape."""
    pieces, at = {}, _HEAD
    for each in data:
        shape = [layout[at + 2 + axis] for axis in range(each.ndim)]
        piece = numbers[layout[at] : layout[at + 1]] if each.ndim else numbers[layout[at]]
        pieces[each] = each.type.filter_variable(
            (piece.reshape(shape) if each.ndim > 1 else piece).astype(each.dtype)
        )
        at += 2 + each.ndim
    return pieces


def _callbacks(function: Callable[..., Any]) -> tuple[Any, Any]:
    """Loops copy the results, since an array assignment alone takes Numba seconds to compile."""

    @numba.njit(inline="always")  # type: ignore[untyped-decorator]
    def evaluate(size: int, point: Any, held: Any) -> Any:
        layout = carray(held, (carray(held, (1,), np.int64)[0],), np.int64)
        numbers = carray(address_as_void_pointer(layout[1]), (layout[2],), np.float64)
        return function(carray(point, (size,)), numbers, layout)[0]

    def density(size: int, point: Any, gradient: Any, value: Any, held: Any) -> int:
        try:
            result = evaluate(size, point, held)
        except Exception:
            return _FAILED
        value[0] = total = result[0]
        for index in range(np.int64(size)):
            gradient[index] = result[1 + index]
            total += result[1 + index]
        return 0 if np.isfinite(total) else _NOT_FINITE

    def values(size: int, count: int, point: Any, out: Any, held: Any) -> int:
        try:
            result = evaluate(size, point, held)
        except Exception:
            return -_FAILED
        for index in range(np.int64(count)):
            out[index] = result[1 + np.int64(size) + index]
        return 0

    return numba.cfunc(_DENSITY)(density), numba.cfunc(_VALUES)(values)
