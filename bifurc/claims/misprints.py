"""Whether a paper's equilibria come out right with another value of one parameter.

One free parameter can fit almost any one or two numbers. So a value is reported only if it is the model's own, where
the claim changed it, or if it is the only such explanation of more numbers than chance would give.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from bifurc.analysis.equilibria.compute import compute_equilibria
from bifurc.analysis.equilibria.result import Equilibria
from bifurc.arrays import Vector
from bifurc.claims.misses import State, state_verdict, without_slips
from bifurc.claims.stated import EquilibriumClaim
from bifurc.expressions.printer import number_text
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model

# The nonzero printed components, over all claims, that a new value must reproduce.
LEAST_EVIDENCE = 3
# Values of two digits are tried within this many powers of ten of the printed one.
DECADES = 3
# The cost grows with the cube of the size, and no paper prints a larger state.
MOST_VARIABLES = 20

Misprint = tuple[str, float]


class Misprints:
    """The claims of one model are weighed together, since one wrong value spoils several figures."""

    def __init__(self, model: Model, claims: Sequence[EquilibriumClaim]) -> None:
        self.model = model
        self.claims = [claim for claim in claims if len(claim.state) == len(model.variables) <= MOST_VARIABLES]
        self._found: dict[EquilibriumClaim, Equilibria] = {}

    def equilibria(self, claim: EquilibriumClaim) -> Equilibria:
        """Those at the claim's parameters, searched for once."""
        if claim not in self._found:
            self._found[claim] = compute_equilibria(self.model.with_parameters(claim.changes))
        return self._found[claim]

    def note(self, claim: EquilibriumClaim) -> str:
        if claim not in self._missed:
            return ""
        model, state = self.model.with_parameters(claim.changes), self._missed[claim]
        for name, changed in claim.changes.items():
            if (own := self.model.parameters.get(name)) is not None and _reproduces(model, state, name, own):
                return f"The values come out with {name} left at {number_text(own)}, not {number_text(changed)}."
        fitting = [misprint for misprint, claims in self._explained.items() if claim in claims]
        best = max(fitting, key=self._rank, default=None)
        if best is None or self._evidence(best) < LEAST_EVIDENCE or not _reproduces(model, state, *best):
            return ""
        if any(other[0] != best[0] and self._evidence(other) == self._evidence(best) for other in fitting):
            return ""
        name, value = best
        return f"The values come out with {name} = {number_text(value)}, not {number_text(model.parameters[name])}."

    @cached_property
    def _missed(self) -> Mapping[EquilibriumClaim, State]:
        """The claims that no stable equilibrium fits, each with its decimal points mended."""
        missed = {}
        for claim in self.claims:
            stable = self.equilibria(claim).stable
            mended = [without_slips(claim.state, one) for one in stable]
            if all(state_verdict(state, one) == "differs" for state, one in zip(mended, stable, strict=True)):
                missed[claim] = mended[0] if len(mended) == 1 else claim.state
        return missed

    @cached_property
    def _explained(self) -> Mapping[Misprint, list[EquilibriumClaim]]:
        explained = defaultdict(list)
        for claim, state in self._missed.items():
            compiled = CompiledModel(self.model.with_parameters(claim.changes))
            for name in compiled.model.parameters:
                for value in _fitting_values(compiled, state, name).tolist():
                    explained[name, value].append(claim)
        return explained

    def _evidence(self, misprint: Misprint) -> int:
        return sum(part.value != 0 for claim in self._explained[misprint] for part in claim.state.values())

    def _rank(self, misprint: Misprint) -> tuple[int, bool, int]:
        """Among values that explain as much, a short one that stands elsewhere in the parameter set is likeliest."""
        value = misprint[1]
        is_short = value == float(f"{value:.1g}")
        return self._evidence(misprint), is_short, list(self.model.parameters.values()).count(value)


def _fitting_values(compiled: CompiledModel, state: State, name: str) -> Vector:
    """The short decimals for `name` at which one Newton step from the printed state stays within its digits."""
    parsed, size, current = compiled.equations, len(state), compiled.model.parameters[name]
    power = int(f"{current:e}".partition("e")[2])
    decimals = [f"{digits}e{power + shift - 1}" for shift in range(-DECADES, DECADES + 1) for digits in range(10, 100)]
    values = np.copysign(np.array(decimals, dtype=float), current)
    units = np.diag([part.unit for part in state.values()])

    # For each value: the rates at the printed state, and one unit away from it in each variable.
    inputs = compiled.inputs({name: values[:, None]}, (len(values), size + 1))
    inputs[..., :size] = np.array([part.value for part in state.values()]) + np.vstack([np.zeros(size), units])
    with np.errstate(all="ignore"):
        rates = parsed.evaluator(parsed.rates)(inputs)
        here, slopes = rates[:, 0], (rates[:, 1:] - rates[:, :1]).transpose(0, 2, 1)
        near = np.isfinite(rates).all(axis=(1, 2)) & (np.abs(here) <= np.abs(slopes).sum(axis=2)).all(axis=1)
    steps = np.linalg.pinv(slopes[near]) @ here[near, :, None]
    fitting: Vector = values[near][(np.abs(steps) <= 1).all(axis=(1, 2))]
    return fitting


def _reproduces(model: Model, state: State, name: str, value: float) -> bool:
    stable = compute_equilibria(model.with_parameters({name: value})).stable
    return any(state_verdict(state, one) != "differs" for one in stable)
