"""Copies of a scheduler that share no state. `copy.deepcopy` alone would share a closure's variables."""

from __future__ import annotations

import copy
import types
from typing import Any

from envs.inspection.parts import ITEMS, closure, contents
from envs.inspection.reach import Reach


class Copier:
    """Makes copies of `original`, which must not change meanwhile.

    Globals, classes and modules stay shared. So does what cannot be copied, and a log or a counter that the code only
    adds to.
    """

    def __init__(self, original: Any) -> None:
        self._original = original
        self.reach = Reach(original, private=True)
        values = [node.value for node in self.reach.nodes.values()]
        self._functions = [value for value in values if isinstance(value, types.FunctionType) and _holds_values(value)]
        self._methods = [
            value for value in values if isinstance(value, types.BuiltinMethodType | types.MethodWrapperType)
        ]
        cells = (cell for function in self._functions for cell in closure(function).values())
        self._cells = list({id(cell): cell for cell in cells if self._owns(cell)}.values())
        self._shared = dict(self.reach.leaves)

    def _share_what_resists(self) -> None:
        """Find the values that cannot be copied, from the inside out, and leave them shared."""
        for key, node in reversed(self.reach.nodes.items()):
            try:
                if not isinstance(node.value, types.CellType):
                    copy.deepcopy(node.value, dict(self._shared))
            except Exception:
                self._shared[key] = node.value

    def _owns(self, cell: types.CellType) -> bool:
        return any(id(value) in self.reach.nodes for value in (cell, *contents(cell).get(ITEMS, ())))

    def __call__(self) -> Any:
        try:
            return self._copy()
        except Exception:
            self._share_what_resists()
            return self._copy()

    def _copy(self) -> Any:
        copies: dict[int, Any] = dict(self._shared)
        copies.update((id(cell), types.CellType()) for cell in self._cells)
        for function in self._functions:  # empty shells first, since functions may refer to each other
            cells = tuple(copies.get(id(cell), cell) for cell in function.__closure__ or ())
            copies[id(function)] = types.FunctionType(function.__code__, function.__globals__, closure=cells)
        for method in self._methods:
            copies[id(method)] = getattr(copy.deepcopy(method.__self__, copies), method.__name__)
        for cell in self._cells:
            for value in contents(cell).get(ITEMS, ()):
                copies[id(cell)].cell_contents = copy.deepcopy(value, copies)
        for function in self._functions:
            shell = copies[id(function)]
            shell.__module__, shell.__qualname__ = function.__module__, function.__qualname__
            for name in ("__name__", "__defaults__", "__kwdefaults__", "__dict__"):
                setattr(shell, name, copy.deepcopy(getattr(function, name), copies))
        return copy.deepcopy(self._original, copies)


def _holds_values(function: types.FunctionType) -> bool:
    return bool(function.__closure__ or function.__defaults__ or function.__kwdefaults__)
