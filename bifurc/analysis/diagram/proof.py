"""A diagram held against exact or ball arithmetic: its thresholds enclosed, and nothing left out."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from bifurc.algebra.bounded_diagram import bounded_diagram
from bifurc.algebra.closed_form import closed_form
from bifurc.algebra.enclosures import enclosure
from bifurc.algebra.exact_diagram import exact_diagram
from bifurc.algebra.findings import Critical, ExactDiagram, Guess, OpenError, Question, crossing_of
from bifurc.algebra.rational import NotRationalError
from bifurc.algebra.worker import OverBudgetError, within_budget
from bifurc.analysis.diagram.boundaries import SHORT
from bifurc.analysis.diagram.parts import Proof, Threshold, listed
from bifurc.analysis.diagram.result import Diagram
from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.errors import first_few
from bifurc.frozen import FrozenDict
from bifurc.numerics import tolerances
from bifurc.search.equilibria.faults import NAMED_PLACES

# With a budget of 1, the seconds for the whole diagram, and for enclosing the thresholds that this leaves.
WHOLE_SECONDS, ENCLOSING_SECONDS = 25.0, 15.0
_MORE_TIME = " (--budget, in Python budget=, multiplies that)"
GAINED = "degenerate, or too near another point to classify: the proof finds {} here"


class Prover:
    def __init__(self, space: Workspace, advance: Callable[[int], None]) -> None:
        system = space.system
        self.space, self._advance, self._budget = space, advance, space.budget.factor
        self._question = Question(system.model, system.parameter, (space.low, space.high))
        try:
            self._exact = self._whole()
        except (OpenError, OverBudgetError) as error:
            self._exact = ExactDiagram((), {}, (str(error) + _MORE_TIME * isinstance(error, OverBudgetError),))

    def _whole(self) -> ExactDiagram:
        seconds = self._budget * WHOLE_SECONDS
        try:
            return within_budget(seconds, exact_diagram, self._question)
        except NotRationalError as error:
            reason = str(error)
        try:
            return within_budget(seconds, bounded_diagram, self._question)
        except OpenError as error:
            raise OpenError(f"the model is not rational ({reason}), and {error}") from None

    @property
    def seeds(self) -> list[Vector]:
        """The coordinates of an equilibrium on each piece of each branch."""
        return [np.array([*one.state, value]) for value, found in self._exact.samples.items() for one in found]

    def proved(self, diagram: Diagram) -> Diagram:
        matches, unmatched = self._matched(diagram.thresholds)
        doubts, lacking = list(self._exact.doubts), self._lacking(diagram)
        strays = [one for one in diagram.thresholds if id(one) not in matches]
        matches |= self._enclosed(strays)
        if strays and not doubts:
            doubts.append(f"the threshold at {strays[0].value:.9g} is none that the proof finds where rates are smooth")
        elif bare := [f"{one.value:.6g}" for one in strays if id(one) not in matches]:
            doubts.append(f"no enclosure was found at {first_few(bare, NAMED_PLACES)}")
        thresholds = [_with(one, matches[id(one)]) if id(one) in matches else one for one in diagram.thresholds]
        moved = {old.value: new.value for old, new in zip(diagram.thresholds, thresholds, strict=True)}
        reason = "; ".join([*lacking, *doubts])
        return replace(
            diagram,
            thresholds=tuple(sorted([*thresholds, *map(self._gained, unmatched)], key=lambda one: one.value)),
            regimes=tuple(
                replace(one, low=moved.get(one.low, one.low), high=moved.get(one.high, one.high))
                for one in diagram.regimes
            ),
            branches=tuple(
                replace(one, parameter=np.array([moved.get(x, x) for x in one.parameter.tolist()]))
                for one in diagram.branches
            ),
            proof=Proof(not reason, reason),
            warnings=(
                *diagram.warnings,
                *(f"The proof shows that {text}. Narrow the range there." for text in lacking),
            ),
        )

    def _matched(self, thresholds: Sequence[Threshold]) -> tuple[dict[int, Critical], list[Critical]]:
        """The proved point of each threshold, by its identity, and the points that are left. Near pairs go first."""
        space, pairs = self.space, []
        for one, exact in product(thresholds, self._exact.critical):
            apart = space.distance(
                *(space.point(np.array(x)) for x in ([*exact.state, exact.value], [*one.state.values(), one.value]))
            )
            is_near = abs(one.value - exact.value) <= tolerances.SAME_POINT * space.parameter_size(exact.value)
            if is_near and apart < tolerances.NEAR_MULTIPLE and self._crossing(one) == self._crossing(exact):
                pairs.append((apart, id(one), exact))
        matches: dict[int, Critical] = {}
        for _, key, exact in sorted(pairs):
            if key not in matches and exact not in matches.values():
                matches[key] = exact
        return matches, [exact for exact in self._exact.critical if exact not in matches.values()]

    def _crossing(self, point: Threshold | Critical) -> str:
        return crossing_of(point.frequency or 0.0, self.space.system.equations.is_discrete)

    def _enclosed(self, thresholds: Sequence[Threshold]) -> dict[int, Critical]:
        """Those that change stability come first, in case time runs out."""
        found, deadline = {}, time.monotonic() + self._budget * ENCLOSING_SECONDS
        with suppress(OverBudgetError):
            for one in sorted(thresholds, key=lambda one: not one.changes_stability):
                guess = Guess(one.value, tuple(one.state.values()), one.frequency or 0.0)
                sizes = self.space.sizes(self.space.point(np.array([*guess.state, guess.value]))).tolist()
                if exact := within_budget(max(deadline - time.monotonic(), 0), enclosure, self._question, guess, sizes):
                    found[id(one)] = exact
                self._advance(1)
        return found

    def _name(self, state: Sequence[float]) -> str:
        system = self.space.system
        return system.name(system.invariance.closure(frozenset(np.flatnonzero(state).tolist())))

    def _lacking(self, diagram: Diagram) -> list[str]:
        """The first gap in which the branches are not those that exist, with their stability."""
        pieces = [(one.name, stable, one.parameter[part]) for one in diagram.branches for part, stable in one.pieces()]
        # A branch stops a little short of infinity and of a pole.
        stops = [
            one.parameter[side]
            for one in diagram.branches
            for side in (0, -1)
            if one.ends[side] in ("unbounded", "undefined")
        ]
        for value, samples in self._exact.samples.items():
            drawn = Counter((name, stable) for name, stable, values in pieces if values.min() <= value < values.max())
            exist = Counter((self._name(one.state), one.stable) for one in samples)
            if drawn != exist and all(abs(stop - value) > SHORT * self.space.parameter_size(value) for stop in stops):
                stable = listed([name for name, is_stable in exist.elements() if is_stable]) or "none"
                there = f"the equilibria there ({len(samples)} in all; stable: {stable})"
                return [f"at {diagram.parameter} = {value:.12g} the branches that are drawn differ from {there}"]
        return []

    def _gained(self, exact: Critical) -> Threshold:
        system, frequency, name = self.space.system, exact.frequency or None, self._name(exact.state)
        point = self.space.point(np.array([*exact.state, exact.value]))
        growth = self.space.modes(self.space.face_of(point.state, 0), point).growth
        boundary = system.kind.boundary
        count = 2 if boundary.eigenvalue(exact.frequency).imag else 1
        decides = bool((np.delete(growth, np.argsort(np.abs(growth))[:count]) < 0).all())

        def stable_on(side: int) -> tuple[str, ...]:
            values = [value for value in self._exact.samples if side * (value - exact.value) > 0]
            nearest = self._exact.samples[min(values, key=lambda value: side * value)] if values and decides else ()
            return (name,) * any(one.stable and self._name(one.state) == name for one in nearest)

        found = Threshold(
            kind=boundary.onset(frequency) if frequency else "branch_point",
            parameter=system.parameter,
            value=exact.value,
            state=FrozenDict(zip(system.model.variables, exact.state, strict=True)),
            changes_stability=decides,
            equilibria=(name,),
            stable_below=stable_on(-1),
            stable_above=stable_on(1),
            description=GAINED.format(self._crossing(exact)),
            period=2 * math.pi / frequency if frequency else None,
            frequency=frequency,
        )
        return _with(found, exact)


def _with(threshold: Threshold, exact: Critical) -> Threshold:
    formula = closed_form(exact.polynomial, exact.value)
    return replace(
        threshold,
        value=exact.value,
        enclosure=exact.enclosure,
        polynomial=exact.polynomial or None,
        closed_form=formula,
    )
