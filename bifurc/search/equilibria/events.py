"""What happens at a special point of one curve: its kind, and where other curves leave it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bifurc.drivers.protocol import Curve, Special
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics import normal_forms
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Indices, Vector
from bifurc.structure.faces import Support

Criticality = Literal["forward", "backward", "supercritical", "subcritical", "degenerate"]


@dataclass(eq=False)
class Event:
    curve: Curve
    index: int
    # "landing" is where the curve meets a smaller face, which has the same point as a regular one.
    kind: str
    changes_stability: bool = False
    criticality: Criticality | None = None
    hopf: normal_forms.Hopf | None = None
    # The face on which other curves leave, the directions in which they may, and the variables that they gain.
    onto: Support = frozenset()
    directions: list[Vector] = field(default_factory=list)
    invaders: Support = frozenset()
    # Whether the critical eigenvalue rises with the parameter.
    rising: bool = False

    @property
    def row(self) -> Vector:
        row: Vector = self.curve.rows[self.index]
        return row


def event_at(space: Workspace, curve: Curve, special: Special) -> Event | None:
    """None if the point does not count, because what is born there would have negative populations."""
    event = Event(curve, int(special.position), special.kind)
    row, face = event.row, curve.face
    if special.kind in ("branch", "kink", "pole"):
        event.onto = space.support(row, tolerances.NEAR_SINGULAR)
        if event.onto < face.support and special.place < len(face.present):
            event.kind = "landing"
            return event
    if not space.within_bounds(row):
        return None

    growth, around = space.growth(row), curve.rows[max(event.index - 1, 0) : event.index + 2]
    change = space.growth(around)[-1, special.place] - space.growth(around)[0, special.place]
    event.rising = bool(change * space.tangent(row)[-1] > 0)
    if special.kind in ("kink", "pole"):
        stable = space.is_stable(around)
        event.changes_stability = bool(stable[0] != stable[-1] or (stable.any() and len(around) < 3))
        return event
    zero = 10 * (abs(growth[special.place]) + space.noise(row)[0]) + tolerances.DEGENERATE * abs(change)
    event.changes_stability = bool((growth <= zero).all())

    after = int(face.starts.searchsorted(special.place, side="right"))
    places = slice(face.starts[after - 1], face.starts[after])
    block = face.order[places]
    if special.kind == "hopf":
        if space.system.model.nonnegative and block[0] not in face.support:
            return None
        event.hopf = normal_forms.hopf(space.system, row, space.eigenvalues(face, row)[0][places])
        if (np.abs(growth) <= zero).sum() > 2:
            event.hopf = event.hopf._replace(lyapunov=0.0)
        event.criticality = _by_sign(event.hopf.lyapunov, "supercritical", "subcritical")
    if special.kind != "branch":
        return event
    if space.system.model.nonnegative and block[0] not in face.support and special.place > face.starts[after - 1]:
        # By Perron and Frobenius, where a group's members only feed each other, just its leading mode is of one sign.
        coupling = space.system.jacobian(row)[block][:, block]
        if (coupling[~np.eye(len(block), dtype=bool)] >= 0).all():
            return None
    return _crossing(space, event, block, zero)


def _crossing(space: Workspace, event: Event, block: Indices, zero: float) -> Event | None:
    system, row, support = space.system, event.row, event.curve.face.support
    event.onto = system.invariance.closure(support.union(block.tolist()))
    face, sizes = system.invariance.face(event.onto), system.sizes(row)
    values, errors = (part[: len(face.present)] for part in space.eigenvalues(face, row))
    critical = max(int((np.abs(values) <= zero + errors).sum()), 1)
    form = normal_forms.crossing(
        system, row, space.tangent(row), face.present, values[np.abs(values).argsort()], critical
    )

    gained, side = sorted(event.onto - support), 0.0
    event.directions = [sign * null for null in form.null_vectors for sign in (1, -1)]
    if gained and len(form.null_vectors) == 1:
        shares = (form.null_vectors[0] / sizes)[gained]
        signs = set(np.sign(shares[np.abs(shares) > tolerances.ABSENT * np.abs(shares).max()]).tolist())
        side = signs.pop() if len(signs) == 1 else 0.0
        if system.model.nonnegative:
            if not side:
                return None
            event.directions = [side * form.null_vectors[0]]
    event.invaders = frozenset(gained)

    if form.quadratic:
        event.kind = "transcritical"
        event.criticality = _by_sign(side * form.quadratic, "forward", "backward") if side else None
    else:
        event.kind = "pitchfork" if form.cubic else "branch_point"
        event.criticality = _by_sign(form.cubic, "supercritical", "subcritical")
    return event


def _by_sign(value: float, negative: Criticality, positive: Criticality) -> Criticality:
    return negative if value < 0 else positive if value > 0 else "degenerate"
