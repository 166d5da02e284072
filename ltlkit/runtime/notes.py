"""When notes are shown: the marks that hurry one, and a way to keep quiet during a step."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("ltlkit")

BEFORE_A_WAIT = {"before_a_wait": True}
"""The `extra` of a note that long work follows. The command line stops gathering notes there."""
PROGRESS = {"is_progress": True}
"""The `extra` of a message that only explains a wait, and is worthless afterwards."""


@contextmanager
def without_notes() -> Iterator[None]:
    """Drop the notes and warnings that are logged within the block, such as a fold's."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
