"""Loads the compiled kernels that suit this processor."""

import ctypes
import logging
import os
import tempfile
from functools import cache
from pathlib import Path

from ltlkit.native import compiler
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.runtime.notes import PROGRESS

log = logging.getLogger("ltlkit")

_VARIABLE = "LTLKIT_KERNELS"
_CHOICES = ("plain", "sanitized")
"""The variants that the variable can ask for. Neither needs more than the processor has."""


@cache
def load_library() -> ctypes.CDLL:
    """Load the fastest variant that can run here, unless the environment names another."""
    if wanted := os.environ.get(_VARIABLE):
        if wanted not in _CHOICES:
            raise InputError(f"{_VARIABLE} must be {' or '.join(_CHOICES)}, not {wanted!r}")
        return _load(wanted)
    plain = _load("plain")
    return _load("avx2") if plain.has_avx2() else plain


def _load(variant: str) -> ctypes.CDLL:
    """Load a variant. Only a checkout compiles it, if it is missing or outdated."""
    try:
        return ctypes.CDLL(str(compiler.BUILT / compiler.library_name(variant)))
    except OSError as error:
        if not _is_checkout():
            raise LimitError(
                f"the kernels could not be loaded ({error}); install ltlkit again with pip"
            ) from None
    log.info(
        f"compiling the learners' kernels ({variant}), which takes a few seconds", extra=PROGRESS
    )
    try:
        if os.access(compiler.BUILT if compiler.BUILT.exists() else compiler.BUILT.parent, os.W_OK):
            return ctypes.CDLL(str(compiler.build(variant, compiler.BUILT)))
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return ctypes.CDLL(str(compiler.build(variant, Path(folder))))
    except (compiler.BuildError, OSError) as error:
        raise LimitError(
            f"the kernels could not be compiled ({error}); install ltlkit again with pip"
        ) from None


def _is_checkout() -> bool:
    """Look for the grammar beside the package. A wheel has it inside."""
    return (compiler.PACKAGE.parent / "grammars" / "ltlf.lark").is_file()
