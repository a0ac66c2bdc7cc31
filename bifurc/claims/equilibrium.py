"""Check a stated attractor against the stable equilibria at the claim's parameters."""

from collections.abc import Mapping, Sequence

from bifurc.analysis.diagram.parts import listed
from bifurc.analysis.equilibria.result import Equilibria, Equilibrium
from bifurc.claims import misses
from bifurc.claims.cycles import UNKNOWN_ATTRACTOR, cycles_at
from bifurc.claims.finding import Finding, finding_of
from bifurc.claims.misprints import Misprints
from bifurc.claims.misses import state_verdict
from bifurc.claims.printed import VERDICTS, Printed, Verdict
from bifurc.claims.stated import EquilibriumClaim
from bifurc.claims.subject import Subject
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model

_SHOWN_VARIABLES = 8


def equilibrium_finding(model: Model, claim: EquilibriumClaim, misprints: Misprints) -> Finding:
    found, system = misprints.equilibria(claim), System(model)
    if counters := [name for name in claim.state if name not in system.model.variables]:
        raise BifurcError(f"{counters[0]} only counts, so it has no value at rest. Take it out of the state.")
    subject = Subject(system, claim.named) if claim.named else None
    needs_cycles = claim.is_global or bool(subject and subject.is_cycle)
    cycles = cycles_at(model, claim.changes, needs_cycles)
    names = [*(one.name for one in found.stable), *cycles.names]

    def verdict_on(one: Equilibrium) -> Verdict:
        return "differs" if subject and not subject.count([one.name]) else state_verdict(claim.state, one)

    ranked = sorted(found.stable, key=lambda one: (VERDICTS.index(verdict_on(one)), _distance(claim.state, one)))
    verdict = verdict_on(ranked[0]) if ranked else "differs"
    notes, warnings = [subject.no_equilibrium if subject else ""], found.warnings + cycles.warnings
    if subject and subject.is_cycle:
        verdict = "matches" if cycles.names else "differs"
        warnings += (UNKNOWN_ATTRACTOR,) * (not names)
    if verdict != "differs":
        rivals = listed(subject.rivals(names) if subject else [*(one.name for one in ranked[1:]), *cycles.names])
        notes.append(f"Also stable: {rivals}. So the outcome depends on the start." * bool(rivals))
        notes.append(misses.cut_digits(claim.state, ranked[0]) if verdict == "close" else "")
        verdict = "differs" if rivals and claim.is_global else verdict
    elif meant := next((one for one in found if not one.stable and verdict_on(one) != "differs"), None):
        notes.append(f"The stated equilibrium exists, but is not stable ({meant.type}).")
        if meant.type == "non-hyperbolic":
            warnings += (f"{meant.name} is non-hyperbolic, so its eigenvalues do not decide its stability.",)
    elif ranked and claim.state:
        notes += _explanations(system, claim, found, ranked[0], misprints)

    computed = "; ".join([*(f"{one.name} {_computed_text(one, claim.state)}" for one in ranked), *cycles.names])
    return finding_of(
        model,
        claim,
        notes,
        computed=computed or "no stable equilibrium",
        verdict=verdict,
        warnings=warnings,
        equilibria=tuple(FrozenDict(name=one.name, state=one.state) for one in ranked),
    )


def _distance(state: Mapping[str, Printed], equilibrium: Equilibrium) -> float:
    return sum(abs(part.value - equilibrium.state[name]) for name, part in state.items())


def _explanations(
    system: System, claim: EquilibriumClaim, found: Equilibria, nearest: Equilibrium, misprints: Misprints
) -> Sequence[str]:
    """The plainest rule that accounts for the whole miss."""
    if state_verdict(claim.state, nearest) != "differs":
        return [f"The values are those of {nearest.name}."]
    if note := next(filter(None, (misses.other_order(claim.state, one) for one in found.stable)), ""):
        return [note]
    slips = misses.slip_note((part, nearest.state[name]) for name, part in claim.state.items())
    if state_verdict(misses.without_slips(claim.state, nearest), nearest) != "differs":
        return [slips]
    if note := misprints.note(claim):
        return [slips, note]
    return [misses.slow_transient(system, claim.state, nearest)]


def _computed_text(equilibrium: Equilibrium, stated: Mapping[str, Printed]) -> str:
    state = equilibrium.state
    if len(state) <= _SHOWN_VARIABLES or len(state) == len(stated):
        return f"({', '.join(f'{value:.6g}' for value in state.values())})"
    return f"({', '.join(f'{name}={state[name]:.6g}' for name in stated or list(state)[:_SHOWN_VARIABLES])}, ...)"
