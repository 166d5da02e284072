"""`check --baseline`: tells the exceptions that an earlier `--violations` file has from new ones.

Two exceptions are the same if they have the same rule, trace and step of activation.
"""

import logging
from pathlib import Path

import polars as pl

from ltlkit.checking.verdicts import CheckResult
from ltlkit.logic.spec import Spec
from ltlkit.monitoring.records import SUFFIXES, Writer
from ltlkit.monitoring.violations import Reporter
from ltlkit.runtime.errors import InputError, counted
from ltlkit.runtime.files import from_text_cell

log = logging.getLogger("ltlkit")

_KEY = {"rule": pl.String(), "trace": pl.String(), "step": pl.Int64()}


class Baseline:
    """The exceptions in a file, and those of this run."""

    def __init__(self, path: Path, write: Writer | None) -> None:
        self._path, self._write = path, write
        self._known = _read(path).unique(maintain_order=True)
        self._found = [pl.DataFrame(schema=_KEY)]

    def add(self, records: pl.DataFrame) -> None:
        """Take some exceptions of this run, and pass them all on to `write`."""
        self._found.append(_keys(records))
        if self._write:
            self._write(records)

    def compared(self, spec: Spec, result: CheckResult) -> pl.DataFrame:
        """Give the rule, trace and step of each exception of this run, and whether it `is_new`."""
        labels = set(Reporter(spec.rules).labels)
        for label in self._known["rule"].unique(maintain_order=True):
            if label not in labels:
                raise InputError(
                    f"--baseline {self._path}: is of another spec, as {spec.source} has no rule "
                    f"{label!r}; write it anew with --violations"
                )
        known = self._known.with_columns(is_new=False)
        found = pl.concat(self._found).with_row_index().join(known, on=list(_KEY), how="left")
        self._warn_if_outdated(found, result)
        return found.sort("index").drop("index").with_columns(pl.col("is_new").fill_null(True))

    def _warn_if_outdated(self, found: pl.DataFrame, result: CheckResult) -> None:
        """Warn of known exceptions that are gone, though their traces were checked again.

        A record holds only the name of a named rule, so this is how a change to the rule shows.
        It is no error, as the trace may have changed instead: a missing payment may have come.
        """
        gone = self._known.join(found, on=list(_KEY), how="anti")
        if len(gone):
            checked = pl.Series("trace", result.whole.sample.ids, pl.String).to_frame()
            gone = gone.join(checked, on="trace", how="semi")
        for (rule,), own in gone.group_by("rule", maintain_order=True):
            log.warning(
                f"--baseline {self._path}: has {counted(len(own), 'exception')} to {rule!r} that "
                f"this run lacks, as in trace {own['trace'][0]!r}, so the rule or the traces have "
                "changed; write it anew with --violations"
            )


def _keys(records: pl.DataFrame) -> pl.DataFrame:
    return records.select(pl.col(name).cast(kind) for name, kind in _KEY.items())


def _read(path: Path) -> pl.DataFrame:
    place, suffix = f"--baseline {path}", path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{place}: must be a .csv, .jsonl or .parquet file from --violations")
    try:
        # Polars is given bytes, as it would take a path for a pattern or an address.
        records = _keys(_table(path.read_bytes(), suffix))
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror or error}") from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{place}: is no file from --violations: {cause}") from None
    for name in [name for name in _KEY if records[name].has_nulls()]:
        number = records[name].is_null().arg_true()[0] + 1
        raise InputError(f"{place}: is no file from --violations: record {number} has no {name}")
    if suffix == ".csv":
        for name in "rule", "trace":
            plain = {text: from_text_cell(text) for text in records[name].unique()}
            records = records.with_columns(records[name].replace(plain))
    return records


def _table(data: bytes, suffix: str) -> pl.DataFrame:
    if suffix == ".parquet":
        return pl.read_parquet(data)
    if suffix == ".csv":
        return pl.read_csv(data, infer_schema_length=0)
    return pl.read_ndjson(data, schema=_KEY) if data.strip() else pl.DataFrame(schema=_KEY)
