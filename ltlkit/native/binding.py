"""Lets Python call a kernel. A declaration with no body stands for the C function of its name:

    @kernel
    def total(values: NDArray[np.int64], skipped: int) -> int: ...

    KERNEL int64_t total(const Numbers *values, int64_t skipped) { ... }

The annotations say how each argument travels. An `int` is an `int64_t` and a `float` a `double`. An
array or a `Record` is a pointer to a struct (see arrays.h). A kernel allocates nothing and runs
without the interpreter lock. C checks no index, so the caller answers for the shapes of its arrays.
"""

import ctypes
import struct
from collections.abc import Callable
from functools import cache, cached_property, partial, wraps
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ltlkit.native.library import load_library

F = TypeVar("F", bound=Callable[..., Any])

_C_TYPES: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
_ARRAY = struct.Struct("@P3q")
_NUMBER = struct.Struct("@q")
_BYTES_PER_CACHE_LINE = 64


class Record:
    """The base of a frozen dataclass of arrays and whole numbers, which C reads as a struct."""

    @cached_property
    def packed(self) -> bytes:
        """The bytes of the struct. They point into the arrays, which this record keeps alive."""
        kind: type = type(self)
        return b"".join(pack(getattr(self, name)) for name, pack in _field_packers(kind))


def kernel(declaration: F) -> F:
    """Replace a declaration by the C function of the same name."""

    @cache
    def bind() -> tuple[Any, list[Callable[[Any], Any]]]:
        hints = get_type_hints(declaration)
        function = load_library()[declaration.__name__]
        function.restype = _C_TYPES.get(hints.pop("return"))
        function.argtypes = [_C_TYPES.get(hint, ctypes.c_char_p) for hint in hints.values()]
        return function, [hint if hint in _C_TYPES else _packer(hint) for hint in hints.values()]

    @wraps(declaration)
    def call(*arguments: Any) -> Any:
        function, converters = bind()
        return function(*[convert(one) for convert, one in zip(converters, arguments, strict=True)])

    return cast(F, call)


def aligned_words(count: int) -> NDArray[np.uint64]:
    """Allocate words of no set value that start on a cache line, where vectors load fastest."""
    spare = np.empty(count + _BYTES_PER_CACHE_LINE, np.uint64)
    skipped = -spare.ctypes.data % _BYTES_PER_CACHE_LINE // spare.itemsize
    return spare[skipped : skipped + count]


@cache
def _field_packers(record: type) -> list[tuple[str, Callable[[Any], bytes]]]:
    return [(name, _packer(hint)) for name, hint in get_type_hints(record).items()]


def _packer(hint: Any) -> Callable[[Any], bytes]:
    """Choose the function that turns a value of the annotated type into the bytes that C reads."""
    if hint is int:
        return _NUMBER.pack
    if not get_args(hint):
        return lambda record: cast(Record, record).packed
    while get_args(hint):  # The type of an array's items is the innermost argument.
        hint = get_args(hint)[-1]
    return partial(_pack_array, np.dtype(hint))


def _pack_array(dtype: np.dtype[Any], array: NDArray[Any]) -> bytes:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"a kernel needs a contiguous array of {dtype}")
    return _ARRAY.pack(array.ctypes.data, *(*array.shape, 1, 1)[:3])
