"""What the worker is asked: a model goes in, and plain data comes out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, fmpq_mat

from bifurc.algebra.certificates.check.comparison import hessian
from bifurc.algebra.certificates.check.domain import first_region
from bifurc.algebra.certificates.check.proof import after, limit_of
from bifurc.algebra.certificates.find.search import GlobalSearch, Search
from bifurc.algebra.certificates.numbers import RejectedError, constant_term, require, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Step
from bifurc.algebra.certificates.words import ROUNDED, Writer
from bifurc.algebra.rational import NotRationalError, RationalModel
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Span

# The proved limit is the equilibrium that was asked about if they agree to this share of each variable's size.
SAME_STATE = 1e-6
# The size of a population that is absent, as a share of its typical one. It allows only for the rounding of balls.
ABSENT = 1e-50
# Digits of a printed bound, which is rounded outwards.
DIGITS = 6


class Answer(NamedTuple):
    proved: bool
    # The steps of the proof, or else one reason that can follow "since".
    lines: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    bounds: tuple[Span, ...] = ()


def allowed_states(model: Model) -> Region:
    return first_region(RationalModel(CompiledModel(model), spare=1))


def prove_bounded(model: Model, scales: Sequence[float]) -> Answer:
    try:
        search = Search(first := allowed_states(model), scales)
        search.bound()
        region = after(first, search.steps)
        require(region.is_bounded, "a variable has no bound")
    except (NotRationalError, RejectedError) as reason:
        return Answer(False, (str(reason),))
    return _written(model, first, search.steps)._replace(bounds=_ranges(region))


def prove_global(model: Model, scales: Sequence[float], state: Sequence[float]) -> Answer:
    try:
        steps = GlobalSearch(first := allowed_states(model), scales, state).proof()
        for proved, given, scale in zip(limit_of(first, steps), state, scales, strict=True):
            size = (abs(given) or ABSENT * scale) if model.nonnegative else max(abs(given), scale)
            require(abs(proved - given) <= SAME_STATE * size, "the limit of solutions is not quite the state found")
    except (NotRationalError, RejectedError) as reason:
        return Answer(False, (str(reason),))
    return _written(model, first, steps)


def _written(model: Model, first: Region, steps: Sequence[Step]) -> Answer:
    writer = Writer(model.variables, first)
    return Answer(True, tuple(writer.lines(steps)), (ROUNDED,) * writer.rounded)


def _ranges(region: Region) -> tuple[Span, ...]:
    """Of each variable, from upper bounds on sums or from an ellipsoid."""
    places = range(len(region.rates))
    if region.nonnegative:
        return tuple((0.0, _highest(region, index)) for index in places)
    # Without its fourth powers, the bound is an ellipsoid: room - (x - centre)' H (x - centre) / 2 >= 0.
    bound = region.bounds[-1]
    inverse, slope = hessian(-bound).inv(), fmpq_mat([[constant_term(bound.derivative(index))] for index in places])
    centre = inverse * slope
    room = constant_term(bound) + (slope.transpose() * centre)[0, 0] / 2
    radii = [arb(2 * room * inverse[index, index]).sqrt() for index in places]
    return tuple((-_up(radius - centre[i, 0]), _up(radius + centre[i, 0])) for i, radius in enumerate(radii))


def _highest(region: Region, index: int) -> float:
    """The value at which this variable alone would use up a bound."""
    bounds = (bound for bound in region.bounds if index in variables_in(bound))
    return min(_up(arb(-constant_term(bound) / constant_term(bound.derivative(index)))) for bound in bounds)


def _up(ball: arb) -> float:
    """A short decimal that is no less, but for the rounding of that decimal to a float."""
    value = float(ball.upper())
    near = float(f"{value:.{DIGITS}g}")
    if near >= value or ball.overlaps(arb(near)):
        return near
    return float(f"{near + 10.0 ** (math.floor(math.log10(abs(value))) - DIGITS + 1):.{DIGITS}g}")
