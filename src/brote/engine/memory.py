"""NumPy arrays as a kernel sees them: by name, with their narrow integers widened. Like `ir`, it spells IR."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.engine.ir import INTEGER, POINTER, REAL, Operand, Value

_ELEMENTS = {"float64": REAL, "int64": INTEGER, "uint64": INTEGER, "int32": "i32", "int16": "i16"}

Types = Mapping[str, str]  # NumPy's name for the type of each array


class Cells:
    """An array in the kernel, indexed like a list."""

    def __init__(self, address: Value, element: str) -> None:
        self.address, self._element = address, element
        self._kind = REAL if element == REAL else INTEGER

    def _cell(self, index: Operand) -> Value:
        code = self.address.code
        return code.emit(POINTER, 0, f"getelementptr {self._element}, {self.address}, {code.value(index, INTEGER, 0)}")

    def onwards(self, index: Operand) -> Cells:
        return Cells(self._cell(index), self._element)

    def __getitem__(self, index: Operand) -> Value:
        code = self.address.code
        value = code.emit(self._element, 0, f"load {self._element}, {self._cell(index)}")
        return value if self._element == self._kind else code.emit(INTEGER, 0, f"sext {value} to {INTEGER}")

    def __setitem__(self, index: Operand, operand: Operand) -> None:
        code = self.address.code
        value = code.value(operand, self._kind, 0)
        assert value.kind == self._kind
        if self._element != self._kind:
            value = code.emit(self._element, 0, f"trunc {value} to {self._element}")
        code.write(f"store {value}, {self._cell(index)}")


class Memory:
    """The arrays behind a table of addresses. Each is looked up where it is used, which leaves the registers free."""

    def __init__(self, table: Value, types: Types) -> None:
        self.table, self._types = table, types

    def __getattr__(self, key: str) -> Cells:
        return Cells(self.table.load(list(self._types).index(key), POINTER), _ELEMENTS[self._types[key]])


def addresses(types: Types, arrays: Mapping[str, NDArray[Any]]) -> NDArray[np.uint64]:
    """The table for `Memory`. The caller keeps the arrays alive."""
    for key, kind in types.items():
        assert arrays[key].dtype == kind, key
        assert arrays[key].flags.c_contiguous, key
    return np.array([arrays[key].ctypes.data for key in types], dtype=np.uint64)
