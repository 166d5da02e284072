"""Python and C agree on each kernel's arguments, on each struct, and on the constants they share.

The C side is what the compiler made of it, read from the debugging information.
"""

import inspect
import sys
from importlib import import_module
from math import prod

import numpy as np
import pytest

from ltlkit.native import compiler
from ltlkit.native.binding import parameters_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the format of Linux")

DECLARED_IN = {
    "engine/growers/sequences.c": "engine.growers.sequences",
    "engine/kernels/scores.c": "engine.kernels",
    "engine/kernels/store.c": "engine.kernels",
    "engine/kernels/values.c": "engine.kernels",
    "engine/patterns.c": "engine.patterns",
    "io/streams/fields.c": "io.streams.fields",
    "learners/likely/kernels.c": "learners.likely.kernels",
    "monitoring/machine/machine.c": "monitoring.machine.machine",
    "rules/numbers/sweeps.c": "rules.numbers.sweeps",
    "rules/long_runs/search.c": "rules.long_runs.search",
    "rules/pool.c": "rules.pool",
    "rules/proposers/set_kernels.c": "rules.proposers.set_kernels",
}
KINDS = {2: "b", 4: "f", 5: "i", 7: "u", 8: "u"}
"""NumPy's letters for DWARF's encodings of numbers."""


def module(name):
    return import_module(f"ltlkit.{name}")


def kernels_of(name):
    functions = inspect.getmembers(module(name), inspect.isfunction)
    return {
        n: one
        for n, one in functions
        if one.__code__.co_filename.endswith("binding.py") and hasattr(one, "__wrapped__")
    }


def attribute(entry, name, default=None):
    found = entry.attributes.get(f"DW_AT_{name}")
    return default if found is None else found.value


def name_of(entry):
    return attribute(entry, "name", b"").decode()


def children(entry, tag):
    return [child for child in entry.iter_children() if child.tag == f"DW_TAG_{tag}"]


def type_of(entry):
    """Give an entry's type, without its aliases and qualifiers."""
    found = entry.get_DIE_from_attribute("DW_AT_type")
    return type_of(found) if found.tag in ("DW_TAG_typedef", "DW_TAG_const_type") else found


def numbers_in(c_type):
    """List the dtypes of all numbers in a C type, in order."""
    if c_type.tag == "DW_TAG_base_type":
        return [np.dtype(f"{KINDS[attribute(c_type, 'encoding')]}{attribute(c_type, 'byte_size')}")]
    if c_type.tag == "DW_TAG_array_type":
        axes = children(c_type, "subrange_type")
        lengths = [attribute(one, "count") or attribute(one, "upper_bound") + 1 for one in axes]
        return numbers_in(type_of(c_type)) * prod(lengths)
    members = [numbers_in(type_of(member)) for member in children(c_type, "member")]
    if c_type.tag == "DW_TAG_union_type":
        assert all(member == members[0] for member in members)
        return members[0]
    return [number for member in members for number in member]


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    """Compile the kernels, and give the top entry of each C file."""
    from elftools.elf.elffile import ELFFile

    flags = ["-O0", "-g", "-fno-eliminate-unused-debug-types"]
    with compiler.build("plain", tmp_path_factory.mktemp("debug"), flags).open("rb") as file:
        tops = [unit.get_top_DIE() for unit in ELFFile(file).get_dwarf_info().iter_CUs()]
    return {name_of(top).rpartition("ltlkit/")[2]: top for top in tops}


def exported(unit):
    functions = children(unit, "subprogram")
    return {
        name_of(one): one
        for one in functions
        if attribute(one, "external") and not attribute(one, "declaration")
    }


def assert_same_value(parameter, c_type):
    """Compare a number, an array or a record with its C type, and give the bytes that it takes."""
    if parameter.kind in (int, float):
        assert c_type.tag == "DW_TAG_base_type", parameter
        assert numbers_in(c_type) == [np.dtype(parameter.kind)], parameter
        return 8
    members = children(c_type, "member")
    if parameter.axes:
        places = [(name_of(one), attribute(one, "data_member_location")) for one in members]
        assert places == [("at", 0), ("length", 8), ("width", 16), ("depth", 24)], parameter
        assert all(numbers_in(type_of(one)) == [np.int64] for one in members[1:]), parameter
        item = numbers_in(type_of(type_of(members[0])))
        assert set(item) == {np.dtype(parameter.kind)}, parameter
        # An item that is a struct stands for the last axis. Only raw memory has a single one.
        assert len(item) in (1, parameter.axes[-1]) or len(parameter.axes) == 1, parameter
        return 32
    fields, size = parameters_of(parameter.kind), 0
    assert [field.name for field in fields] == list(map(name_of, members))
    for field, member in zip(fields, members, strict=True):
        assert attribute(member, "data_member_location") == size, field
        size += assert_same_value(field, type_of(member))
    assert attribute(c_type, "byte_size") == size, parameter
    return size


def test_each_function_is_on_both_sides(units):
    in_c = {name for unit in units.values() for name in exported(unit)}
    in_python = {name for one in DECLARED_IN.values() for name in kernels_of(one)}
    assert in_c ^ in_python == {"evaluate_context", "has_avx2"}


@pytest.mark.parametrize("path", DECLARED_IN)
def test_the_arguments_and_their_structs_agree(units, path):
    functions, declared = exported(units[path]), kernels_of(DECLARED_IN[path])
    assert functions.keys() & declared.keys()
    for name in functions.keys() & declared.keys():
        function, parameters = functions[name], parameters_of(declared[name])
        arguments = children(function, "formal_parameter")
        assert [one.name for one in parameters] == list(map(name_of, arguments))
        for parameter, argument in zip(parameters, arguments, strict=True):
            c_type = type_of(argument)
            by_address = parameter.kind not in (int, float)
            assert (c_type.tag == "DW_TAG_pointer_type") == by_address, parameter
            assert_same_value(parameter, type_of(c_type) if by_address else c_type)
        result = declared[name].__annotations__["return"]
        in_c = numbers_in(type_of(function)) if attribute(function, "type") else []
        assert in_c == ([np.dtype(result)] if result else []), name


def columns(unit, struct):
    (alias,) = [one for one in children(unit, "typedef") if name_of(one) == struct]
    return list(map(name_of, children(type_of(alias), "member")))


@pytest.mark.parametrize(
    "path, struct, python, prefix",
    [
        ("engine/kernels/values.c", "Block", "engine.layout", ""),
        ("engine/kernels/values.c", "Context", "engine.kernels.tables", ""),
        ("engine/kernels/values.c", "Result", "engine.kernels.tables", ""),
        ("engine/kernels/values.c", "Stored", "engine.kernels.tables", "STORED_"),
        ("engine/patterns.c", "Extension", "engine.patterns", ""),
        ("engine/growers/sequences.c", "Rating", "engine.growers.sequences", "_"),
    ],
)
def test_the_named_columns_of_a_table_agree(units, path, struct, python, prefix):
    names = [prefix + name.upper() for name in columns(units[path], struct)]
    assert [getattr(module(python), name) for name in names] == list(range(len(names)))


def test_the_columns_of_a_gate_agree(units):
    in_python = module("engine.gates").Gate._fields[2:]
    assert columns(units["engine/kernels/values.c"], "Gate") == list(in_python)


@pytest.mark.parametrize(
    "path, python, names",
    [
        ("engine/kernels/values.c", "engine.layout", "LANES"),
        ("engine/kernels/values.c", "engine.gates", "POINTWISE SHIFT SCAN PAST_SHIFT PAST_SCAN"),
        ("engine/kernels/values.c", "engine.gates", "ZERO ONE S NOT_S"),
        ("engine/patterns.c", "engine.patterns", "_BATCH"),
        ("io/streams/fields.c", "io.streams.fields", "_BIT _INTEGER _TRUTH _EMPTY _TEXT"),
        ("rules/numbers/sweeps.c", "rules.numbers.sweeps", "_LANES"),
        (
            "rules/proposers/set_kernels.c",
            "rules.proposers.set_kernels",
            "TRUE FIRST LOAD AND OR XOR NEXT UNTIL EMPTY",
        ),
    ],
)
def test_the_shared_constants_agree(units, path, python, names):
    in_c = {
        name_of(one): attribute(one, "const_value")
        for enum in children(units[path], "enumeration_type")
        for one in children(enum, "enumerator")
    }
    for name in names.split():
        assert getattr(module(python), name) == in_c[name.removeprefix("_")], name
