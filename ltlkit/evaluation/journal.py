"""The rows of an experiment on disk: JSON Lines that grow run by run, and a CSV made from them."""

import csv
import io
import json
import os
from pathlib import Path

from ltlkit.evaluation.trial import FORMAT_VERSION, Row
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import as_text_cell, write_text
from ltlkit.runtime.outputs import check_writable


class Journal:
    """The finished runs of an experiment, kept in runs.jsonl. `rows` has them by id."""

    def __init__(self, folder: Path) -> None:
        """Load the rows that the folder holds, creating the folder and the file if need be."""
        self._path = folder / "runs.jsonl"
        self.rows: dict[str, Row] = {}
        check_writable(self._path)
        check_writable(self._path.with_suffix(".csv"))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with self._path.open("a+b") as file:
                file.seek(0)
                *lines, unfinished = file.read().split(b"\n")
                for number, line in enumerate(lines, 1):
                    self._load_row(line, number)
                # A run that was cut off while its row was being written is simply run again.
                if unfinished.rstrip().endswith(b"}") and self._is_json_object(unfinished):
                    self._load_row(unfinished, len(lines) + 1)
                    file.write(b"\n")
                else:
                    file.truncate(file.tell() - len(unfinished))
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    @staticmethod
    def _is_json_object(line: bytes) -> bool:
        try:
            return isinstance(json.loads(line), dict)
        except ValueError:
            return False

    def _load_row(self, line: bytes, number: int) -> None:
        """Add one line of the file to `rows`, or raise InputError with its line number."""
        if not line.strip():
            return
        row = json.loads(line) if self._is_json_object(line) else {}
        if "id" not in row or "format_version" not in row:
            raise InputError(f"{self._path}:{number}: this is not a row of an experiment")
        if row["format_version"] != FORMAT_VERSION:
            version = f"format version {row['format_version']}"
            raise InputError(f"{self._path}:{number}: {version} needs a newer ltlkit")
        self.rows[row["id"]] = row

    def add(self, row: Row) -> None:
        """Append a row, and wait until it is on disk, so that a crash cannot lose it."""
        try:
            with self._path.open("a", encoding="utf-8", newline="\n") as file:
                print(json.dumps(row), file=file, flush=True)
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None
        self.rows[row["id"]] = row

    def write_csv(self, rows: list[Row]) -> None:
        """Write these rows to runs.csv, in such a way that a spreadsheet takes text as text."""
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n", extrasaction="ignore")
        writer.writeheader()
        for row in rows:
            writer.writerow(
                {k: as_text_cell(v) if isinstance(v, str) else v for k, v in row.items()}
            )
        write_text(self._path.with_suffix(".csv"), text.getvalue())
