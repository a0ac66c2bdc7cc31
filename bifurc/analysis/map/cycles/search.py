"""Every curve of cycles on a map: starts from special points and from slices, and the audit."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from bifurc.analysis.map.cycles.curves import CycleCurves
from bifurc.analysis.map.cycles.leads import Lead, leads_of
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.errors import budget_option
from bifurc.search.guesses import GOLDEN

# The slices along the edges lie this many cells inside, since an edge is often degenerate.
INSET = 2
# An incomplete slice is tried again this many cells away.
BESIDE = 3
# Each turn lays one slice along each axis. The search stops once this many in a row have found nothing new, or after
# one such turn if slices are dear: that is, if this share of the budget is spent.
CLEAN_TURNS, THRIFTY = 4, 0.3
# The share of the budget for curves of periodic windows and of unstable cycles. As much again may go to finish them.
LESSER_SHARE = 0.08

_NARROW = "Narrow the ranges to leave that part out."
_EXHAUSTED = (
    "The search for cycles used up its budget, so curves may be missing, and regions wrong. Narrow the ranges, "
    "follow fewer --doublings, or raise it: {}."
)
_LESSER = (
    "Thresholds of unstable cycles and of narrow periodic windows can be without number, and {} that slices met lie on "
    "no curve of the map. A higher --budget traces more of them."
)


class CycleCurveSearch:
    def __init__(self, slices: Slices, curves: CycleCurves) -> None:
        self.slices, self.curves, self.plane, self.work = slices, curves, curves.plane, curves.work
        # The incomplete slices that have a complete one beside them.
        self._excused: set[tuple[int, int]] = set()
        self.is_exhausted = False
        self._lesser: list[Lead] = []
        self._lesser_share = 0.0
        self._begun: set[frozenset[float]] = set()
        self._lost: list[Lead] = []
        self._unstarted = [point for point in curves.points if not curves.leave(point)]

    def run(self) -> None:
        """Every turn after the first is an audit: each threshold of a fresh slice must lie on a known curve."""
        turn = clean = 0
        while clean < (CLEAN_TURNS if self.work.share < THRIFTY else 1) and not self.is_exhausted:
            known = self.curves.finds
            for cell in (int(CELLS * ((0.5 + turn * GOLDEN) % 1)), *(INSET, CELLS - 1 - INSET) * (turn == 0)):
                self.audit(1, cell)
                self.audit(0, cell)
            turn, clean = turn + 1, clean + 1 if turn and self.curves.finds == known else 0

    def audit(self, held: int, cell: int) -> None:
        """A slice may graze a special point by chance, and be incomplete. Then one beside it is not."""
        self._lay(held, cell)
        lines, beside = self.slices.lines, cell + (BESIDE if cell < CELLS // 2 else -BESIDE)
        if (held, cell) in lines and lines[held, cell].warnings and self.work.share < THRIFTY:
            self._lay(held, beside)
            if (held, beside) in lines and not lines[held, beside].warnings:
                self._excused.add((held, cell))

    def _lay(self, held: int, cell: int) -> None:
        """Lay a slice, and trace the curve through each of its thresholds that matters and lies on none yet."""
        if (held, cell) in self.slices.lines:
            return
        if self.slices.lines and not self.work.allows():
            self.is_exhausted = True
            return
        self.work.spend_on_slice(diagram := self.slices.line(held, cell))
        for lead in sorted(leads_of(diagram, self.slices.axes), key=lambda lead: lead.period):
            if not lead.matters:
                self._lesser.append(lead)
            elif lead.kind != "snic":
                self._follow(lead)

    def follow_lesser(self) -> None:
        """The thresholds that were put off, the shortest period first, as far as their share of the budget goes.

        A window that has one of its curves gets the others too, or else its region would be left open.
        """
        self._lesser.sort(key=lambda lead: lead.period)
        while self.work.share < 2 * THRIFTY and self._lesser_share < 2 * LESSER_SHARE:
            held = [self.curves.holds(lead) for lead in self._lesser]
            self._begun.update(lead.cascade for lead in compress(self._lesser, held) if lead.cascade)
            self._lesser = [lead for lead, is_held in zip(self._lesser, held, strict=True) if not is_held]
            due = [place for place, lead in enumerate(self._lesser) if lead.cascade in self._begun]
            if not self._lesser or (not due and self._lesser_share > LESSER_SHARE):
                return
            before, lead = self.work.share, self._lesser.pop(due[0] if due else 0)
            self._begun.update(filter(None, [lead.cascade]))
            self._follow(lead)
            self._lesser_share += self.work.share - before

    def _follow(self, lead: Lead) -> None:
        if not self.curves.holds(lead) and not self.curves.follow(lead):
            self._lost.append(lead)

    def warnings(self) -> Iterator[str]:
        curves = list(self.curves)
        if self.is_exhausted or any("budget" in curve.ends for curve in curves):
            yield _EXHAUSTED.format(budget_option(4 * self.work.budget))
        yield from self.slices.warnings(but=self._excused)
        lost = [lead for lead in self._lost if not self.curves.holds(lead)]
        for kind in dict.fromkeys(lead.kind for lead in lost):
            first, *others = (lead for lead in lost if lead.kind == kind)
            place = self.plane.place(first.values) + f" (and {len(others)} more)" * bool(others)
            yield f"{place}, a {kind} curve could not be started. {_NARROW}"
        for curve in curves:
            for values, end in zip(curve.values[[0, -1]], curve.ends, strict=True):
                # A fold of cycles can shrink to nothing only at a special point, whose name the end would then have.
                if end == "failed" or (end, curve.kind) == ("hopf", "cycle_fold"):
                    yield f"{self.plane.place(values)}, a {curve.kind} curve could not be followed further. {_NARROW}"

    def notes(self) -> Iterator[str]:
        if left := sum(not self.curves.holds(lead) for lead in self._lesser):
            yield _LESSER.format(left)
        for held, cell in sorted(self._excused):
            axis, (warning, *_) = self.slices.axes[held], self.slices.lines[held, cell].warnings
            yield f"The diagram at {axis.name} = {axis.cells[cell]:.9g} is incomplete, unlike one beside it. {warning}"
        ends = np.reshape([curve.values[[0, -1]] for curve in self.curves], (-1, 2))
        for point in self._unstarted:
            gaps = [
                axis.place(ends[:, side]) - axis.place(np.array(point.values[axis.name]))
                for side, axis in enumerate(self.slices.axes)
            ]
            # A slice may since have led to the curve that ends there.
            if not (np.hypot(*gaps) < 1).any():
                place = self.plane.place([*point.values.values()])
                yield f"{place}, no curve of cycles could be started from the {point.kind} point."
