"""Parameter sets from a CSV file, as spreadsheets save it: a header of names, and then one set on each line."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bifurc import limits
from bifurc.errors import BifurcError, located, quoted
from bifurc.formats.text import read_text
from bifurc.model.model import Model
from bifurc.model.parser import normalise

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

Line = tuple[int, list[str]]


def read_sets(path: Path, model: Model) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    """The parameters that the header names, and a row of their values for each set."""
    with located(str(path)):
        text = read_text(path, limits.SETS_FILE_BYTES).split("\n")
        start, delimiter = _find_header(text, model)
        _refuse_values_above(text[:start], delimiter)
        # numpy writes a header as a comment.
        text[start] = text[start].lstrip("# ")
        lines = _lines(text, delimiter, start)
        _, header = next(lines)
        with located(f"line {start + 1}"):
            columns = _columns(header, model)
        # Semicolons come from the countries in which 1.234 may mean 1234.
        numbers = _Numbers(trusts_points=delimiter != ";" or len(header) == 1)
        for number, cells in lines:
            _read_line(number, cells, columns, numbers)
        return tuple(columns), numbers.finished().reshape(-1, len(columns))


def _lines(text: Sequence[str], delimiter: str, start: int = 0) -> Iterator[Line]:
    """The number and the trimmed cells of each line that is neither empty nor a comment."""
    reader = csv.reader(islice(text, start, None), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [normalise(cell).strip() for cell in row]
            if any(cells) and not _COMMENT.match(cells[0]):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise BifurcError(f"line {start + reader.line_num}: this is not CSV ({error}). Check its quotes.") from None


def _find_header(text: Sequence[str], model: Model) -> tuple[int, str]:
    """The index and the delimiter of the line that names the most parameters, and the least else."""
    known = {name.casefold() for name in (*model.parameters, *model.variables)}

    def score(place: tuple[int, str]) -> tuple[int, int, bool, bool]:
        line = text[place[0]]
        cells = [cell.strip('"# ').casefold() for cell in normalise(line).strip().split(place[1])]
        named = sum(cell in known for cell in cells)
        others = sum(map(bool, cells)) - named if named else 0
        return named, -others, not line.startswith("#"), place[1] in line.strip()

    filled = [index for index, line in enumerate(text[:HEADER_LINES]) if line.strip(DELIMITERS + '#"\xa0')]
    if not filled:
        raise BifurcError("the file is empty. Give it a header of parameter names, and one set on each line.")
    return max(((index, delimiter) for index in filled for delimiter in DELIMITERS), key=score)


def _refuse_values_above(text: Sequence[str], delimiter: str) -> None:
    for number, cells in _lines(text, delimiter):
        if all(_NUMBER.fullmatch(cell) for cell in cells if cell):
            raise BifurcError(f"line {number}: values stand above the header. Keep one table, with its header first.")


def _columns(header: Sequence[str], model: Model) -> dict[str, int]:
    """The place of each parameter. A column with no heading has none, such as the row numbers of pandas and R."""
    if all(_NUMBER.fullmatch(cell) for cell in header if cell):
        raise BifurcError("the file has no header. Add a first line with the name of each column's parameter.")
    columns: dict[str, int] = {}
    for place, cell in enumerate(header):
        if cell:
            with located(f"column {place + 1}"):
                name = model._parameter_name(cell)
            if columns.setdefault(name, place) != place:
                raise BifurcError(f"{name} heads columns {columns[name] + 1} and {place + 1}. Remove one.")
    return columns


def _read_line(number: int, cells: Sequence[str], columns: dict[str, int], numbers: "_Numbers") -> None:
    named = {0, *columns.values()}
    if stray := [cell for place, cell in enumerate(cells) if cell and place not in named]:
        raise BifurcError(
            f"line {number}: {quoted(stray[0])} has no heading. Name its column. If the numbers have decimal commas, "
            "put semicolons between them."
        )
    for name, place in columns.items():
        numbers.add(cells[place] if place < len(cells) else "", f"line {number}, column {name}")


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

    def finished(self) -> NDArray[np.float64]:
        if not self.values:
            raise BifurcError("there is a header but no set. Add a line of values below it.")
        if self.first and not self.is_certain:
            mark, cell, place = self.first
            raise BifurcError(
                f"{place}: the mark in {quoted(cell)} may be decimal or may separate thousands. "
                f"Write {cell}0 or {cell.replace(mark, '')}."
            )
        return np.array(self.values)
