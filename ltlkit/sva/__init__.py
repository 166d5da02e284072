"""Specs as SystemVerilog assertions.

`checker.py` writes the module and its `bind` line. It has `circuit.py` compute whatever a rule says
of the present and the past, and `obligations.py` track what it asks of the future. A rule that
waits without a deadline needs the operators of `properties.py`. `names.py` keeps text from
becoming code.
"""
