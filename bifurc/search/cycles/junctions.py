"""Families of cycles as the search leaves them: their orbits, and the points at which they meet."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bifurc.search.cycles import End
from bifurc.search.cycles.crossings import Crossing
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.starts import HopfPoint, Start
from bifurc.structure.faces import Support


@dataclass(eq=False)
class Junction:
    """A special point of a family, or a Hopf point, with the first orbits of the families that leave it."""

    orbit: Cycle
    source: Crossing | HopfPoint
    # How many times the period has doubled on the family that it lies on.
    level: int = 0
    exits: list[Start | None] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)
    # Period doublings of no consequence come in hundreds near a homoclinic orbit, and each would lead to as many more.
    slight: bool = False

    @property
    def next_level(self) -> int:
        return self.level + (self.source.kind == "period_doubling")


class Member(NamedTuple):
    orbit: Cycle
    junction: Junction | None = None
    # At the end of a family, the furthest orbit that was reached, even if its multipliers were too rough to keep.
    limit: Cycle | None = None


@dataclass(eq=False)
class Track:
    support: Support
    level: int
    members: list[Member]
    ends: tuple[End, End]


def joint(junction: Junction) -> Member:
    """A junction as a member of a family that leaves it. A doubled family goes twice round the orbit there."""
    orbit = junction.orbit
    if junction.source.kind == "period_doubling":
        twice = orbit.loop.repeated(), orbit.value, 2 * orbit.period, 2 * orbit.logs, 2 * orbit.angles
        orbit = Cycle(orbit.coordinates, *twice, orbit.noise, orbit.levels)
    return Member(orbit, junction)
