"""Identifiers, paths and comments that stay what they are, whatever text they come from."""

import re

from ltlkit.runtime.errors import InputError

_RESERVED_WORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule mailbox matches
medium modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1
null or output package packed parameter pmos posedge primitive priority process program property
protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc
randcase randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos
rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared
semaphore sequence shortint shortreal showcancelled signed small soft solve specify specparam static
string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table
tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand
trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var
vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor
xor
"""
KEYWORDS = frozenset(_RESERVED_WORDS.split())

_SIMPLE = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_INDEXED = re.compile(r"(.+?)((?:\[-?[0-9]+(?::-?[0-9]+)?\])*)", re.DOTALL)
_ESCAPABLE = re.compile(r'(?:(?![`"\\]|/[/*])[!-~])+')
"""A blank ends an escaped name, and a preprocessor may act on a macro, string or comment in it."""
_LONGEST_NAME = 100


class Names:
    """Hands out the identifiers of one module, each only once."""

    def __init__(self) -> None:
        self._taken = set(KEYWORDS)

    def fresh(self, wish: str) -> str:
        """Make a plain identifier that is as close to the wish as it can be."""
        stem = "_".join(re.findall("[A-Za-z0-9]+", wish))[:_LONGEST_NAME]
        name = stem = stem if stem[:1].isalpha() else f"n{stem}"
        copies = 1
        while name in self._taken:
            copies += 1
            name = f"{stem}_{copies}"
        self._taken.add(name)
        return name


def identifier(name: str) -> str:
    """Spell a name that the design has, escaped if need be."""
    if _SIMPLE.fullmatch(name) and name not in KEYWORDS:
        return name
    if not _ESCAPABLE.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be a name in Verilog; use printable ASCII without blanks, "
            "quotes, backslashes or comment marks"
        )
    return f"\\{name} "


def path(name: str) -> str:
    """Spell a signal, which may lie in an instance or an array, as `lane[2].full` does."""
    parts = [_INDEXED.fullmatch(part) for part in name.split(".")]
    if not all(parts):
        return identifier(name)
    return ".".join(identifier(part[1]) + part[2] for part in parts if part)


def comment(label: str, text: object) -> str:
    """Write a comment of one line. The label keeps a tool from taking the text for a pragma."""
    return f"// {label}: " + re.sub(r"[^ -~]|`|\\$", "?", str(text))
