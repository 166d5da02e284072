"""Numbers as they are typed: `2.5e3`, `0x1f`, `0b101`, and Verilog's `8'hff`."""

from math import isfinite

from ltlkit.runtime.errors import InputError

EXACT_BITS = 53
"""A 64-bit float holds every whole number of up to this many bits."""
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}


def read_number(text: str) -> float:
    """Give the value of a NUMBER token. One with a base is a bit pattern, so is never rounded."""
    width, is_sized, digits = text.lower().partition("'")
    if not is_sized and not width.startswith(("0x", "0b", "0o")):
        if not isfinite(float(text)):
            raise InputError(f"the number {text} is too large")
        return float(text)
    try:
        value = int(digits[1:].replace("_", ""), _BASES[digits[0]]) if is_sized else int(text, 0)
    except ValueError:
        raise InputError(f"the number {text} has a digit that its base does not") from None
    if is_sized and value.bit_length() > float(width):
        raise InputError(f"the number {text} does not fit in {width} bits")
    if value.bit_length() > 1023 or float(value) != value:
        raise InputError(f"the number {text} would be rounded, as numbers have {EXACT_BITS} bits")
    return float(value)
