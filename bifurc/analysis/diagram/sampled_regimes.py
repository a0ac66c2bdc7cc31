"""The regimes of a diagram, cut again where the attractors that were only sampled come and go."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from bifurc.analysis.diagram.parts import Regime, Sample

UNTRACED = "untraced"
# What shows at fewer values in a row than this is too narrow for a regime, unless nothing beside it is wider.
LEAST_RUN = 3

Names = tuple[str, ...]


def with_samples(regimes: Sequence[Regime], samples: Sequence[Sample]) -> tuple[Regime, ...]:
    """A sampled attractor reaches halfway to the next value that lacks it, or else to the end of its regime."""
    parts = [part for regime in regimes for part in _parts(regime, samples)]
    changes = [False, *(left != right for (_, left), (_, right) in pairwise(parts)), False]
    return tuple(
        replace(regime, states=regime.states + names, approximate=ends)
        for (regime, names), ends in zip(parts, pairwise(changes), strict=True)
    )


def _parts(regime: Regime, samples: Sequence[Sample]) -> Iterator[tuple[Regime, Names]]:
    inside = [one for one in samples if regime.low < one.value < regime.high]
    unclear = {one.value for one in inside if one.kind == "unclear"}
    groups = groupby((one for one in inside if one.value not in unclear), lambda one: one.value)
    seen = {value: Counter(one.name for one in group if not one.traced) for value, group in groups}
    values, names = list(seen), _smoothed([tuple(sorted(count.elements())) for count in seen.values()])
    low = regime.low
    for place, (left, right) in enumerate(pairwise(names)):
        if left != right:
            yield replace(regime, low=low, high=(low := (values[place] + values[place + 1]) / 2)), left
    yield replace(regime, low=low), names[-1] if names else ()


def _smoothed(names: list[Names]) -> list[Names]:
    """Each short run gives way to its longer neighbour, the shortest first."""
    while len(runs := [list(run) for _, run in groupby(names)]) > 1:
        place = min(range(len(runs)), key=lambda k: (len(runs[k]), "chaos" in "".join(runs[k][0])))
        if len(runs[place]) >= LEAST_RUN:
            break
        neighbour = max([*runs[max(place - 1, 0) : place], *runs[place + 1 : place + 2]], key=len)
        runs[place] = [neighbour[0]] * len(runs[place])
        names = [one for run in runs for one in run]
    return names
