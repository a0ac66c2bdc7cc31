"""Conditions for stability with delays, a fractional order or diffusion. They are exact, or else not given.

A block whose variables only feed each other, now and in the past, has a real root to the right of all others. It is
then stable just when the ODE's block is (Smith, "Monotone Dynamical Systems"). For two variables
there are the conditions of Matignon ("Stability results for fractional differential equations with applications to
control processing") and of Turing (Murray, "Mathematical Biology II").
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from bifurc.algebra.formulas.abbreviations import Abbreviations
from bifurc.algebra.formulas.matrices import determinant
from bifurc.algebra.formulas.modes import Linearisation, briefly, product_of
from bifurc.algebra.formulas.quotients import NoFormError
from bifurc.algebra.formulas.stability import Condition, conjunction, is_never
from bifurc.algebra.formulas.writing import Writer
from bifurc.algebra.rational import Ratio
from bifurc.expressions.parser import parse
from bifurc.expressions.syntax import Name, Node, Number, call

# The ODE's conditions for some of its blocks.
OdeConditions = Callable[[Sequence[list[int]]], list[Condition]]


class Turing(NamedTuple):
    conditions: list[Condition]
    wavenumber: Node | None = None


def is_as_ode(modes: Linearisation, members: Sequence[int]) -> bool:
    """Whether a block of the `modes` is stable just when it is in the ODE."""
    parts = [
        (part, row == column and not any(powers), any(powers))
        for row, column in product(members, repeat=2)
        for powers, part in modes.parts(row, column).items()
    ]
    spreads_alike = all(modes.diffusion[index] == modes.diffusion[members[0]] for index in members)
    if spreads_alike and not modes.model.order and not any(is_delayed for *_, is_delayed in parts):
        return True
    return all(is_own or modes.state.sign(part) > 0 for part, is_own, _ in parts)


class Stability:
    def __init__(self, modes: Linearisation, of_ode: OdeConditions, write: Writer, where: Abbreviations) -> None:
        self._modes, self._of_ode, self._write, self._where = modes, of_ode, write, where
        self._state, self._face, self._model = modes.state, modes.state.face, modes.model
        # The blocks that need conditions of their own. A fractional model keeps its totals as an ODE does.
        self._is_reduced = bool(self._face.laws and self._model.order)
        if self._is_reduced:
            self._others = [members for members in self._face.blocks() if members[1:]]
        else:
            self._others = [members for members in modes.blocks if not is_as_ode(modes, members)]

    def conditions(self) -> list[Condition]:
        """Raises `NoFormError` if they are not known."""
        if self._face.laws and not self._is_reduced:
            raise NoFormError("a total is conserved, so the ODE's conditions need not carry over")
        taken = {index for members in self._others for index in members}
        found = self._of_ode([members for members in self._face.blocks() if members[0] not in taken])
        # In every kind, a block with a determinant of the wrong sign has a positive root.
        needed = list(found)
        for members in self._others:
            with suppress(NoFormError):
                needed.append(self._state.condition(self._determinant(members)))
        if is_never(never := conjunction(needed, self._state)):
            return never
        own = self._matignon if self._model.order else self._with_diffusion if self._model.diffusion else _with_delays
        return conjunction([*found, *(one for members in self._others for one in own(members))], self._state)

    def turing(self) -> Turing | None:
        """When it is stable without diffusion, and unstable with it on an unbounded line. None if that is not known."""
        if not self._model.diffusion or self._face.laws:
            return None
        able, never = list(filter(self._may_form_patterns, self._others)), Turing([self._face.symbols.number(-1)])
        if not able or is_never(calm := self._of_ode(self._face.blocks())):
            return never
        if able[1:] or len(pair := able[0]) != 2:
            return None
        gain, loss = self._sides(pair)
        spread, wavenumber = self._modes.diffusion[pair[0]] * self._modes.diffusion[pair[1]], None
        if not spread.top.is_zero():
            wavenumber = call("^", self._shown(self._determinant(pair) / spread), parse("1/4"))
        return Turing([*calm, _difference(gain, loss)], wavenumber)

    def _trace(self, pair: list[int]) -> Ratio:
        (first, _), (_, second) = self._face.block(pair)
        return first + second

    def _determinant(self, members: list[int]) -> Ratio:
        return determinant(self._face.negated_block(members))

    def _shown(self, ratio: Ratio) -> Node:
        return briefly(self._write(self._state.shortest(ratio)), self._where)

    def _matignon(self, members: list[int]) -> list[Condition]:
        if len(members) != 2:
            # What is stable at order 1 is so at any lower order.
            if not self._of_ode([members]):
                return []
            raise NoFormError(f"Matignon's condition has no simple form for {len(members)} variables")
        trace, whole = self._trace(members), self._determinant(members)
        if self._state.sign(trace) < 0:
            return [self._state.condition(whole)]
        angle = call("*", parse(str(self._model.order)), Name("pi"), call("/", Number(2)))
        if "pi" in self._face.compiled.equations.known:
            # The model has a pi of its own.
            angle = call("*", angle.arguments[0], call("acos", Number(0)))
        margin = call("*", Number(2), call("cos", angle), call("sqrt", self._shown(whole)))
        return [self._state.condition(whole), _difference(margin, self._shown(trace))]

    def _with_diffusion(self, members: list[int]) -> list[Condition]:
        calm = self._of_ode([members])
        if is_never(calm) or not self._may_form_patterns(members):
            return calm
        if len(members) != 2:
            raise NoFormError(f"Turing's conditions have no simple form for {len(members)} variables")
        if self._model.length:
            raise NoFormError("on an interval it depends on which wavenumbers fit")
        gain, loss = self._sides(members)
        return [*calm, _difference(loss, gain)]

    def _may_form_patterns(self, members: list[int]) -> bool:
        if len(members) != 2:
            return True
        # It can only if it is stable without diffusion, for which the trace is negative.
        gain, signs = self._activation(members), self._state.signs.given([-self._trace(members)])
        return not gain.top.is_zero() and (self._state.sign(gain) or signs.of(gain)) >= 0

    def _activation(self, pair: list[int]) -> Ratio:
        """Each variable's effect on itself, times the other's coefficient."""
        (first, _), (_, second) = self._face.block(pair)
        return first * self._modes.diffusion[pair[1]] + second * self._modes.diffusion[pair[0]]

    def _sides(self, pair: list[int]) -> tuple[Node, Node]:
        """Some wavenumber grows if the first exceeds the second."""
        square = self._modes.diffusion[pair[0]] * self._modes.diffusion[pair[1]] * self._determinant(pair)
        bar = Number(0) if square.top.is_zero() else product_of(Number(2), call("sqrt", self._shown(square)))
        return self._shown(self._activation(pair)), bar


def _with_delays(members: list[int]) -> list[Condition]:
    raise NoFormError("it depends on the delays, through the roots of the characteristic equation")


def _difference(first: Node, second: Node) -> Node:
    if second == Number(0):
        return first
    return call("-", second) if first == Number(0) else call("+", first, call("-", second))
