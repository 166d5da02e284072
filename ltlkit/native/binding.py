"""Lets Python call a kernel. A declaration with no body stands for the C function of its name:

    @kernel
    def sum_rows(
        table: Annotated[Numbers, ANY, 4],
        sums: Annotated[Numbers, "len(table)"],
        first: Annotated[int, Where("0 <= first <= len(table)")],
    ) -> None: ...

    KERNEL void sum_rows(const Numbers *table, const Numbers *sums, int64_t first) { ... }

The types say how each argument travels. An `int` is an `int64_t` and a `float` a `double`. An array
or a `Record` is a pointer to a struct (see arrays.h). A kernel allocates nothing and runs without
the interpreter lock.

C checks no index, so the call does. An array lists the length of each axis: ANY, a number, or an
expression in the other arguments. `Where` adds any other condition. A record's fields are declared
in the same way, and checked once. Indices that are stored *inside* an array are not checked, as
that could take as long as the kernel; `make sanitize` watches those.
"""

import ctypes
import struct
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial, wraps
from typing import Annotated, Any, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ltlkit.native.library import load_library

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

ANY = "any length"

_C_TYPES: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
_ARRAY = struct.Struct("@P3q")
_NUMBER = struct.Struct("@q")
_WORDS_PER_CACHE_LINE = 8


@dataclass(frozen=True)
class Where:
    """A condition on the arguments of a kernel, or on the fields of a record, in Python."""

    condition: str


class Record:
    """The base of a frozen dataclass of arrays and whole numbers, which C reads as a struct."""

    @cached_property
    def packed(self) -> bytes:
        """The bytes of the struct. They point into the arrays, which this record keeps alive."""
        kind: type = type(self)
        signature = _signature(kind)
        values = [getattr(self, field.name) for field in signature.parameters]
        signature.check(values)
        return b"".join(pack(value) for pack, value in zip(signature.packers, values, strict=True))

    def __getstate__(self) -> dict[str, Any]:
        """Leave the struct out of a copy or a pickle, whose arrays are at other addresses."""
        return {name: value for name, value in vars(self).items() if name != "packed"}


def kernel(declaration: F) -> F:
    """Replace a declaration by the C function of the same name."""

    @cache
    def bind() -> tuple[Any, Callable[[Sequence[Any]], None], list[Callable[[Any], Any]]]:
        signature, function = _signature(declaration), load_library()[declaration.__name__]
        kinds = [parameter.kind for parameter in signature.parameters]
        function.restype = _C_TYPES.get(declaration.__annotations__["return"])
        function.argtypes = [_C_TYPES.get(kind, ctypes.c_char_p) for kind in kinds]
        converters = [kind if kind in _C_TYPES else _packer(kind) for kind in kinds]
        return function, signature.check, converters

    @wraps(declaration)
    def call(*arguments: Any) -> Any:
        function, check, converters = bind()
        check(arguments)
        return function(*[convert(one) for convert, one in zip(converters, arguments, strict=True)])

    def prepare(*arguments: Any) -> Callable[[], Any]:
        function, check, converters = bind()
        check(arguments)
        pairs = zip(converters, arguments, strict=True)
        # As objects of ctypes, and with no types to check them against, they pass the quickest.
        passed = [
            kind(to_c(one)) for kind, (to_c, one) in zip(function.argtypes, pairs, strict=True)
        ]
        bare = ctypes.PYFUNCTYPE(function.restype)(
            ctypes.cast(function, ctypes.c_void_p).value or 0
        )
        bare.argtypes = None  # type: ignore[assignment]
        ready = partial(bare, *passed)
        vars(ready)["kept_alive"] = arguments
        return ready

    vars(call)["prepare"] = prepare
    return cast(F, call)


def prepared(function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
    """Check a kernel's arguments once, for many short calls that keep the interpreter lock."""
    ready: Callable[[], T] = vars(function)["prepare"](*arguments)
    return ready


def aligned_words(count: int) -> NDArray[np.uint64]:
    """Allocate words of no set value that start on a cache line, where vectors load fastest."""
    spare = np.empty(count + _WORDS_PER_CACHE_LINE - 1, np.uint64)
    skipped = -spare.ctypes.data // spare.itemsize % _WORDS_PER_CACHE_LINE
    return spare[skipped : skipped + count]


class Parameter(NamedTuple):
    """An argument of a kernel, or a field of a record."""

    name: str
    kind: Any
    """`int`, `float`, a class of records, or for an array the NumPy type of its items."""
    axes: list[int | str]
    conditions: list[str]


def parameters_of(declaration: Any) -> list[Parameter]:
    """Read the annotations of a kernel or of a class of records."""
    parameters = []
    for name, hint in get_type_hints(declaration, include_extras=True).items():
        kind, *notes = get_args(hint) if get_origin(hint) is Annotated else [hint]
        axes = [note for note in notes if not isinstance(note, Where)]
        if get_args(kind):
            while get_args(kind):  # The type of an array's items is the innermost argument.
                kind = get_args(kind)[-1]
            if not axes:
                raise TypeError(f"{declaration.__name__} does not declare the shape of {name}")
        conditions = [note.condition for note in notes if isinstance(note, Where)]
        parameters.append(Parameter(name, kind, axes, conditions))
    return [parameter for parameter in parameters if parameter.name != "return"]


class _Signature:
    """The parameters of a declaration, with all that they demand as one compiled expression."""

    def __init__(self, declaration: Any) -> None:
        self._declaration = declaration
        self.parameters = own = parameters_of(declaration)
        self.packers = [_packer(one.kind) for one in own]
        # In this order, each condition can rely on the earlier ones.
        self._conditions = [f"{one.name}.ndim == {len(one.axes)}" for one in own if one.axes]
        self._conditions += [
            f"{one.name}.shape[{axis}] == {length}"
            for one in own
            for axis, length in enumerate(one.axes)
            if length != ANY
        ]
        self._conditions += [condition for one in own for condition in one.conditions]
        self._all_hold = self._compiled(" and ".join(f"({one})" for one in self._conditions))

    def check(self, values: Sequence[Any]) -> None:
        """Raise a TypeError that names the first broken condition, if there is one."""
        if self._all_hold(*values):
            return
        broken = next(one for one in self._conditions if not self._compiled(one)(*values))
        given = ", ".join(
            f"{one.name} {f'has shape {value.shape}' if one.axes else f'is {value}'}"
            for one, value in zip(self.parameters, values, strict=True)
            if not isinstance(value, Record)
        )
        raise TypeError(f"{self._declaration.__name__} needs {broken}, but {given}")

    def _compiled(self, condition: str) -> Any:
        """Make a function of the parameters, which also sees the names of the declaring module."""
        names = ", ".join(one.name for one in self.parameters)
        module = sys.modules[self._declaration.__module__]
        return eval(f"lambda {names}: {condition or True}", vars(module))


_signature = cache(_Signature)


def _packer(kind: type[Any]) -> Callable[[Any], bytes]:
    """Choose the function that turns a value of this kind into the bytes that C reads."""
    if issubclass(kind, np.generic):
        return partial(_pack_array, np.dtype(kind))
    return _NUMBER.pack if kind is int else partial(_pack_record, kind)


def _pack_record(kind: type[Record], record: Record) -> bytes:
    if type(record) is not kind:
        raise TypeError(f"a kernel needs a record of the class {kind.__name__}")
    return record.packed


def _pack_array(dtype: np.dtype[Any], array: NDArray[Any]) -> bytes:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"a kernel needs a contiguous array of {dtype}")
    return _ARRAY.pack(array.ctypes.data, *(*array.shape, 1, 1)[:3])
