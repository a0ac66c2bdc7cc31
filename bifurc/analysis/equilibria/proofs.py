"""Boundedness and global stability: proved by the algebra within its budget, refuted by a start, or open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bifurc.algebra.certificates.prove import Answer, prove_bounded, prove_global
from bifurc.algebra.worker import OverBudgetError, within_budget
from bifurc.analysis.equilibria.fates import Rival
from bifurc.analysis.equilibria.result import Equilibria, Equilibrium
from bifurc.analysis.equilibria.rivals import beside, rival_of
from bifurc.dynamics.system import System
from bifurc.expressions.printer import number_text
from bifurc.frozen import FrozenDict
from bifurc.model.reduction import with_counters
from bifurc.progress import progress

# Seconds of algebra at the usual budget. With the simulations, they keep a large model's answer within a minute.
BOUNDED_SECONDS, GLOBAL_SECONDS = 10.0, 20.0
# The share of the simulations that is run where the verdict is known without them.
BRIEF_SEARCH = 0.25
NONE_SEEN = "No simulated start was seen to go elsewhere."
FOR_FLOWS = "the theorems that are used hold for flows, and this is a discrete model"


def with_proofs(result: Equilibria, system: System, budget: float) -> Equilibria:
    prover = Prover(system, budget)
    with progress("Proving boundedness"):
        answer = prover.bounded()
    with progress("Settling global stability"):
        found = tuple(prover.settled(one, result, answer) if one.stable else one for one in result)
    return replace(
        result,
        _found=found,
        bounded="proved" if answer.proved else "open",
        bounds=FrozenDict(zip(system.model.variables, answer.bounds, strict=True)) if answer.proved else FrozenDict(),
        certificate=prover.words(answer),
    )


class Prover:
    def __init__(self, system: System, budget: float) -> None:
        self.system, self.budget = system, budget
        self._is_flow = not system.equations.is_discrete

    def bounded(self) -> Answer:
        return self._ask(BOUNDED_SECONDS, prove_bounded)

    def _ask(self, seconds: float, question: Callable[..., Answer], *more: Any) -> Answer:
        if not self._is_flow:
            return Answer(False, (FOR_FLOWS,))
        try:
            scales = self.system.scales.typical.tolist()
            return within_budget(seconds * self.budget, question, self.system.model, scales, *more)
        except OverBudgetError as reason:
            return Answer(False, (f"{reason}; a larger --budget allows more time",))

    def rival(self, goal: Equilibrium | None, found: Sequence[Equilibrium], share: float = 1) -> Rival | None:
        """A simulated start that goes elsewhere, sought with this share of the budget. Only flows are simulated."""
        return rival_of(self.system, goal, found, self.budget * share) if self._is_flow else None

    def words(self, answer: Answer) -> str:
        """The steps of a proof, one to a line, and after an empty line any remarks."""
        if not answer.proved:
            return f"No proof was found, since {answer.lines[0]}."
        remarks = [*answer.remarks, *filter(None, [self.proviso])]
        return "\n\n".join(filter(None, ["\n".join(answer.lines), " ".join(remarks)]))

    @property
    def proviso(self) -> str:
        """A sentence on the variables that the system has left out, if there are any."""
        model = self.system.model
        counters = [name for name in with_counters(model).variables if name not in model.variables]
        return f"Nothing is said of what only counts: {', '.join(counters)}." if counters else ""

    def settled(self, goal: Equilibrium, found: Sequence[Equilibrium], bounded: Answer | None = None) -> Equilibrium:
        """`goal` with its verdict. If boundedness has been tried and is open, no proof is sought."""
        others = [one for one in found if one is not goal]
        if sink := next((one for one in others if one.stable), None):
            start = self.system.state(beside(self.system, sink))
            words = f"Another equilibrium is stable too, and attracts the start {start_text(start)}."
            return _refuted(goal, start, f"{words} This rests on computed eigenvalues, and is no proof.")
        inner = next((one for one in others if not self.system.model.nonnegative or min(one.state.values()) > 0), None)
        if inner is None:
            state = list(goal.state.values())
            answer = bounded if bounded and not bounded.proved else self._ask(GLOBAL_SECONDS, prove_global, state)
            if answer.proved:
                return replace(goal, global_="proved", certificate=self.words(answer))
        # An unstable equilibrium is itself a start that refutes, so less is spent on looking for a likelier one.
        if rival := self.rival(goal, found, BRIEF_SEARCH if inner else 1):
            start = self.system.state(rival.start)
            words = f"From {start_text(start)} the solution {rival.fate}."
            return _refuted(goal, start, f"{words} This was simulated, and is no proof.")
        none_seen = f" {NONE_SEEN}" * self._is_flow
        if inner:
            words = f"The start {start_text(inner.state)} is an unstable equilibrium, so its solution stays there."
            return _refuted(goal, inner.state, f"{words} This was computed in floats, and is no proof.{none_seen}")
        return replace(goal, global_="open", certificate=self.words(answer) + none_seen)


def _refuted(goal: Equilibrium, start: Mapping[str, float], words: str) -> Equilibrium:
    return replace(goal, global_="refuted", certificate=words, start=start)


def start_text(start: Mapping[str, float]) -> str:
    """As --initial takes it."""
    return ",".join(f"{name}={number_text(float(f'{value:.12g}'))}" for name, value in start.items())
