"""Keeping quiet during a step whose result is not the last word, such as a fold of `--validate`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("ltlkit")


@contextmanager
def without_notes() -> Iterator[None]:
    """Drop the notes and warnings that are logged within the block."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
