"""Families of periodic orbits, from Hopf points and from trajectories."""

from typing import Literal

# Why a family ends.
End = Literal[
    "range",
    "hopf",
    "period_doubling",
    "branch_point",
    "boundary",
    "infinite_period",
    "unbounded",
    "neutral",
    "closed",
    "unstable",
    "failed",
]
