"""Boundedness and global stability: proved by the algebra within its budget, refuted by a start, or open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bifurc.algebra.certificates.prove import Answer, prove_bounded, prove_global
from bifurc.algebra.worker import OverBudgetError, within_budget
from bifurc.analysis.equilibria.result import Equilibria, Equilibrium
from bifurc.analysis.equilibria.rivals import rival_of
from bifurc.arrays import Vector
from bifurc.dynamics.system import System
from bifurc.expressions.printer import number_text
from bifurc.frozen import FrozenDict
from bifurc.model.reduction import with_counters
from bifurc.progress import progress

# Seconds of algebra at the usual budget. With the simulations, they keep a large model's answer within a minute.
BOUNDED_SECONDS, GLOBAL_SECONDS = 10.0, 20.0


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

    def bounded(self) -> Answer:
        return self._ask(BOUNDED_SECONDS, prove_bounded)

    def _ask(self, seconds: float, question: Callable[..., Answer], *more: Any) -> Answer:
        try:
            scales = self.system.scales.typical.tolist()
            return within_budget(seconds * self.budget, question, self.system.model, scales, *more)
        except OverBudgetError as reason:
            return Answer(False, (f"{reason}; a larger --budget allows more time",))

    def words(self, answer: Answer) -> str:
        if not answer.proved:
            return f"No proof was found, since {answer.lines[0]}."
        model = self.system.model
        counters = [name for name in with_counters(model).variables if name not in model.variables]
        proviso = [f"Nothing is said of what only counts: {', '.join(counters)}."] * bool(counters)
        return "\n".join([*proviso, *answer.lines])

    def settled(self, goal: Equilibrium, found: Sequence[Equilibrium], bounded: Answer | None = None) -> Equilibrium:
        """`goal` with its verdict. If boundedness has been tried and is open, no proof is sought."""
        others = [one for one in found if one is not goal]
        starts = [one for one in others if not self.system.model.nonnegative or min(one.state.values()) > 0]
        if starts or any(one.stable for one in others):
            answer = Answer(False, ("another equilibrium is stable too",))
        elif bounded is not None and not bounded.proved:
            answer = bounded
        else:
            answer = self._ask(GLOBAL_SECONDS, prove_global, list(goal.state.values()))
        if answer.proved:
            return replace(goal, global_="proved", certificate=self.words(answer))
        if rival := rival_of(self.system, goal, found, self.budget):
            start = self.named(rival.start)
            words = f"From {start_text(start)} the solution {rival.fate}. This was simulated, not proved."
            return replace(goal, global_="refuted", certificate=words, start=start)
        if starts:
            words = (
                f"The start {start_text(starts[0].state)} is another equilibrium, so its solution stays there. This "
                "was computed in floats, not proved. No simulated start was seen to go elsewhere."
            )
            return replace(goal, global_="refuted", certificate=words, start=starts[0].state)
        words = f"{self.words(answer)} No simulated start was seen to go elsewhere."
        return replace(goal, global_="open", certificate=words)

    def named(self, state: Vector) -> Mapping[str, float]:
        return FrozenDict(zip(self.system.model.variables, state.tolist(), strict=True))


def start_text(start: Mapping[str, float]) -> str:
    """As --initial takes it."""
    return ",".join(f"{name}={number_text(float(f'{value:.12g}'))}" for name, value in start.items())
