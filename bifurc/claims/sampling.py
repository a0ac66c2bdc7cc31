"""`Trial`: a statement put to many parameter sets, by the same means as a screening."""

import math
from collections.abc import Callable, Mapping, Sequence

from bifurc.analysis.screen.outcome import Outcome, outcome_of
from bifurc.claims.words import assignments
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model, Span
from bifurc.structure.faces import Support

Values = Mapping[str, float]
# Whether the statement holds at a set, or None if that set cannot tell.
Judge = Callable[[Values, Outcome], bool | None]

# Each set gets a light search. The counterexample that is reported must also stand the full one.
LIGHT_EFFORT = 1
MOST_DIGITS = 6
UNTESTED = "no sampled set could test this claim. Give it a box in which it applies."


class Trial:
    def __init__(self, model: Model, box: Mapping[str, Span], judge: Judge, only: Support | None = None) -> None:
        """A counterexample keeps to `box`. A statement about one equilibrium needs `only` its face searched."""
        self.model, self.box, self.judge, self.only = model, box, judge, only
        # Of the sets that could tell.
        self.sets: list[Values] = []
        self.outcomes: list[Outcome] = []
        self.refuting: list[Values] = []
        self.warnings: tuple[str, ...] = ()

    def run(self, sets: Sequence[Values]) -> None:
        doubtful = []
        for values in sets:
            outcome = outcome_of(self.model, values, effort=LIGHT_EFFORT, only=self.only)
            if not self.refuting and not outcome.warnings and self.judge(values, outcome) is False:
                outcome = outcome_of(self.model, values)
            if outcome.warnings:
                doubtful.append(outcome.warnings[0])
            elif (holds := self.judge(values, outcome)) is not None:
                self.sets.append(values)
                self.outcomes.append(outcome)
                self.refuting += [values] * (not holds)
        # One sound counterexample settles the verdict, whatever the other sets hide.
        if doubtful and not self.refuting:
            self.warnings = (f"the search was incomplete at {len(doubtful)} of {len(sets)} sets. {doubtful[0]}",)
        elif not self.outcomes:
            self.warnings = (UNTESTED,)

    def counterexample(self) -> Values | None:
        """The changes to the model of one set that refutes the statement, as few and as short as they can be made."""
        if not self.refuting:
            return None
        values, own = dict(self.refuting[0]), self.model.parameters
        for name in [name for name in values if name in own]:
            self._simplify(values, name, [own[name]])
        for name, value in values.items():
            self._simplify(values, name, [float(f"{value:.{digits}g}") for digits in range(1, MOST_DIGITS + 1)])
        return FrozenDict({name: value for name, value in values.items() if value != own.get(name)})

    def _simplify(self, values: dict[str, float], name: str, simpler: Sequence[float]) -> None:
        low, high = self.box.get(name, (-math.inf, math.inf))
        for value in simpler:
            if value == values[name] or values[name] == self.model.parameters.get(name):
                return
            if low < value < high and self._refutes({**values, name: value}):
                values[name] = value
                return

    def _refutes(self, values: Values) -> bool:
        outcome = outcome_of(self.model, values)
        # Round values often fall on a threshold, where an example would prove little.
        plain = all(one.type != "non-hyperbolic" for one in outcome.equilibria)
        return plain and not outcome.warnings and self.judge(values, outcome) is False


def counterexample_note(changes: Values | None, what: str = "") -> str:
    if changes is None:
        return ""
    where = assignments(changes) or "the model's own values"
    return f"Counterexample: {where}{f', where {what}' * bool(what)}."
