"""What happens at a special point of one curve: its kind, and where other curves leave it."""

from dataclasses import dataclass, field

import numpy as np

from bifurc.arrays import Indices, Vector
from bifurc.drivers.points import Point
from bifurc.drivers.protocol import Curve, Special
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics import normal_forms
from bifurc.dynamics.kind import Criticality, Onset, by_sign
from bifurc.numerics import tolerances
from bifurc.structure.faces import Support

OVERSHOOT = "an absent variable swings through zero: what is born has negative values"


@dataclass(eq=False)
class Event:
    curve: Curve
    index: int
    # "landing" is where the curve meets a smaller face, which has the same point as a regular one.
    kind: str
    changes_stability: bool = False
    criticality: Criticality | None = None
    onset: Onset | None = None
    # The face on which other curves leave, the directions in which they may, and the variables that they gain.
    onto: Support = frozenset()
    directions: list[Vector] = field(default_factory=list)
    invaders: Support = frozenset()
    # Whether the critical eigenvalue rises with the parameter.
    rising: bool = False

    @property
    def point(self) -> Point:
        return self.curve.points[self.index]


def event_at(space: Workspace, curve: Curve, special: Special) -> Event | None:
    """None if the point does not count, because what is born there would have negative populations."""
    event = Event(curve, int(special.position), special.kind)
    point, face = event.point, curve.face
    # Beside a double multiplier of 1, rounding makes a torus point of a pair that hardly turns.
    hardly_turns = special.kind == "torus" and point.smallest_eigenvalue < tolerances.CLEARANCE
    if special.kind in ("branch", "kink", "pole") or hardly_turns:
        event.onto = space.support(point.state, tolerances.NEAR_SINGULAR)
        if event.onto < face.support and special.place < space.inner(face):
            event.kind = "landing"
            return event
    if not space.within_bounds(point):
        return None

    growth, around = point.growth, curve.points[max(event.index - 1, 0) : event.index + 2]
    change = around.growth[-1, special.place] - around.growth[0, special.place]
    event.rising = bool(change * point.drift > 0)
    if special.kind == "jump":
        stable = around.is_stable
        if stable[0] == stable[-1] or not (sudden := space.judge.sudden_onset(event.rising)):
            return None
        (event.kind, event.onset), event.changes_stability = sudden, True
        return event
    if special.kind in ("kink", "pole"):
        stable = around.is_stable
        event.changes_stability = bool(stable[0] != stable[-1] or (stable.any() and len(around) < 3))
        return event
    zero = tolerances.CLEAR * (abs(growth[special.place]) + point.rounding_error) + tolerances.DEGENERATE * abs(change)
    event.changes_stability = bool((growth <= zero).all())

    if special.kind == "fold":
        return event

    system, (places, block) = space.system, space.block_at(face, special.place)
    invades = system.model.nonnegative and block[0] not in face.support
    if special.kind != "branch":
        modes = space.modes(face, point).at(places)
        # A long step, or a delayed loss, can take more from an absent population than it has.
        leads = not (modes.values.real > zero).any()
        overshoots = leads and (system.equations.is_discrete or bool(system.equations.delays))
        if invades and not overshoots:
            return None
        near = system.expansion(point.coordinates)
        critical, others = int((np.abs(growth) <= zero).sum()), event.changes_stability
        event.onset = system.kind.onset(
            special.kind, near, modes, critical=critical, rising=event.rising, stable=others
        )
        if invades:
            event.onset = Onset(None, OVERSHOOT, event.onset.frequency)
        event.criticality = event.onset.criticality
        return event
    if invades and special.place > places.start and system.only_feed_each_other(point.coordinates, block.tolist()):
        return None
    return _crossing(space, event, block, zero)


def _crossing(space: Workspace, event: Event, block: Indices, zero: float) -> Event | None:
    system, point, support = space.system, event.point, event.curve.face.support
    event.onto = system.invariance.closure(support.union(block.tolist()))
    face, near = system.invariance.face(event.onto), system.expansion(point.coordinates)
    values, errors, *_ = space.modes(face, point).at(slice(space.inner(face))).uniform
    critical = max(int((np.abs(values) <= zero + errors).sum()), 1)
    form = normal_forms.crossing(near, point.tangent, face.present, values[np.abs(values).argsort()], critical)

    gained, side = sorted(event.onto - support), 0.0
    event.directions = [sign * null for null in form.null_vectors for sign in (1, -1)]
    if gained and len(form.null_vectors) == 1:
        shares = (form.null_vectors[0] / near.sizes)[gained]
        signs = set(np.sign(shares[np.abs(shares) > tolerances.ABSENT * np.abs(shares).max()]).tolist())
        side = signs.pop() if len(signs) == 1 else 0.0
        if system.model.nonnegative:
            if not side:
                return None
            event.directions = [side * form.null_vectors[0]]
    event.invaders = frozenset(gained)

    if form.quadratic:
        event.kind = "transcritical"
        event.criticality = by_sign(side * form.quadratic, "forward", "backward") if side else None
    else:
        event.kind = "pitchfork" if form.cubic else "branch_point"
        event.criticality = by_sign(form.cubic, "supercritical", "subcritical")
    return event
