"""`Program`: weights that make a sum of polynomials vanish, found by linear programming and then made exact."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.optimize import linprog
from scipy.sparse import coo_array

from bifurc.algebra.certificates.numbers import Field, Monomial
from bifurc.algebra.rational import Polynomial

# HiGHS's tightest tolerance, for entries of about 1. A weight below the second is rounding.
TOLERANCE, NEGLIGIBLE = 1e-10, 1e-13
# Beside a reward of 1 for each wanted weight. It keeps the others few and small.
THRIFT = 1e-6


@dataclass(frozen=True)
class Column:
    """A polynomial, whose weight is not negative."""

    polynomial: Polynomial
    cost: float = 0.0
    # Whether the weight should be positive if it can be.
    wanted: bool = False
    # Further sums that must vanish, and this column's part in each.
    balances: Mapping[str, int] = field(default_factory=dict)


class Program:
    """constant + the sum of weight * column = 0."""

    def __init__(self, numbers: Field, scales: Sequence[float], constant: Polynomial) -> None:
        self.numbers, self.constant, self._scales = numbers, constant, scales
        self.columns: list[Column] = []
        self._rows: dict[Hashable, int] = {}
        self._sizes: list[float] = []
        self._entries: list[dict[int, float]] = []
        self._duals = self._solution = np.zeros(0)
        self._powers: list[int] = []
        self._right, self._right_power = self._normalised(Column(constant))

    def add(self, column: Column) -> None:
        entries, power = self._normalised(column)
        self.columns.append(column)
        self._entries.append(entries)
        self._powers.append(power)

    @property
    def monomials(self) -> list[Monomial]:
        return [key for key in self._rows if isinstance(key, tuple)]

    def _normalised(self, column: Column) -> tuple[dict[int, float], int]:
        """Its terms at the variables' typical sizes, over a power of ten that brings the largest near 1."""
        entries = {}
        for monomial, value in self.numbers.floats(column.polynomial).items():
            row = self._row(monomial)
            entries[row] = value * self._sizes[row]
        # One that has only balances must be of the size of those that it balances.
        usual = self._powers[-1] if column.balances and self._powers else 0
        power = round(math.log10(max(map(abs, entries.values())))) if entries else usual
        entries |= {self._row(name): float(part) for name, part in column.balances.items()}
        return {row: value / 10.0**power for row, value in entries.items()}, power

    def _row(self, key: Monomial | str) -> int:
        if key not in self._rows:
            self._rows[key] = len(self._sizes)
            self._sizes.append(1.0 if isinstance(key, str) else math.prod(map(pow, self._scales, key)))
        return self._rows[key]

    def solve(self) -> float | None:
        """The least cost, or None if there are no such weights. A wanted column comes twice: once with a reward."""
        wanted = [place for place, column in enumerate(self.columns) if column.wanted]
        self._order = [*range(len(self.columns)), *wanted]
        triples = [
            (row, at, value) for at, place in enumerate(self._order) for row, value in self._entries[place].items()
        ]
        if not triples:
            return None
        rows, places, values = map(np.array, zip(*triples, strict=True))
        largest, right = np.full(len(self._rows), NEGLIGIBLE), np.zeros(len(self._rows))
        np.maximum.at(largest, rows, np.abs(values))
        right[list(self._right)] = list(self._right.values())
        result = linprog(
            [column.cost + THRIFT * bool(wanted) for column in self.columns] + [-1.0] * len(wanted),
            A_eq=coo_array((values / largest[rows], (rows, places)), shape=(len(right), len(self._order))),
            b_eq=-right / largest,
            bounds=np.array([(0, np.inf)] * len(self.columns) + [(0, 1)] * len(wanted)),
            method="highs-ds",
            options={"primal_feasibility_tolerance": TOLERANCE, "presolve": False},
        )
        if result.status != 0:
            return None
        self._solution, self._duals = result.x, result.eqlin.marginals / largest
        return float(result.fun)

    def gain(self, coefficients: Mapping[Monomial, float]) -> float:
        """How fast the cost would fall with the weight of a new column that has these coefficients."""
        rows = ((self._rows.get(monomial, len(self._duals)), value) for monomial, value in coefficients.items())
        return float(sum(self._duals[row] * self._sizes[row] * value for row, value in rows if row < len(self._duals)))

    def weights(self) -> list[Polynomial] | None:
        """The last solution, exactly. It is a vertex, so the columns that it uses fix their weights."""
        zero, root = 0 * self.constant, self.constant.context().gens()[-1]
        weights, unknown = [zero] * len(self.columns), []
        for at in np.flatnonzero(self._solution > NEGLIGIBLE).tolist():
            place = self._order[at]
            if at >= len(self.columns) and self._solution[at] >= 1 - TOLERANCE:
                weights[place] = zero + fmpq(10) ** (self._right_power - self._powers[place])
            elif place not in unknown:
                unknown.append(place)
        # A weight in the field is one rational unknown for each power of the root.
        parts = [(place, root**power) for place in unknown for power in range(self.numbers.degree)]
        right = self._exact(Column(self.constant), zero - 1)
        for column, weight in zip(self.columns, weights, strict=True):
            for key, value in self._exact(column, weight).items() if not weight.is_zero() else ():
                right[key] = right.get(key, 0) - value
        solution = _solved([self._exact(self.columns[place], factor) for place, factor in parts], right)
        if solution is None:
            return None
        for (place, factor), value in zip(parts, solution, strict=True):
            weights[place] = weights[place] + value * factor
        return weights

    def _exact(self, column: Column, weight: Polynomial) -> dict[Hashable, fmpq]:
        found: dict[Hashable, fmpq] = dict(self.numbers.reduced(column.polynomial * weight).terms())
        for name, part in column.balances.items():
            found |= {(name, powers): value for powers, value in (part * weight).terms()}
        return found


def _solved(columns: Sequence[Mapping[Hashable, fmpq]], right: Mapping[Hashable, fmpq]) -> list[fmpq] | None:
    rows = {key: row for row, key in enumerate({key: None for column in (*columns, right) for key in column})}
    matrix = fmpq_mat(len(rows), len(columns) + 1)
    for place, column in enumerate((*columns, right)):
        for key, value in column.items():
            matrix[rows[key], place] = value
    echelon, rank = matrix.rref()
    solution, place = [fmpq(0)] * len(columns), 0
    for row in range(rank):
        while echelon[row, place] == 0:
            place += 1
        if place == len(columns):
            return None
        solution[place] = echelon[row, len(columns)]
    return solution
