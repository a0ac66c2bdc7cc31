"""What the cycles add to a map: curves, stable states and notes."""

from dataclasses import replace

import numpy as np

from bifurc.analysis.map.curves import in_order
from bifurc.analysis.map.cycle_regions import CycleRegions
from bifurc.analysis.map.cycle_search import CycleCurveSearch
from bifurc.analysis.map.regions import ranked
from bifurc.analysis.map.result import RegimeMap, axes_of
from bifurc.analysis.map.slices import Slices, cycle_options
from bifurc.dynamics.system import System
from bifurc.progress import progress


def with_cycles(result: RegimeMap, system: System, doublings: int, budget: float) -> RegimeMap:
    with progress("Mapping cycles") as advance, np.errstate(all="ignore"):
        slices = Slices(system, axes_of(result), advance, budget=budget, **cycle_options(doublings))
        search = CycleCurveSearch(slices, result.points, budget, advance)
        search.run()
        known = -1
        # The slices that colouring adds are an audit too.
        while known < search.finds:
            known, curves = search.finds, [*result.curves, *(outline.curve for outline in search.outlines)]
            regions = CycleRegions(slices, curves)
            while known == search.finds and (line := regions.wanted()) and search.can_go_on:
                search.audit(*line)
        cycles, places, vague = regions.grid(result.grid)
    regimes = [(*region.states, *states) for region in result.regions for states in cycles]
    found, grid = ranked(regimes, result.grid * len(cycles) + places)
    print("SLICES", slices.count, "spent", search._spent, "vague", vague.mean())
    return replace(
        result,
        curves=in_order(curves),
        regions=found,
        grid=grid,
        warnings=tuple(dict.fromkeys((*result.warnings, *search.faults(), *slices.warnings()))),
        notes=tuple(dict.fromkeys((*result.notes, *search.notes))),
        _doublings=doublings,
    )
