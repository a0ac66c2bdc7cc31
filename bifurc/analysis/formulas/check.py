"""`Check`: formulas against the numerics, at the model's values and at seeded others.

Each state that the formulas give must be at rest, within the bounds just when `exists` says so, and stable just when
`stable` does. And each equilibrium that the search finds must be one that they give.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bifurc.algebra.formulas.records import Derived
from bifurc.analysis.formulas.evaluation import Values, solved
from bifurc.analysis.formulas.modes import NumericalModes, growth_of
from bifurc.analysis.screen.outcome import Outcome, outcome_of
from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.dynamics.boundary import ImaginaryAxis
from bifurc.dynamics.system import System
from bifurc.structure.faces import Support

# The parameter sets, and the factors by which they differ from the model's at most, which are taken in turn.
SETS, SPREADS = 240, (1.3, 3.0, 10.0)
# The search is run at this many sets, and on an implicit face at up to that many, until it has met so many equilibria.
SEARCHED_SETS, MOST_SEARCHED_SETS, ENOUGH_EQUILIBRIA = 7, 60, 6
# A set says nothing if a nudge this small changes a sign, or a state by that much: it is on a threshold, or rounding
# has taken the digits.
NUDGE, STEADY = 1e-10, 1e-7
# States agree, and rates vanish, to this share of their own size, or to that share of a variable's typical size.
AGREE, NEGLIGIBLE = 1e-5, 1e-10


@dataclass
class Faults:
    """Which formulas of a face disagree with the numerics."""

    form: bool = False
    stable: bool = False
    numbers: bool = False
    characteristic: bool = False
    turing: bool = False


@dataclass
class _Rows:
    """One equilibrium's formulas, evaluated. Each row has a parameter set, its owner, and a state."""

    owners: Indices
    values: Values
    states: Matrix
    exists: Flags
    # The sets that say nothing.
    doubtful: set[int] = field(default_factory=set)


class Check:
    def __init__(self, system: System, own: Sequence[float], seconds: float) -> None:
        """The first set is `own`. After `seconds` of searching, the search is run at no further set."""
        self._system, self._seconds = system, seconds
        self._names, random = list(system.model.parameters), np.random.default_rng(0)
        shape = SETS, len(self._names)
        self._sets = np.array(own) * np.resize(SPREADS, SETS)[:, None] ** random.uniform(-1, 1, shape)
        self._sets = system.compiled.admitted(self._sets)
        self._sets[0] = own
        self._nudges = NUDGE * random.uniform(1, 2, shape) * random.choice([-1, 1], shape)
        self.first = outcome_of(system.model, self._set(0))
        # The first few sets are searched once, on all faces together.
        self._outcomes = {0: self.first}

    def _set(self, place: int) -> dict[str, float]:
        return dict(zip(self._names, self._sets[place].tolist(), strict=True))

    def faults(self, support: Support, found: Sequence[Derived], is_explicit: bool) -> Faults:
        faults = Faults()
        with np.errstate(all="ignore"):
            if is_explicit:
                self._check_explicit(support, found, faults)
            else:
                self._check_implicit(support, found[0], faults)
        return faults

    def _check_explicit(self, support: Support, found: Sequence[Derived], faults: Faults) -> None:
        evaluated = [self._evaluated(derived) for derived in found]
        for derived, rows in zip(found, evaluated, strict=True):
            sure = ~np.isin(rows.owners, list(rows.doubtful))
            within = ((rows.states >= self._system.lower) & (rows.states <= self._system.upper)).all(axis=1)
            faults.form |= bool((within != rows.exists)[sure].any())
            chosen = np.flatnonzero(sure & rows.exists)
            faults.form |= not all(self._is_at_rest(rows.owners[row], rows.states[row]) for row in chosen)
            self._check_stability(derived, rows, chosen, faults)
        floor = NEGLIGIBLE * self._system.scales.typical
        for place, state in self._searched(support, SEARCHED_SETS):
            if not any(place in rows.doubtful for rows in evaluated):
                given = [one for rows in evaluated for one in rows.states[rows.exists & (rows.owners == place)]]
                faults.form |= (
                    sum(bool((np.abs(one - state) <= AGREE * np.abs(state) + floor).all()) for one in given) != 1
                )

    def _evaluated(self, derived: Derived) -> _Rows:
        def at(sets: Matrix) -> _Rows:
            owners, values = solved(derived, dict(zip(self._names, sets.T, strict=True)), SETS)
            return _Rows(
                owners, values, values.table(self._system.model.variables), values.all_positive(derived.exists)
            )

        def verdicts(rows: _Rows) -> Matrix:
            return np.column_stack([rows.exists, rows.values.all_positive(derived.stable or ()), rows.states])

        rows = at(self._sets)
        ours = verdicts(rows)
        for nudged in (at(self._sets * (1 + self._nudges)), at(self._sets * (1 - self._nudges))):
            same = np.bincount(rows.owners, minlength=SETS) == np.bincount(nudged.owners, minlength=SETS)
            mine, theirs = ours[same[rows.owners]], verdicts(nudged)[same[nudged.owners]]
            steady = np.isclose(mine, theirs, rtol=STEADY, atol=0).all(axis=1) & np.isfinite(mine).all(axis=1)
            rows.doubtful.update(np.flatnonzero(~same).tolist(), rows.owners[same[rows.owners]][~steady].tolist())
        return rows

    def _check_implicit(self, support: Support, derived: Derived, faults: Faults) -> None:
        searched: list[tuple[int, Vector]] = []
        for place, state in self._searched(support, MOST_SEARCHED_SETS):
            searched.append((place, state))
            if len(searched) >= ENOUGH_EQUILIBRIA and place >= SEARCHED_SETS:
                break
        if not searched:
            return
        owners, states = (np.array(column) for column in zip(*searched, strict=True))
        names, inputs = [*self._system.model.variables, *self._names], np.column_stack([states, self._sets[owners]])

        def at(inputs: Matrix) -> Values:
            return Values(derived, dict(zip(names, inputs.T, strict=True)), len(owners))

        # An equation holds if it is small beside what a slight change in the inputs does to it.
        values, changes = at(inputs), np.random.default_rng(0).uniform(-AGREE, AGREE, (4, *inputs.shape))
        residuals = values.table(derived.equations)
        effects = [np.abs(at(inputs * (1 + change)).table(derived.equations) - residuals) for change in changes]
        faults.form |= bool((np.abs(residuals) > np.max(effects, axis=0) + NEGLIGIBLE**2).any())
        rows = _Rows(owners, values, states, np.ones(len(owners), dtype=bool))
        self._check_stability(derived, rows, np.arange(len(owners)), faults)

    def _searched(self, support: Support, count: int) -> Iterator[tuple[int, Vector]]:
        """The hyperbolic equilibria that the search finds on a face, each with its set."""
        system = self._system
        whole = system.invariance.closure(support)
        for place in range(count):
            if (outcome := self._outcome(place, whole)) is None:
                return
            for one in outcome.equilibria:
                if one.type == "non-hyperbolic" or one.name != system.name(whole):
                    continue
                state = np.array([one.state[name] for name in system.model.variables])
                # The search counts one variable of each total as present even where it is zero.
                is_there = np.abs(state) > NEGLIGIBLE * system.scales.typical
                if all(is_there[law.pivot] == (law.pivot in support) for law in system.laws):
                    yield place, state

    def _outcome(self, place: int, support: Support) -> Outcome | None:
        """Of the search at one set, on this face at least. None if the time for searching is spent."""
        if place in self._outcomes or self._seconds < 0:
            return self._outcomes.get(place)
        started, is_shared = time.monotonic(), place < SEARCHED_SETS
        outcome = outcome_of(self._system.model, self._set(place), only=None if is_shared else support)
        self._seconds -= time.monotonic() - started
        return self._outcomes.setdefault(place, outcome) if is_shared else outcome

    def _linearised(self, place: int, state: Vector) -> tuple[Vector, Matrix]:
        """The rates and the Jacobian."""
        inputs, field = self._system.inputs.copy(), self._system.vector_field
        inputs[: len(state) + len(self._names)] = np.append(state, self._sets[place])
        return field.rates(inputs), field.jacobian(inputs)[:, : len(state)]

    def _is_at_rest(self, place: int, state: Vector) -> bool:
        rates, jacobian = self._linearised(place, state)
        allowed = np.abs(jacobian) @ (AGREE * np.abs(state) + NEGLIGIBLE * self._system.scales.typical)
        # A rate that is 0/0 on a face says nothing.
        return not (np.abs(rates) > allowed + NEGLIGIBLE**2).any()

    @cached_property
    def _modes(self) -> NumericalModes:
        return NumericalModes(self._system.compiled)

    def _growth(self, place: int, state: Vector, jacobian: Matrix) -> float:
        """With delays it is the ODE's, since conditions are given only where the two have one sign."""
        model, inputs = self._system.model, np.append(state, self._sets[place])
        if model.order:
            return self._modes.fractional_growth(inputs, jacobian)
        if model.diffusion:
            return self._modes.spatial_growth(inputs)
        return growth_of(jacobian, self._system.kind.boundary)

    def _check_stability(self, derived: Derived, rows: _Rows, chosen: Indices, faults: Faults) -> None:
        values, variables = rows.values, self._system.model.variables
        if derived.characteristic or derived.turing:
            inputs = np.column_stack([rows.states, self._sets[rows.owners]])
            faults.characteristic |= not self._modes.has_characteristic(derived, values, inputs, chosen)
            faults.turing |= not self._modes.has_turing(derived, values, inputs, chosen)
        is_stable, numbers = values.all_positive(derived.stable or ()), values.table(derived.numbers.values())
        applies, numbers_apply = (
            values.all_positive(derived.stable_assumes),
            values.all_positive(derived.numbers_assume),
        )
        for row in chosen[applies[chosen]] if derived.stable is not None or derived.numbers else ():
            jacobian = self._linearised(rows.owners[row], rows.states[row])[1]
            if derived.stable is not None and (growth := self._growth(rows.owners[row], rows.states[row], jacobian)):
                faults.stable |= bool(is_stable[row]) != (growth < 0)
            for group, number in zip(derived.numbers, numbers[row], strict=True):
                places = [variables.index(name) for name in group]
                # In discrete time too, a group invades if its change in a step has a positive eigenvalue.
                growth = growth_of(jacobian[np.ix_(places, places)], ImaginaryAxis())
                if growth and numbers_apply[row] and not abs(number - 1) < AGREE:
                    faults.numbers |= not (number > 1 if growth > 0 else number < 1)
