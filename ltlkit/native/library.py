"""Loads the compiled kernels that suit this processor."""

import ctypes
import logging
import os
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

from ltlkit.native import compiler
from ltlkit.runtime.errors import LimitError

log = logging.getLogger("ltlkit")


@cache
def load_library() -> ctypes.CDLL:
    """Load the library that the install built, or build one if it is missing or outdated."""
    variant = _best_variant()
    try:
        return ctypes.CDLL(str(compiler.BUILT / compiler.library_name(variant)))
    except OSError:
        log.info("compiling the learners' kernels, which takes a few seconds")
    try:
        if os.access(compiler.BUILT if compiler.BUILT.exists() else compiler.BUILT.parent, os.W_OK):
            return ctypes.CDLL(str(compiler.build(variant, compiler.BUILT)))
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return ctypes.CDLL(str(compiler.build(variant, Path(folder))))
    except (compiler.BuildError, OSError) as error:
        raise LimitError(
            f"the kernels could not be compiled ({error}); install ltlkit again with pip"
        ) from None


def _best_variant() -> str:
    """Choose by what NumPy has found out about the processor and the system."""
    features = getattr(import_module("numpy._core._multiarray_umath"), "__cpu_features__", {})
    has_vectors = features.get("AVX2") and features.get("POPCNT")
    return "avx2" if has_vectors and "avx2" in compiler.VARIANTS else "plain"
