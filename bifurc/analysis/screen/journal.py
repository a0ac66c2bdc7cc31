"""`Journal`: the CSV file that rows stream to, and from which an interrupted run goes on.

Unlike other results this file grows. So a record beside it says what run it belongs to, and whether that finished.
"""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bifurc import __version__, files
from bifurc.analysis.screen.identity import differences, run_of
from bifurc.analysis.screen.rows import Job, Row
from bifurc.errors import BifurcError, quoted

# The layout of the file and its record. Every version that knows it can continue a run, so adding a field keeps it.
FORMAT = 1

_START_OVER = "Use the first run's options, or delete the file to start over."


class Journal:
    def __init__(self, path: files.PathLike, job: Job, total: int) -> None:
        self.path, self.job, self.total = Path(path), job, total
        self.record = self.path.with_name(self.path.name + ".json")
        # The bytes of the file that hold its header and whole rows.
        self._kept = 0

    @property
    def _header(self) -> bytes:
        return files.csv_text([self.job.columns]).encode()

    def adopt_columns(self) -> None:
        """Keep the file's columns of thresholds, which another version may have chosen differently."""
        if self.job.along and self.path.exists():
            with self._reporting(), self.path.open("rb") as file, suppress(ValueError, csv.Error):
                if (header := file.readline()).endswith(b"\n"):
                    self.job = self.job.with_columns(_cells(header))

    def refuse_unfinished(self) -> None:
        if self.path.is_file() and self._recorded().get("finished") is False:
            raise BifurcError(f"{self.path} holds an unfinished run. Continue it with --resume, or delete it.")

    def replay(self, sets: Iterator[Sequence[float]]) -> Iterator[Row]:
        """The rows that an earlier run completed. Each must be for the next of `sets`."""
        if not self.path.exists():
            return
        with self._reporting(), self.path.open("rb") as file:
            header = file.readline()
            if header != self._header and self._header.startswith(header):
                return
            self._check_run(header)
            self._kept = len(header)
            # A line with no end was cut short, and is worked out again.
            for number, line in enumerate((line for line in file if line.endswith(b"\n")), 1):
                yield self._checked_row(number, line, next(sets, None))
                self._kept += len(line)

    def _check_run(self, header: bytes) -> None:
        record, place = self._recorded(), f"{self.path}: cannot resume"
        if record.get("format", FORMAT) != FORMAT:
            raise BifurcError(
                f"{place}, as its record has format {quoted(record['format'])}, and this bifurc reads format {FORMAT}. "
                "Continue with the version that began the run."
            )
        if not isinstance(recorded := record.get("run"), dict):
            raise BifurcError(f"{place} without its record, {self.record.name}. Delete the file.")
        different = differences(run_of(self.job), recorded)
        if different or header != self._header:
            what = different[0] if different else "header"
            raise BifurcError(f"{place}, as this run differs in its {what}. {_START_OVER}")

    def _checked_row(self, number: int, line: bytes, values: Sequence[float] | None) -> Row:
        place = f"{self.path}, line {number + 1}: cannot resume"
        try:
            row = self.job.parsed(_cells(line))
            self.job.thresholds(row)
        except (ValueError, TypeError, csv.Error):
            raise BifurcError(f"{place}, as this line is damaged. Delete it and all lines after it.") from None
        if values is None or (row.number, row.values) != (number, tuple(values)):
            raise BifurcError(f"{place}, as this run has {'another' if values else 'no'} set there. {_START_OVER}")
        return row

    def check_remarks(self, row: Row, remarks: Sequence[str]) -> None:
        """A row that is kept must not carry a remark that has since been changed."""
        if remarks and list(row.remarks) != _cells(files.csv_text([remarks]).encode()):
            raise BifurcError(
                f"{self.path}, line {row.number + 1}: cannot resume, as the file of sets has another remark on this "
                "set. Make the two agree, or delete the file to start over."
            )

    def begin(self) -> None:
        """Drop all that `replay` did not accept."""
        with self._reporting(), self.path.open("ab") as file:
            file.truncate(self._kept)
            file.write(b"" if self._kept else self._header)
        self.mark(finished=False)

    def append(self, rows: Iterable[Row]) -> None:
        with self._reporting(), self.path.open("ab") as file:
            file.write(files.csv_text(row.cells for row in rows).encode())

    def mark(self, *, finished: bool) -> None:
        run = {"version": __version__, **run_of(self.job)}
        record = {"format": FORMAT, "finished": finished, "sets": self.total, "run": run}
        files.write_text(self.record, files.json_text(record))

    def _recorded(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.record.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BifurcError(
                f"{self.path}: cannot use this file ({error.strerror}). Mend that and use --resume, or choose another."
            ) from error


def _cells(line: bytes) -> list[str]:
    return [files.csv_cell(cell) for cell in next(csv.reader([line.decode()]))]
