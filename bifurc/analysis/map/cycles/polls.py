"""What the slices that pass through one region say of its stable cycles."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bifurc.analysis.map.cycles.leads import WINDOW
from bifurc.analysis.map.cycles.names import doubled, undoubled
from bifurc.analysis.map.result import States
from bifurc.arrays import Indices


class Run(NamedTuple):
    """A stretch of one slice within one region, along which the same cycles are stable."""

    # The axis that the slice holds and its cell there, and the cells along it.
    held: int
    cell: int
    along: Indices
    cycles: States

    @property
    def cells(self) -> tuple[Indices | int, Indices | int]:
        """Its rows and columns in the grid."""
        return (self.cell, self.along) if self.held else (self.along, self.cell)


class Poll(NamedTuple):
    # The runs that count. They differ only if the region holds a border that is no curve.
    runs: list[Run]
    # Whether slices that cross each other disagree, so that some were outvoted.
    has_dissent: bool = False

    @property
    def has_border(self) -> bool:
        return len({run.cycles for run in self.runs}) > 1


def poll_of(runs: Sequence[Run], narrow: bool) -> Poll:
    """A `narrow` region is one in which a slice can easily miss a cycle."""
    runs = list(_reconciled(runs, narrow))
    if not Poll(runs).has_border:
        return Poll(runs)
    # A periodic window whose curves were not traced must not spread to the cells around it.
    runs = [run for run in runs if len(run.along) >= WINDOW] or runs
    lines = {(run.held, run.cell) for run in runs}
    changes_along_one = len({(run.held, run.cell, run.cycles) for run in runs}) > len(lines)
    if changes_along_one or len({held for held, _ in lines}) == 1:
        return Poll(runs)
    votes = Counter[States]()
    for run in runs:
        votes[run.cycles] += len(run.along)
    return Poll([run for run in runs if run.cycles == votes.most_common(1)[0][0]], has_dissent=len(votes) > 1)


def _reconciled(runs: Sequence[Run], narrow: bool) -> Iterator[Run]:
    """A slice can miss a doubling, and in a narrow band a whole cycle. Then the one that knows more is right."""
    found = {run.cycles: Counter(undoubled(run.cycles)) for run in runs}
    for run in runs:
        own = found[run.cycles]
        rivals = (cycles for cycles, other in found.items() if other == own or (narrow and other > own))
        yield run._replace(cycles=max(rivals, key=lambda cycles: (len(cycles), doubled(cycles))))
