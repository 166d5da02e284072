"""Raw log lines, which `--pattern` splits into columns: one for each named group."""

import logging
import re

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.table import from_records
from ltlkit.runtime.errors import InputError, counted
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

_SHOWN_CHARACTERS = 80


def read(source: Source, reading: Reading) -> Sample:
    """Make a row of each line, by the first pattern that is found in it. Warn about other lines."""
    patterns = [compile_pattern(text) for text in reading.pattern or ()]
    rows, line_numbers = [], []
    unmatched, first_unmatched = 0, ""
    for number, line in enumerate(source.text.split("\n"), 1):
        if not line.strip():
            continue
        for pattern in patterns:
            if match := pattern.search(line):
                rows.append({name: text or None for name, text in match.groupdict().items()})
                line_numbers.append(number)
                break
        else:
            unmatched += 1
            first_unmatched = first_unmatched or f"line {number}: {line[:_SHOWN_CHARACTERS]!r}"
    if not rows and not unmatched:
        raise InputError(f"{source.place}: holds no trace")
    if not rows:
        raise InputError(f"{source.place}: --pattern matches no line; see {first_unmatched}")
    if unmatched:
        log.warning(
            f"{source.place}: left out {counted(unmatched, 'line')} that --pattern does not "
            f"match; the first is {first_unmatched}"
        )
    # A pattern has its columns even in a file where it matches nothing, so that all files agree.
    rows[0] = dict.fromkeys(name for pattern in patterns for name in pattern.groupindex) | rows[0]
    return assemble(from_records(source.place, rows, line_numbers), source.name, reading)


def compile_pattern(text: str) -> re.Pattern[str]:
    """Compile a value of `--pattern`, which must have a named group."""
    try:
        pattern = re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        hint = "; a named group is written (?P<name>...)" if re.search(r"\(\?<\w", text) else ""
        raise InputError(
            f"--pattern: not a valid regular expression: {error}, in '{text}'{hint}"
        ) from None
    if not pattern.groupindex:
        raise InputError(
            r"--pattern needs a named group for each column, as in (?P<event>\w+); "
            f"'{text}' has none"
        )
    return pattern
