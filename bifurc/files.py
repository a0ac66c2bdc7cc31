"""Writing results: a file is written whole or not at all, JSON is strict, and CSV holds no live formula."""

import csv
import io
import itertools
import json
import math
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bifurc.errors import BifurcError
from bifurc.tables import printable

PathLike = str | os.PathLike[str]

# The "format" field of every JSON result. Adding a field does not change it.
JSON_FORMAT = 1
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
_FORMULA_STARTS = ("=", "+", "-", "@")


def output_suffix(path: PathLike, allowed: Collection[str]) -> str:
    """The lower-case suffix of `path`. Call this before long work, so that a bad destination costs none."""
    target = Path(path)
    if target.suffix.lower() not in allowed:
        raise BifurcError(f"{target}: cannot tell the format from this name. End it in one of {', '.join(allowed)}.")
    if not target.parent.is_dir():
        raise BifurcError(f"{target}: the folder {target.parent} does not exist. Create it, or choose another.")
    return target.suffix.lower()


def unused_path(stem: str, suffix: str) -> Path:
    """A name for a file that the user did not name, which must not replace one of theirs."""
    paths = (Path(f"{stem}{f'_{number}' * (number > 1)}{suffix}") for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise BifurcError(f"{path}: cannot write this file ({error.strerror}). Choose another place.") from error


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def finite(values: Iterable[float]) -> list[float | None]:
    """With None, which is null in JSON and an empty cell in CSV, for each value that is undefined."""
    return [value if math.isfinite(value) else None for value in values]


def json_text(data: object) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV. Numbers keep every digit; text that a spreadsheet would run gets a leading apostrophe."""

    def inert(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        text = printable(cell)
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([inert(cell) for cell in row] for row in rows)
    return output.getvalue()


def csv_cell(text: str) -> str:
    """A cell that `csv_text` wrote, without the apostrophe that it may have added."""
    return text[1:] if text.startswith("'") and text[1:].lstrip().startswith(_FORMULA_STARTS) else text
