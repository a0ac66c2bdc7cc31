"""`Series`: a solution in time, however it was found."""

from typing import Literal, NamedTuple

from bifurc.arrays import Matrix, Vector

Stop = Literal["end", "blow_up", "undefined", "step_limit"]
# A run has settled if it ends within this fraction of a state that attracts it.
NEARBY = 1e-2


class Series(NamedTuple):
    times: Vector
    states: Matrix
    stop: Stop
    # The last time that was reached, and roughly where the run is heading if it has settled.
    reached: float
    goal: Vector | None
