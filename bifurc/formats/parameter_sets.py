"""Parameter sets from a CSV file, as spreadsheets save it: a header of names, and then one set on each line."""

import csv
import math
import re
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bifurc import limits
from bifurc.arrays import Vector
from bifurc.errors import BifurcError, located, quoted
from bifurc.expressions.parser import normalise
from bifurc.formats.text import read_text
from bifurc.model.model import Model, parameter_name
from bifurc.progress import notice

# Of two that serve as well the first is taken. So in a file with one column, a comma is a decimal mark.
DELIMITERS = ";\t,| "
# A title and remarks above the header may fill this many lines.
HEADER_LINES = 100

_NUMBER = re.compile(r"[-+]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Grouped digits are plain to read if a decimal mark follows, or if the separator is no decimal mark anywhere.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,](?=.*[.,])|[ '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
# The space tells a remark from a spreadsheet's #DIV/0!.
_COMMENT = re.compile(r"#+ ")

Remarks = tuple[tuple[str, tuple[str, ...]], ...]


class Line(NamedTuple):
    number: int
    # Trimmed, and otherwise as written.
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(normalise(self.cells[0])))


def read_sets(path: Path, model: Model) -> tuple[tuple[str, ...], Vector, Remarks]:
    """The parameters that the header names, a row of their values for each set, and each column of remarks."""
    with located(str(path)):
        text = read_text(path, limits.SETS_FILE_BYTES).split("\n")
        start, delimiter = _find_header(text, model)
        _refuse_values_above(text[:start], delimiter)
        # numpy writes a header as a comment.
        text[start] = text[start].lstrip("# ")
        lines = _lines(text, delimiter, start)
        header = next(lines, Line(start + 1, [])).cells
        with located(f"line {start + 1}"):
            columns, others = _columns(header, model)
        # Semicolons come from the countries in which 1.234 may mean 1234.
        numbers = _Numbers(trusts_points=delimiter != ";" or len(header) == 1)
        texts: dict[int, list[str]] = {place: [] for place in others}
        headed, fault = {0, *columns.values(), *others}, None
        for line in lines:
            if line.is_comment:
                if 0 in others and all(_is_number(line.cell(place)) for place in columns.values()):
                    notice(f"note: {path}: line {line.number} starts with '# ', so its set is left out as a comment.")
                continue
            for place, cells in texts.items():
                cells.append(line.cell(place))
            try:
                _read_line(line, headed, columns, numbers)
            except BifurcError as error:
                # A wrong heading, which shows only once its column is read, is the likelier cause.
                fault = fault or error
        with located(f"line {start + 1}"):
            # Where spaces separate the cells, a heading over nothing is the second word of another.
            _check_remarks(texts, others, may_be_empty=delimiter != " ")
            if not columns:
                raise others[min(others)]
        if fault:
            raise fault
        values = numbers.finished().reshape(-1, len(columns))
    if (others or not header[0]) and _ends_in_totals(values):
        notice(f"note: {path}: the last set is the sum of the others. If it is a row of totals, remove it.")
    if others:
        headings = ", ".join(quoted(header[place]) for place in others)
        notice(f"note: {path}: copied to the rows as remarks, with no effect on the model: {headings}.")
    return tuple(columns), values, tuple((header[place], tuple(cells)) for place, cells in texts.items())


def _lines(text: Sequence[str], delimiter: str, start: int = 0) -> Iterator[Line]:
    """Each line that is not empty. A cell in quotes may go on over several."""
    source = (f"{line}\n" for line in islice(text, start, None))
    reader, first = csv.reader(source, delimiter=delimiter, skipinitialspace=True), start
    try:
        for row in reader:
            end = start + reader.line_num
            if end > first + 1:
                # A quote that is never closed would swallow the sets below it.
                list(csv.reader(text[first:end], delimiter=delimiter, skipinitialspace=True, strict=True))
            cells, first = [cell.strip() if normalise(cell).strip() else "" for cell in row], end
            if any(cells):
                yield Line(end, cells)
    except csv.Error as error:
        raise BifurcError(f"line {first + 1}: this is not CSV ({error}). Check its quotes.") from None


def _is_number(cell: str) -> bool:
    cell = normalise(cell).strip()
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _check_remarks(texts: Mapping[int, list[str]], errors: Mapping[int, BifurcError], may_be_empty: bool) -> None:
    """Refuse a column that is mostly numbers. A few remarks may be numbers, and a few numbers may be mistyped."""
    for place, cells in texts.items():
        are_numbers = [_is_number(cell.rstrip("% ")) for cell in cells if cell]
        if 2 * sum(are_numbers) >= len(are_numbers) and (are_numbers or not may_be_empty):
            raise errors[place]


def _ends_in_totals(values: Vector) -> bool:
    with np.errstate(all="ignore"):
        return len(values) > 2 and bool(np.allclose(values[-1], values[:-1].sum(axis=0), atol=0))


def _find_header(text: Sequence[str], model: Model) -> tuple[int, str]:
    """The index and the delimiter of the line that names the most parameters, and the least else."""
    known = {name.casefold() for name in (*model.parameters, *model.variables)}

    def score(place: tuple[int, str]) -> tuple[bool, int, int, bool, bool]:
        line = text[place[0]]
        cells = [cell.strip('"# ').casefold() for cell in normalise(line).strip().split(place[1])]
        named = sum(cell in known for cell in cells)
        others = sum(map(bool, cells)) - named if named else 0
        # A remark may mention parameters, but its line also holds values.
        has_values = any(map(_is_number, [*cells, *re.split(f"[{DELIMITERS.strip()}]", line)]))
        return named > 0 and not has_values, named, -others, not line.startswith("#"), place[1] in line.strip()

    filled = [index for index, line in enumerate(text[:HEADER_LINES]) if line.strip(DELIMITERS + '#"\xa0')]
    if not filled:
        raise BifurcError("the file is empty. Give it a header of parameter names, and one set on each line.")
    return max(((index, delimiter) for index in filled for delimiter in DELIMITERS), key=score)


def _refuse_values_above(text: Sequence[str], delimiter: str) -> None:
    for number, cells in _lines(text, delimiter):
        if all(_is_number(cell) for cell in cells if cell):
            raise BifurcError(f"line {number}: values stand above the header. Keep one table, with its header first.")


def _columns(header: Sequence[str], model: Model) -> tuple[dict[str, int], dict[int, BifurcError]]:
    """The place of each parameter; and the places of other headings, each with the error if it holds no remarks.

    A column with no heading is in neither, such as the row numbers of pandas and R.
    """
    if all(_is_number(cell) for cell in header if cell):
        raise BifurcError("the file has no header. Add a first line with the name of each column's parameter.")
    columns: dict[str, int] = {}
    others: dict[int, BifurcError] = {}
    for place, cell in filter(itemgetter(1), enumerate(header)):
        try:
            with located(f"column {place + 1}"):
                name = parameter_name(model, cell)
        except BifurcError as error:
            others[place] = error
        else:
            if columns.setdefault(name, place) != place:
                raise BifurcError(f"{name} heads columns {columns[name] + 1} and {place + 1}. Remove one.")
    return columns, others


def _read_line(line: Line, headed: Collection[int], columns: Mapping[str, int], numbers: "_Numbers") -> None:
    if stray := [cell for place, cell in enumerate(line.cells) if cell and place not in headed]:
        raise BifurcError(
            f"line {line.number}: {quoted(stray[0])} has no heading. Name its column, or put the remark that it ends "
            "in quotes. If the numbers have decimal commas, put semicolons between them."
        )
    for name, place in columns.items():
        numbers.add(normalise(line.cell(place)).strip(), f"line {line.number}, column {name}")


class _Numbers:
    """A file has one decimal mark. A number such as 1,234 does not show which."""

    def __init__(self, trusts_points: bool) -> None:
        self.values, self.trusts_points = array("d"), trusts_points
        # The first cell with a mark: the mark, the cell and its place.
        self.first: tuple[str, str, str] | None = None
        self.is_certain = False

    def add(self, cell: str, place: str) -> None:
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        match = _NUMBER.fullmatch(cell)
        if not match or not math.isfinite(value := float(cell.replace(",", "."))):
            found = quoted(cell) if cell else "nothing"
            raise BifurcError(f"{place}: expected a number, but found {found}. Write one such as 0.25, with no unit.")
        if mark := match[1] or match[2]:
            self.first = self.first or (mark, cell, place)
            if mark != self.first[0]:
                raise BifurcError(
                    f"{place}: {quoted(cell)} and the {quoted(self.first[1])} of {self.first[2]} have different marks. "
                    "Use one decimal mark throughout, and no thousands separator."
                )
            self.is_certain |= (mark == "." and self.trusts_points) or not _MAYBE_THOUSANDS.fullmatch(cell)
        self.values.append(value)

    def finished(self) -> Vector:
        if not self.values:
            raise BifurcError("there is a header but no set. Add a line of values below it.")
        if self.first and not self.is_certain:
            mark, cell, place = self.first
            raise BifurcError(
                f"{place}: the mark in {quoted(cell)} may be decimal or may separate thousands. "
                f"Write {cell}0 or {cell.replace(mark, '')}."
            )
        return np.array(self.values)
