"""The parameter sets of a screening, from ranges, a file or a list."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bifurc import limits
from bifurc.analysis.screen.sample import Sample
from bifurc.arrays import Matrix
from bifurc.errors import BifurcError, located, quoted
from bifurc.formats.parameter_sets import Remarks, read_sets
from bifurc.model import fields
from bifurc.model.model import Model, parameter_name, span_of

DEFAULT_SAMPLES = 1024


@dataclass(frozen=True)
class Listed:
    names: tuple[str, ...]
    values: Matrix
    # The heading and the cells of each column of text in a file.
    remarks: Remarks = ()

    def __len__(self) -> int:
        return len(self.values)

    def blocks(self) -> Iterator[Matrix]:
        yield self.values


Sets = Sample | Listed


def sets_of(model: Model, given: Any, samples: int | None, log: Collection[str], seed: int | None) -> Sets:
    if isinstance(given, Mapping) and given:
        return _sample(model, given, DEFAULT_SAMPLES if samples is None else samples, log, seed or 0)
    if samples is not None or log or seed is not None:
        raise BifurcError("samples, log and seed describe a sample over ranges. Leave them out when sets are listed.")
    if isinstance(given, str | os.PathLike):
        return Listed(*read_sets(Path(given), model))
    if isinstance(given, Sequence) and given and all(isinstance(one, Mapping) and one for one in given):
        return _listed(model, given)
    raise BifurcError(
        f'expected ranges, as in {{"r": (0, 1)}}, a CSV file, or a list of sets such as {{"r": 0.5}}, but found '
        f"{quoted(given)}."
    )


def remark_headings(sets: Sets) -> tuple[str, ...]:
    return tuple(heading for heading, _ in _remarks(sets))


def remarks_on(sets: Sets, number: int) -> tuple[str, ...]:
    """The remarks on one set, counted from 1."""
    return tuple(cells[number - 1] for _, cells in _remarks(sets))


def _remarks(sets: Sets) -> Remarks:
    return sets.remarks if isinstance(sets, Listed) else ()


def _names(model: Model, given: Iterable[str]) -> tuple[str, ...]:
    names = tuple(map(partial(parameter_name, model), given))
    if twice := [name for name in names if names.count(name) > 1]:
        raise BifurcError(f"{twice[0]} is named twice. Remove one.")
    return names


def _sample(model: Model, ranges: Mapping[str, Any], count: int, log: Collection[str], seed: int) -> Sample:
    spans = {
        name: span_of(model, name, span) for name, span in zip(_names(model, ranges), ranges.values(), strict=True)
    }
    logarithmic = _names(model, [log] if isinstance(log, str) else log)
    for name in logarithmic:
        if name not in spans:
            raise BifurcError(f"{name} is to be sampled on a log scale, but has no range. Vary it too.")
        if spans[name][0] <= 0 <= spans[name][1]:
            raise BifurcError(f"a log scale cannot reach zero, as the range of {name} does. Move that end.")
    count = fields.whole_number("samples", count, 1, limits.SAMPLES)
    return Sample(spans, logarithmic, count, fields.whole_number("seed", seed, 0, 2**32 - 1))


def _listed(model: Model, sets: Sequence[Mapping[str, Any]]) -> Listed:
    values = np.empty((len(sets), len(sets[0])))
    for index, one in enumerate(sets):
        with located(f"set {index + 1}"):
            if one.keys() != sets[0].keys():
                raise BifurcError(f"its names are not those of the first set, {quoted(list(sets[0]))}. Give the same.")
            values[index] = [fields.number(one[name]) for name in sets[0]]
    return Listed(_names(model, sets[0]), values)
