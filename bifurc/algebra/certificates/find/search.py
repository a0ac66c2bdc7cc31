"""`Search`: the order in which steps are tried. Each is kept only if the checker accepts it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice, product

from bifurc.algebra.certificates.check.plane import may_have_cycles, only_sink
from bifurc.algebra.certificates.check.proof import after, limit_of
from bifurc.algebra.certificates.find import comparison
from bifurc.algebra.certificates.find.functions import dulac_functions, lyapunov_functions
from bifurc.algebra.certificates.find.inequality import FEW_VARIABLES
from bifurc.algebra.certificates.find.rest_point import exact_point
from bifurc.algebra.certificates.numbers import Field, RejectedError, require, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Bound, Plane, Relaxation, Step
from bifurc.algebra.rational import Polynomial

# Bounds feed one another for at most so many rounds. A new one must narrow a variable's range by this share.
ROUNDS, LEAST_NARROWING = 8, 0.02


class Search:
    def __init__(self, first: Region, scales: Sequence[float]) -> None:
        self.first = self.region = first
        self.scales = [float(f"{scale:.1g}") for scale in scales]
        self.steps: list[Step] = []

    def _take(self, candidates: Iterable[Step]) -> bool:
        """Keep the first that holds."""
        for step in candidates:
            with suppress(RejectedError):
                self.region = after(self.region, [step])
                self.steps.append(step)
                return True
        return False

    def bound(self) -> None:
        """Bound every variable, or raise `RejectedError`."""
        if not self.region.nonnegative:
            require(self._take(comparison.bowls(self.region, self.scales)), "no sum of squares was found to decay")
        while loose := [index for index in range(len(self.scales)) if index not in self.region.bounded]:
            alone = [self._take(comparison.single_bounds(self.region, self.scales, index)) for index in loose]
            groups = [loose, *([index] for index in loose if len(loose) > 1)]
            require(
                any(alone)
                or any(
                    self._take(comparison.sum_bounds(self.region, self.scales, *one))
                    for one in product(groups, (False, True))
                ),
                "no weighted sum of the variables was found to decay",
            )

    def narrow(self) -> bool:
        """One round of better bounds. Returns whether there was any."""
        count, scales = len(self.steps), self.scales
        for pole in self.region.poles:
            self._take(comparison.sum_floors(self.region, scales, variables_in(pole)))
        for index in range(len(scales)) if self.region.nonnegative else ():
            if variables_in(self.region.images[index]):
                self._take(self._better(index, comparison.single_bounds(self.region, scales, index)))
                if len(self.region.free) <= FEW_VARIABLES:
                    self._take(self._better(index, islice(comparison.sum_bounds(self.region, scales, [index]), 2)))
                self._take(self._better(index, comparison.single_bounds(self.region, scales, index, sign=-1)))
        return len(self.steps) > count

    def _better(self, index: int, candidates: Iterable[Bound]) -> list[Bound]:
        def width(*more: Bound) -> float:
            bounds = (*self.region.bounds, *(step.limit - step.form for step in more))
            low, high = comparison.box(replace(self.region, bounds=bounds))[index]
            # Any floor is worth having, since it keeps solutions from the boundary.
            return (high - low) * (1 if low else 1 + 2 * LEAST_NARROWING)

        return sorted((step for step in candidates if width(step) < (1 - LEAST_NARROWING) * width()), key=width)


class GlobalSearch(Search):
    def __init__(self, first: Region, scales: Sequence[float], state: Sequence[float]) -> None:
        sizes = [value if first.nonnegative and value else scale for value, scale in zip(state, scales, strict=True)]
        super().__init__(first, sizes)
        self.state = state

    def proof(self) -> list[Step]:
        """Steps that prove that all solutions tend to one state, or else `RejectedError`."""
        self.bound()
        for last in self._endings():
            with suppress(RejectedError):
                limit_of(self.region, [last])
                return self._shortened([*self.steps, last])
        require(not self.region.poles, "solutions may approach a state at which a rate divides by zero")
        dulac = " or Dulac" * (len(self.region.free) == 2)
        raise RejectedError(f"no Lyapunov{dulac} function of the kinds that are tried was found")

    def _endings(self) -> Iterator[Step]:
        """The simplest first. Between them the region narrows."""
        absent = [index for index, value in enumerate(self.state) if self.region.nonnegative and not value]
        tried = math.inf
        for turn in range(ROUNDS):
            if turn and not self.narrow():
                break
            if self.region.poles:
                continue
            while any(
                self._take(comparison.extinctions(self.region, self.scales, absent, one)) for one in (False, True)
            ):
                pass
            yield Relaxation()
            if len(self.region.free) < tried:
                tried = len(self.region.free)
                yield from self._in_plane(replace(self.region, bounds=()))
                yield from self._lyapunov(replace(self.region, bounds=()))
        if not self.region.poles:
            yield from self._in_plane(self.region)
            yield from self._lyapunov(self.region)

    def _in_plane(self, region: Region) -> Iterator[Step]:
        try:
            sink = only_sink(self.region)
        except RejectedError:
            return
        yield from dulac_functions(region, self.scales) if may_have_cycles(region, sink) else [Plane()]

    def _lyapunov(self, region: Region) -> Iterator[Step]:
        if self._point:
            for squares, strict in product((False, True), repeat=2):
                yield from lyapunov_functions(region, self.scales, *self._point, squares=squares, strict=strict)

    @cached_property
    def _point(self) -> tuple[Field, tuple[Polynomial, ...]] | None:
        return exact_point(self.first, self.state)

    def _shortened(self, steps: list[Step]) -> list[Step]:
        """Without the bounds that the proof can do without."""
        for place in reversed(range(len(steps))):
            step, later = steps[place], steps[place + 1 :]
            slacks = [one.slack for one in later if not isinstance(one, Relaxation) and one.slack]
            used = [factor for slack in slacks for term in slack.terms for factor in term.factors]
            if isinstance(step, Bound) and step.limit - step.form not in used and len(self.scales) <= FEW_VARIABLES:
                with suppress(RejectedError):
                    limit_of(self.first, shorter := steps[:place] + later)
                    steps = shorter
        return steps
