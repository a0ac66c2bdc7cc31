"""A whole proof, step by step."""

from collections.abc import Sequence

from bifurc.algebra.certificates.check.comparison import after_bound, after_extinction
from bifurc.algebra.certificates.check.lasalle import after_lyapunov, after_relaxation
from bifurc.algebra.certificates.check.plane import limit_in_plane
from bifurc.algebra.certificates.numbers import RejectedError, require
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Bound, Extinction, Lyapunov, Plane, Relaxation, Step


def after(region: Region, steps: Sequence[Step]) -> Region:
    """What is known after steps that leave the proof unfinished. One that does not hold raises `RejectedError`."""
    for step in steps:
        match step:
            case Bound():
                region = after_bound(region, step)
            case Extinction():
                region = after_extinction(region, step)
            case _:
                raise RejectedError("a step that ends a proof is not its last")
    return region


def limit_of(region: Region, steps: Sequence[Step]) -> list[float]:
    """The state to which the steps prove that every solution tends, or else `RejectedError`."""
    region = after(region, steps[:-1])
    match last := steps[-1]:
        case Plane():
            return [float(ball) for ball in limit_in_plane(region, last)]
        case Lyapunov():
            region = after_lyapunov(region, last)
        case Relaxation():
            region = after_relaxation(region)
        case _:
            raise RejectedError("the proof is unfinished")
    require(not region.free, "the limit set is not shown to be one point")
    return [float(region.field.ball(image)) for image in region.images]
