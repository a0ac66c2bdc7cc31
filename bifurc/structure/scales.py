"""The natural size of each variable, read off the equations, so that no result depends on units.

At an equilibrium the terms of a sum balance, and the argument of exp or tanh is of order one. In logarithms each such
statement is linear in the unknown sizes, and least squares reconciles them. A change of units shifts the answer by
just that change. How badly the statements disagree tells how far from its size a variable may be.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Vector
from bifurc.expressions.equations import Equations
from bifurc.expressions.syntax import COMPARISONS, DELAY, Call, Name, Node, Number, names_in, walk

# The weight of the statement that all variables are equally fast. It only settles what nothing else does.
EQUAL_RATES = 0.05
# A statement that is off by more than this logarithm has less weight, if some statement is off by twice that.
OUTLYING, REWEIGHTINGS = math.log(1e4), 4
LEAST_SPREAD, MOST_SPREAD = 10.0, 1e6
# Limits on the logarithms of a size, and of the factor between a parameter and its natural value.
LARGEST_LOG, LARGEST_MOVE = 230, 100
# Smaller singular values leave a size open: in the statements, and in their weighted normal equations.
UNDETERMINED, UNDETERMINED_SQUARES = 1e-9, 1e-13
# From so many variables, the statements are reconciled by those equations, which is much quicker.
MANY = 100
# A statement's misfit counts for the spread of each variable that has a higher power than this in it.
INVOLVED = 0.2

# A logarithm of a magnitude: the power of each name, and under "" the logarithm of a constant factor.
Form = dict[str, float]
_RATE = " rate"


class Anchor(NamedTuple):
    """A known size of one variable, such as its initial value, with the weight that it deserves."""

    variable: int
    weight: float
    size: float


class Scales(NamedTuple):
    typical: Vector
    # The factor by which each variable may well differ from its typical size.
    spread: Vector
    rate: float


def natural_value(equations: Equations, parameters: Mapping[str, float], name: str, anchors: Sequence[Anchor]) -> float:
    """The magnitude of one parameter at which the terms balance best, or infinity if any will do as well."""
    samples = [parameters, {**parameters, name: parameters[name] * math.e}]
    balance, targets = _statements(equations, samples, anchors)
    here, beside = (balance.matrix @ balance.fit(targets) - targets).T
    change = beside - here
    if np.linalg.norm(change) < EQUAL_RATES / 10:
        return math.inf
    return abs(parameters[name]) * math.exp(np.clip(-(here @ change) / (change @ change), -LARGEST_MOVE, LARGEST_MOVE))


def _statements(
    equations: Equations, samples: Sequence[Mapping[str, float]], anchors: Sequence[Anchor]
) -> tuple["_Balance", Vector]:
    """The balance, and its right-hand side for each sample."""
    first = samples[0]
    fixed = tuple((name, first[name]) for name in _exponents(equations))
    zeros = frozenset(name for name, value in first.items() if value == 0)
    balance = _balance(equations, zeros, fixed, tuple(anchor[:2] for anchor in anchors))
    sizes = [anchor.size for anchor in anchors]
    known = np.log([[math.e, *(abs(value) or 1.0 for value in sample.values()), *sizes] for sample in samples])
    sums = [np.bincount(balance.rows, balance.powers * logs[balance.columns]) for logs in known]
    return balance, -np.array(sums, dtype=float).T


def natural_scales(equations: Equations, samples: Sequence[Mapping[str, float]], anchors: Sequence[Anchor]) -> Scales:
    """Scales that suit one or two `samples`, sets of parameter values with the same zeros."""
    balance, targets = _statements(equations, samples, anchors)
    logs, misfit = _without_outliers(balance.matrix, targets, balance.fit(targets))
    first, last = logs[:, 0], logs[:, -1]
    spread = 2 * (balance.involved * misfit).max(axis=1) + np.abs(last - first) / 2
    middle = np.exp(np.minimum(np.maximum((first + last) / 2, -LARGEST_LOG), LARGEST_LOG))
    spread = np.exp(np.minimum(np.maximum(spread, math.log(LEAST_SPREAD)), math.log(MOST_SPREAD)))
    return Scales(middle[:-1], spread[:-1], 1.0 if equations.is_discrete else float(middle[-1]))


def _without_outliers(matrix: Vector, targets: Vector, logs: Vector) -> tuple[Vector, Vector]:
    """A constant such as 1e-15 or 1e50 switches a term off, and says nothing of sizes. Weigh such statements less.

    Returns the logarithms, and each statement's misfit.
    """
    for left in range(REWEIGHTINGS, -1, -1):
        misfits = np.abs(matrix @ logs - targets)
        misfit = np.maximum(misfits[:, 0], misfits[:, -1])
        if not left or misfit.max() < 2 * OUTLYING:
            break
        weights = (OUTLYING / np.maximum(misfit, OUTLYING))[:, None] ** 2
        normal = matrix.T @ (weights**2 * matrix)
        pull = matrix.T @ (weights**2 * (targets - matrix @ logs))
        logs = logs + np.linalg.lstsq(normal, pull, rcond=UNDETERMINED_SQUARES)[0]
    return logs, misfit


class _Balance:
    """The statements, as matrix @ log(sizes) + (a sparse matrix) @ log(known values) = 0."""

    def __init__(
        self,
        equations: Equations,
        zeros: frozenset[str],
        exponents: tuple[tuple[str, float], ...],
        anchors: tuple[tuple[int, float], ...],
    ) -> None:
        self._statements: list[Form] = []
        self._values = dict(exponents)
        self._forms: dict[str, Form | None] = {name: None if name in zeros else {name: 1} for name in equations.inputs}
        for name, tree in equations.definitions.items():
            self._forms[name] = self._form(tree)
        for name, tree in equations.trees.items():
            if (form := self._form(tree)) is not None and equations.is_discrete:
                self._alike([form, {name: 1}])
            elif form is not None:
                self._statements.append(_mixed([(EQUAL_RATES, form), (-EQUAL_RATES, {name: 1, _RATE: 1})]))
        for place, (variable, weight) in enumerate(anchors):
            self._statements.append({equations.variables[variable]: weight, f" {place}": -weight})
        self._statements.append({})

        unknown = {name: index for index, name in enumerate((*equations.variables, _RATE))}
        names = ("", *equations.parameters, *(f" {place}" for place in range(len(anchors))))
        known = {name: index for index, name in enumerate(names)}
        self.matrix = np.zeros((len(self._statements), len(unknown)))
        entries = [(len(self._statements) - 1, 0, 0.0)]
        for row, statement in enumerate(self._statements):
            for name, power in statement.items():
                if name in unknown:
                    self.matrix[row, unknown[name]] = power
                elif name in known:
                    entries.append((row, known[name], power))
        self.rows, self.columns, self.powers = (np.array(part) for part in zip(*entries, strict=True))
        if len(unknown) < MANY:
            self._factors = [np.linalg.pinv(self.matrix, rcond=UNDETERMINED)]
        else:
            # Imported here, since it is slow to load and few models need it.
            from scipy.sparse import csr_array

            sparse = csr_array(self.matrix)
            normal = (sparse.T @ sparse).toarray()
            self._factors = [sparse.T, np.linalg.pinv(normal, rcond=UNDETERMINED_SQUARES, hermitian=True)]
        self.involved = (np.abs(self.matrix) > INVOLVED).T.copy()

    def fit(self, targets: Vector) -> Vector:
        """The logarithms of the sizes, by least squares."""
        for factor in self._factors:
            targets = factor @ targets
        return targets

    def _form(self, node: Node) -> Form | None:
        """The magnitude of `node`, or None if it is zero."""
        if isinstance(node, Number):
            return {"": math.log(abs(node.value))} if node.value else None
        if isinstance(node, Name):
            return self._forms[node.name]
        if node.function == DELAY:
            return self._form(node.arguments[0])
        parts = [self._form(argument) for argument in node.arguments]
        present = [part for part in parts if part is not None]
        match node.function:
            case "+" | "-" | "abs" | "min" | "max" | "mod":
                return self._alike(present)
            case "if":
                return self._alike([part for part in parts[1:] if part is not None])
            case "*":
                return _mixed((1, part) for part in present) if len(present) == len(parts) else None
            case "/" | "sqrt" | "^":
                power = {"/": -1, "sqrt": 0.5}.get(node.function) or self._value(node.arguments[1])
                if power is not None:
                    return None if parts[0] is None and power > 0 else _mixed([(power, parts[0] or {})])
            case "sign" | "heaviside" | "&&" | "||" | "!":
                return {}
            case function if function in (*COMPARISONS, "atan2"):
                self._alike(present)
                return {}
        self._statements.extend(present)
        return {}

    def _alike(self, terms: list[Form]) -> Form | None:
        if len(terms) < 2:
            return terms[0] if terms else None
        mean = _mixed((1 / len(terms), term) for term in terms)
        self._statements.extend(_mixed([(1, term), (-1, mean)]) for term in terms)
        return mean

    def _value(self, node: Node) -> float | None:
        """The value of an exponent made of numbers and parameters."""
        if not isinstance(node, Call):
            return node.value if isinstance(node, Number) else self._values.get(node.name)
        parts = [value for argument in node.arguments if (value := self._value(argument)) is not None]
        if len(parts) < len(node.arguments) or (node.function == "/" and parts[0] == 0):
            return None
        inverse = 1 / parts[0] if parts[0] else 0.0
        return {"+": sum(parts), "-": -parts[0], "*": math.prod(parts), "/": inverse}.get(node.function)


_balance = lru_cache(maxsize=64)(_Balance)


def _mixed(parts: Iterable[tuple[float, Form]]) -> Form:
    total: Form = defaultdict(float)
    for weight, form in parts:
        for name, power in form.items():
            total[name] += weight * power
    return total


@lru_cache(maxsize=64)
def _exponents(equations: Equations) -> tuple[str, ...]:
    """The parameters that stand in an exponent."""
    trees = (*equations.definitions.values(), *equations.trees.values())
    powers = [node for tree in trees for node in walk(tree) if isinstance(node, Call) and node.function == "^"]
    used = {name for power in powers for name in names_in(power.arguments[1])}
    return tuple(name for name in equations.parameters if name in used)
