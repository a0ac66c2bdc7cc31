"""`formulas`: the equilibria of each face as formulas, each checked against the numerics before it is kept."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from bifurc.algebra.formulas import derive
from bifurc.algebra.formulas.quotients import NoFormError
from bifurc.algebra.formulas.records import Derived, Problem
from bifurc.algebra.worker import OverBudgetError, within_budget
from bifurc.analysis.formulas.check import Check
from bifurc.analysis.formulas.general import GeneralModel
from bifurc.analysis.formulas.result import (
    Characteristic,
    EquilibriumFormulas,
    Formulas,
    Polynomial,
    ReproductionNumber,
    Turing,
)
from bifurc.drivers.budget import checked
from bifurc.errors import budget_option, first_few, quietly, warning_if_incomplete
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model, require_model
from bifurc.progress import progress
from bifurc.structure.faces import Support

# At a budget of 1, the seconds for one step of algebra, for the searches that check them, and for all faces.
STEP_SECONDS, SEARCH_SECONDS, ALL_SECONDS = 6.0, 10.0, 30.0
# Of a model whose faces are too many to list, this many are taken from those on which the search finds equilibria.
MOST_FACES = 32
_NAMED = 4
_DISAGREES = "a formula that was derived disagrees with the numerics"


@warning_if_incomplete
def formulas(model: Model, *, budget: float = 1.0) -> Formulas:
    """The equilibria of `model`, when each exists and is stable, and its reproduction numbers, as formulas.

    They hold for all parameter values with the signs of the model's. `budget` multiplies the time that the algebra may
    take. If that runs out, the result keeps all else, and an `IncompleteWarning` is issued.
    """
    seconds = ALL_SECONDS * checked(budget)
    with progress("Searching for equilibria"):
        work = _Derivation(GeneralModel(require_model(model)), budget)
    faces, occupied = work.faces()
    # The first search may have had to compile the numerical code, which is no work of the algebra's.
    deadline = time.monotonic() + seconds
    found, left_out = {}, 0
    # A bar with a total would show only after the first face, which is often the slowest.
    with progress(f"Deriving the formulas of {len(faces)} faces") as advance:
        for support in faces:
            if time.monotonic() < deadline:
                found[support] = work.face(support)
            elif support in occupied[:MOST_FACES]:
                found[support] = work.as_written(support, "the budget was spent", is_incomplete=True)
            else:
                left_out += 1
            advance(1)
    if left_out:
        work.warnings.append(f"The budget was spent, so {left_out} of {len(faces)} faces are left out. {work.advice}")
    return work.result(found)


compute_formulas = quietly(formulas)


class _Derivation:
    def __init__(self, general: GeneralModel, budget: float) -> None:
        self._general, self._budget = general, budget
        self._check = Check(general.system, general.values, SEARCH_SECONDS * budget)
        self.advice = f"To go further, raise it: {budget_option(10 * budget)}."
        self.warnings: list[str] = []
        # For each shortfall, the equilibria that have it.
        self._shortfalls: dict[str, list[str]] = defaultdict(list)

    def faces(self) -> tuple[list[Support], list[Support]]:
        """All that are to be treated, and those with an equilibrium now.

        Time may run out, so the stable come first, and then the smallest.
        """
        general, found = self._general, list(self._check.first.equilibria)
        found.sort(key=lambda one: (not one.stable, sum(map(bool, one.state.values()))))
        supports = (frozenset(i for i, value in enumerate(one.state.values()) if value) for one in found)
        occupied = list(dict.fromkeys(map(general.invariance.closure, supports)))
        if (listed := general.invariance.supports) is not None:
            return list(filter(general.is_within_bounds, dict.fromkeys([*occupied, *listed]))), occupied
        count = max(round(min(MOST_FACES * self._budget, len(occupied))), 1)
        self.warnings.append(
            f"The model has too many faces to list. Only {len(occupied[:count])} of those on which the search finds an "
            "equilibrium at its present values are given, the stable ones first."
        )
        return occupied[:count], occupied

    def face(self, support: Support) -> list[Derived]:
        """The explicit form, or failing that the implicit one, or failing that the model's own equations."""
        found, why = self._attempt(derive.explicit, support)
        if found is not None:
            return found
        found, why_not = self._attempt(derive.implicit, support)
        return [replace(one, why_implicit=why) for one in found] if found else self.as_written(support, why_not)

    def _attempt(self, step: Callable[[Problem], list[Derived]], support: Support) -> tuple[list[Derived] | None, str]:
        """What stands the check, or else None and the reason."""
        try:
            found = within_budget(STEP_SECONDS * self._budget, step, self._general.problem(support))
        except NoFormError as error:
            return None, str(error)
        except OverBudgetError as error:
            self._fall_short(support, f"the budget was spent. {self.advice}")
            return None, str(error)
        faults = self._check.faults(support, found, is_explicit=step is derive.explicit)
        if faults.form or faults.stable or faults.numbers or faults.characteristic or faults.turing:
            self._fall_short(support, f"{_DISAGREES}, and is left out.")
        if faults.stable:
            found = [replace(one, stable=None, why_no_stability=_DISAGREES) for one in found]
        if faults.numbers:
            found = [replace(one, numbers={}) for one in found]
        if faults.characteristic:
            found = [replace(one, characteristic=None, why_no_characteristic=_DISAGREES) for one in found]
        if faults.turing:
            found = [replace(one, turing=None) for one in found]
        return (None, _DISAGREES) if faults.form else (found, "")

    def as_written(self, support: Support, why: str, is_incomplete: bool = False) -> list[Derived]:
        if is_incomplete:
            self._fall_short(support, f"{why}. {self.advice}")
        return [replace(derive.as_written(self._general.problem(support)), why_implicit=why, why_no_stability=why)]

    def _fall_short(self, support: Support, what: str) -> None:
        if (name := self._general.name(support)) not in self._shortfalls[what]:
            self._shortfalls[what].append(name)

    def result(self, found: dict[Support, list[Derived]]) -> Formulas:
        general, equilibria, numbers = self._general, list[EquilibriumFormulas](), list[ReproductionNumber]()
        assumed: dict[str, list[str]] = defaultdict(list)
        for support in sorted(found, key=lambda support: (len(support), sorted(support))):
            name, present = general.name(support), [general.system.model.variables[i] for i in sorted(support)]
            for one in found[support]:
                numbers += [ReproductionNumber(name, *pair, len(equilibria)) for pair in one.numbers.items()]
                equilibria.append(_published(name, present, one))
                assumed["The conditions for stability"] += one.stable_assumes
                assumed["The reproduction numbers"] += one.numbers_assume
        notes = general.notes + [
            f"{what} assume {', '.join(f'{text} > 0' for text in dict.fromkeys(texts))}."
            for what, texts in assumed.items()
            if texts
        ]
        warnings = [f"For {first_few(names, _NAMED)}, {what}" for what, names in self._shortfalls.items()]
        model = (general.system if general.is_special else general.own).model
        model = model.with_parameters(general.own.model.parameters) if general.is_special else model
        return Formulas(model, tuple(equilibria), tuple(numbers), (*self.warnings, *warnings), tuple(notes))


def _published(name: str, present: Sequence[str], one: Derived) -> EquilibriumFormulas:
    reasons = [f"It is implicit, since {one.why_implicit}."] * bool(one.why_implicit)
    reasons += [f"Its stability is not given, since {one.why_no_stability}."] * bool(one.why_no_stability)
    reasons += [f"It has no characteristic equation here, since {one.why_no_characteristic}."] * bool(
        one.why_no_characteristic
    )
    return EquilibriumFormulas(
        name=name,
        present=tuple(present),
        implicit=bool(one.why_implicit),
        polynomial=Polynomial(*one.polynomial) if one.polynomial else None,
        state=FrozenDict(one.state),
        equations=one.equations,
        where=FrozenDict(one.where),
        exists=one.exists,
        stable=one.stable,
        reason=" ".join(reasons),
        characteristic=Characteristic(*one.characteristic) if one.characteristic else None,
        turing=Turing(*one.turing) if one.turing else None,
    )
