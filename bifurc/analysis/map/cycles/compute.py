"""What the cycles add to a map: curves, stable states and notes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bifurc.analysis.diagram.seasons import SUBHARMONICS_HINT
from bifurc.analysis.map.curves import in_order
from bifurc.analysis.map.cycles.curves import CycleCurves
from bifurc.analysis.map.cycles.regions import Colouring, CycleRegions
from bifurc.analysis.map.cycles.saddle_nodes import FoldCurve
from bifurc.analysis.map.cycles.search import THRIFTY, CycleCurveSearch
from bifurc.analysis.map.cycles.work import Work
from bifurc.analysis.map.regions import ranked
from bifurc.analysis.map.result import MapCurve, RegimeMap, Region, axes_of
from bifurc.analysis.map.slices import CELLS, Axis, Slices, cycle_options
from bifurc.progress import progress
from bifurc.search.critical.plane import Plane

# Colouring lays no slice beyond this share of the budget, which leaves the rest for the curves that it leads to.
LAST_SLICE = 0.8
# If regions with no slice cover more than this share of the map, it is incomplete.
MOST_GUESSED = 0.01
# The words that mark those notes of a slice which speak for whole regions.
_DOUBLED = "Cycles whose period has doubled more"
_CHAOS = "chaos or a torus is likely"
_VAGUE = (
    "the stable cycles change where no curve was traced, as at a bound or beside chaos. "
    "The border there is drawn halfway between slices."
)
_DOUBTFUL = "slices disagree on the stable cycles, and the region shows what most of them found."


def seasonal_map(plane: Plane, axes: tuple[Axis, Axis], doublings: int | None, budget: float) -> RegimeMap:
    """It has only cycles. With `doublings` of None, just those that repeat with the seasons."""
    system, grid = plane.system, np.zeros((CELLS, CELLS), dtype=np.int64)
    empty = RegimeMap(system.shown, (), (), (), (Region((), 1.0),), grid, (), system.notes, axes)
    return with_cycles(empty, plane, doublings, budget)


def with_cycles(result: RegimeMap, plane: Plane, doublings: int | None, budget: float) -> RegimeMap:
    axes = axes_of(result)
    with progress("Mapping cycles") as advance, np.errstate(all="ignore"):
        slices = Slices(plane.system, axes, advance, budget=budget, **cycle_options(doublings))
        search = CycleCurveSearch(slices, CycleCurves(plane, axes, result.points, Work(budget, advance)))
        search.run()
        regions = _coloured(result, search)
        curves = [*result.curves, *search.curves]
        curves += [stretch for fold in _folds(result, slices, curves) for stretch in fold.on_cycles()]
        colouring = regions.coloured(result.grid)
    search.is_exhausted |= bool(colouring.guessed.mean() > MOST_GUESSED)
    regimes = [(*region.states, *states) for region in result.regions for states in colouring.sets]
    found, grid = ranked(regimes, result.grid * len(colouring.sets) + colouring.grid)
    return replace(
        result,
        curves=in_order(curves),
        regions=tuple(Region(region.states, region.share, _cycles_traced=True) for region in found),
        grid=grid,
        warnings=tuple(dict.fromkeys((*result.warnings, *search.warnings()))),
        notes=tuple(dict.fromkeys((*result.notes, *search.notes(), *_notes(search, curves, colouring)))),
        _doublings=doublings,
    )


def _coloured(result: RegimeMap, search: CycleCurveSearch) -> CycleRegions:
    """The slices that colouring adds are an audit too, and a new curve makes new regions."""
    known, regions = -1, None
    while True:
        search.follow_lesser()
        curves = [*result.curves, *search.curves]
        if regions is None or known < search.curves.finds:
            known, regions = search.curves.finds, CycleRegions(search.slices, curves)
        lines = [*regions.wanted(in_detail=search.work.share < THRIFTY)]
        lines += [line for fold in _folds(result, search.slices, curves) for line in fold.wanted()]
        lines = [line for line in lines if line not in search.slices.lines]
        if not lines or search.work.share > LAST_SLICE:
            return regions
        search.audit(*lines[0])


def _folds(result: RegimeMap, slices: Slices, curves: Sequence[MapCurve]) -> Iterator[FoldCurve]:
    return (FoldCurve(curve, slices, curves, result.points) for curve in result.curves if curve.kind == "fold")


def _notes(search: CycleCurveSearch, curves: Sequence[MapCurve], colouring: Colouring) -> Iterator[str]:
    notes = [note for diagram in search.slices.lines.values() for note in diagram.notes]
    yield from (note for note in notes if note.startswith((_DOUBLED, SUBHARMONICS_HINT)))
    if any(_CHAOS in note for note in notes):
        yield f"Where nothing stable was found, some trajectories stay bounded but do not settle: {_CHAOS}."
    if colouring.guessed.any():
        yield (
            f"{colouring.guessed.sum()} cells lie in small regions that no slice passes, and are shown "
            "with the cycles of their neighbours. A higher --budget gives them one."
        )
    for cells, what in ((colouring.vague, _VAGUE), (colouring.doubtful, _DOUBTFUL)):
        if cells.any():
            row, column = np.argwhere(cells)[cells.sum() // 2]
            values = search.slices.axes[0].cells[column], search.slices.axes[1].cells[row]
            yield f"{search.plane.place(values)}, {what}"
    for curve in (curve for curve in curves if "unlocated" in curve.ends):
        place = search.plane.place(curve.values[-curve.ends.index("unlocated")])
        yield f"{place}, the saddle-node lies on a cycle for a little further than the snic curve shows."
