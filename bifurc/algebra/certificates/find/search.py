"""`Search`: the order in which steps are tried. Each is kept only if the checker accepts it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice, product

from bifurc.algebra.certificates.check.plane import may_have_cycles, only_sink
from bifurc.algebra.certificates.check.proof import after, limit_of
from bifurc.algebra.certificates.find import comparison
from bifurc.algebra.certificates.find.functions import dulac_functions, lyapunov_functions, passes_trial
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
        self.scales = _round(scales)
        self.steps: list[Step] = []

    def _take(self, candidates: Iterable[Step]) -> bool:
        """Keep the first that holds."""
        for step in candidates:
            with suppress(RejectedError):
                self.region = after(self.region, [step])
                self.steps.append(step)
                return True
        return False

    def _take_bound(self, region: Region, candidates: Iterable[Bound]) -> bool:
        """Each with shorter numbers first."""
        return self._take(one for step in candidates for one in (*comparison.plainer(region, self.scales, step), step))

    def bound(self) -> None:
        """Bound every variable, or raise `RejectedError`."""
        if not self.region.nonnegative:
            found = self._take_bound(self.region, comparison.bowls(self.region, self.scales))
            require(found, "no sum of squares was found to decay")
        while loose := [index for index in range(len(self.scales)) if index not in self.region.bounded]:
            alone = [self._bound_alone(index) for index in loose]
            require(any(alone) or self._bound_together(loose), "no weighted sum of the variables was found to decay")

    def _bound_alone(self, index: int) -> bool:
        """If it can be, without the help of other bounds."""
        bare = replace(self.region, bounds=(), bounded=frozenset())
        for region in (bare, self.region) if self.region.bounds else (bare,):
            if self._take_bound(region, comparison.single_bounds(region, self.scales, index)):
                return True
        return self._take(comparison.barriers(self.region, self.scales, index))

    def _bound_together(self, loose: list[int]) -> bool:
        """All in one sum, or else any one of them with the help of the others."""
        groups = [loose, *([index] for index in loose if len(loose) > 1)]
        return any(
            self._take_bound(self.region, comparison.sum_bounds(self.region, self.scales, members, squares))
            for members, squares in product(groups, (False, True))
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
            bounds = (*self.region.bounds, *(-step.excess for step in more))
            low, high = comparison.box(replace(self.region, bounds=bounds))[index]
            # Any floor is worth having, since it keeps solutions from the boundary.
            return (high - low) * (1 if low else 1 + 2 * LEAST_NARROWING)

        return sorted((step for step in candidates if width(step) < (1 - LEAST_NARROWING) * width()), key=width)


class GlobalSearch(Search):
    def __init__(self, first: Region, scales: Sequence[float], state: Sequence[float]) -> None:
        super().__init__(first, scales)
        self.state = state

    def proof(self) -> list[Step]:
        """Steps that prove that all solutions tend to one state, or else `RejectedError`."""
        self.bound()
        # From here on the sizes that matter are those of the equilibrium.
        pairs = zip(self.state, self.scales, strict=True)
        self.scales = _round([value if self.first.nonnegative and value else scale for value, scale in pairs])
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
            while self._lose_some(absent):
                pass
            yield Relaxation()
            if len(self.region.free) < tried:
                tried = len(self.region.free)
                yield from self._in_plane(replace(self.region, bounds=()))
                yield from self._lyapunov(replace(self.region, bounds=()))
        if not self.region.poles:
            yield from self._in_plane(self.region)
            yield from self._lyapunov(self.region)

    def _lose_some(self, absent: list[int]) -> bool:
        """Show that some of these die out: populations one by one, which is the easiest to read, or else together."""
        left = [index for index in absent if index not in self.region.extinct]
        alone = [self._lose([index], squares=False) for index in left if self.region.has_no_inflow(index)]
        return any(alone) or self._lose(left, squares=False) or self._lose(left, squares=True)

    def _lose(self, members: list[int], *, squares: bool) -> bool:
        return self._take(comparison.extinctions(self.region, self.scales, members, squares))

    def _in_plane(self, region: Region) -> Iterator[Step]:
        try:
            sink = only_sink(self.region)
        except RejectedError:
            return
        yield from dulac_functions(region, self.scales) if may_have_cycles(region, sink) else [Plane()]

    def _lyapunov(self, region: Region) -> Iterator[Step]:
        for squares in (False, True):
            if passes_trial(region, self.scales, self.state, squares=squares) and self._point:
                functions = partial(lyapunov_functions, region, self.scales, *self._point, squares=squares)
                # With bounds the strict program is slow, so it is solved only where the other finds something.
                is_worthwhile = not (region.bounds and region.nonnegative)
                for function in functions(strict=False):
                    is_worthwhile = True
                    yield function
                if is_worthwhile:
                    yield from functions(strict=True)

    @cached_property
    def _point(self) -> tuple[Field, tuple[Polynomial, ...]] | None:
        return exact_point(self.first, self.state)

    def _shortened(self, steps: list[Step]) -> list[Step]:
        """Without the bounds that the proof can do without."""
        for place in reversed(range(len(steps))):
            step, later = steps[place], steps[place + 1 :]
            slacks = [one.slack for one in later if not isinstance(one, Relaxation) and one.slack]
            used = [factor for slack in slacks for factor in slack.factors]
            if isinstance(step, Bound) and -step.excess not in used and len(self.scales) <= FEW_VARIABLES:
                with suppress(RejectedError):
                    limit_of(self.first, shorter := steps[:place] + later)
                    steps = shorter
        return steps


def _round(scales: Sequence[float]) -> list[float]:
    """They appear in the squares of a proof, so they have one digit."""
    return [float(f"{scale:.1g}") for scale in scales]
