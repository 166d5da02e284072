"""Makes the Lark parser for grammars/ltlf.lark, or loads it from the user's cache.

Making its tables would take a fifth of the time of a short command.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, cast

import lark

from ltlkit.logic.tokens import SYMBOLS
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import bundled
from ltlkit.runtime.outputs import replacing

_STARTS = ["formula", "spec", "definition", "symbol"]


@cache
def lark_parser() -> lark.Lark:
    """Give the parser, with a SYMBOL terminal that takes the longest symbol that matches."""
    symbols = "|".join(map(re.escape, sorted(SYMBOLS, key=len, reverse=True))).replace("/", r"\/")
    grammar = (bundled("grammars") / "ltlf.lark").read_text(encoding="utf-8")
    grammar += f"\nSYMBOL.2: /{symbols}/\n"
    path = _cache_file(f"{grammar} {_STARTS} {lark.__version__}")
    if path:
        # The file may be missing or damaged, and unpickling can raise anything.
        with suppress(Exception), path.open("rb") as file:
            return lark.Lark.load(file)
    parser = lark.Lark(grammar, start=_STARTS, parser="lalr", lexer="basic")
    if path:
        with suppress(InputError), replacing(path) as scratch, scratch.open("wb") as file:
            parser.save(file)
    return parser


def lex(text: str) -> Iterator[lark.Token]:
    """Split text into tokens with the parser's own lexer. `Lark.lex` would build one each time."""
    lexer: Any = lark_parser().parse_interactive(text, _STARTS[0]).lexer_thread
    return cast("Iterator[lark.Token]", lexer.lex(None))


def _cache_file(key: str) -> Path | None:
    """Name the cache's file for a key, or give None if there is no folder that is safe to use."""
    try:
        base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = base / "ltlkit"
        if not folder.is_absolute():
            return None
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    # Loading a pickle can run code, so nobody else may be able to write there.
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder / f"parser-{sha256(key.encode()).hexdigest()[:16]}.pickle"
