"""Certificates that are written out here. The checker must accept each, and reject it once it is tampered with."""

from dataclasses import replace

import pytest
from flint import fmpq
from known_theorems import competition, ode

from bifurc.algebra.certificates.check.proof import after, limit_of
from bifurc.algebra.certificates.numbers import Field, RejectedError
from bifurc.algebra.certificates.prove import allowed_states
from bifurc.algebra.certificates.steps import Bound, Extinction, Lyapunov, Mean, Plane, Relaxation, Slack, Term

HALF, ONE, TWO = fmpq(1, 2), fmpq(1), fmpq(2)


def slack(region, *terms, over=1):
    """Each term is a weight, the factors, and perhaps the base of a square."""
    one = region.one
    made = (Term(weight * one, tuple(factors), (*base, one)[0]) for weight, factors, *base in terms)
    return Slack(tuple(made), over * one)


def logistic_bound(region, variable, *terms):
    """x'/x <= 1 - x, so in the end x <= 2."""
    return Bound(variable, ONE, ONE, TWO, True, slack(region, *terms))


def rejects(region, steps, reason):
    with pytest.raises(RejectedError, match=reason):
        limit_of(region, steps)


@pytest.fixture
def starving():
    """A predator that cannot live on its prey."""
    region = allowed_states(ode(x="x*(1 - x - y)", y="y*(x - 3)"))
    x, y = region.variables
    total = Bound(x + y, ONE, ONE, TWO, False, slack(region, (1, [], x - 1), (2, [y])))
    dying = Extinction(y, ONE, slack(region, (1, [2 - x - y, y]), (1, [y, y])))
    return region, total, dying


def test_bound_extinction_and_line(starving):
    region, total, dying = starving
    assert limit_of(region, [total, dying, Plane()]) == [1, 0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"limit": ONE}, "too low"),
        ({"supply": HALF}, "identity"),
        ({"decay": TWO}, "identity"),
        ({"decay": -ONE}, "too low"),
        ({"per_head": True}, "no variable"),
    ],
)
def test_a_tampered_bound(starving, change, reason):
    region, total, dying = starving
    rejects(region, [replace(total, **change), dying, Plane()], reason)


def test_a_true_identity_needs_terms_of_known_sign(starving):
    region, total, _ = starving
    x, y = region.variables
    # The claim is W' <= 1/2 - W, which is false at x = 1, y = 0.
    for last, reason in (((-HALF, []), "weight"), ((HALF, [-region.one]), "no known sign")):
        forged = replace(total, supply=HALF, slack=slack(region, (1, [], x - 1), (2, [y]), last))
        rejects(region, [forged, Relaxation()], reason)
    negated = replace(total, slack=slack(region, (1, [], x - 1), (2, [y]), over=-1))
    rejects(region, [negated, Relaxation()], "denominator")


def test_a_tampered_extinction(starving):
    region, total, dying = starving
    x, _ = region.variables
    for forged, reason in (
        (replace(dying, decay=TWO), "identity"),
        (replace(dying, decay=0 * ONE), "no decaying sum"),
        (replace(dying, form=x), "identity"),
        (replace(dying, form=-dying.form), "no decaying sum"),
    ):
        rejects(region, [total, forged, Plane()], reason)


def test_steps_cannot_be_dropped_or_reordered(starving):
    region, total, dying = starving
    rejects(region, [dying, total, Plane()], "not shown to be bounded")
    rejects(region, [total, dying], "unfinished")
    rejects(region, [total, Plane(), dying], "not its last")
    rejects(region, [total, Relaxation()], "not shown to be one point")
    # x' = x*(1 - x) has two states of rest, so its equation alone fixes nothing.
    rejects(region, [total, dying, Relaxation()], "not shown to be one point")
    rejects(region, [replace(total, limit=fmpq(4)), dying, Plane()], "no known sign")


def test_a_bound_that_holds_only_in_the_end_does_not_stop_a_blow_up():
    """y' = y^2*(x - 2) - y explodes from large x and y, though x tends to 1."""
    region = allowed_states(ode(x="1 - x", y="y^2*(x - 2) - y"))
    x, y = region.variables
    first = Bound(x, ONE, ONE, TWO, False, slack(region))
    second = Bound(y, 0 * ONE, ONE, ONE, False, slack(region, (1, [2 - x, y, y])))
    rejects(region, [first, second, Relaxation()], "blow up")


def test_a_bound_may_use_that_its_own_limit_is_exceeded_and_no_other():
    region = allowed_states(ode(x="x*(2 - x) - x"))
    (x,) = region.variables
    barrier = Bound(x, 0 * ONE, ONE, TWO, False, slack(region, (1, [x - 2, x])))
    assert after(region, [barrier]).bounds == (2 - x,)
    rejects(region, [replace(barrier, limit=HALF), Plane()], "no known sign")


def test_a_form_must_bound_its_variables():
    """x - y decays, while both grow without limit."""
    region = allowed_states(ode(False, x="y", y="x"))
    x, y = region.variables
    rejects(region, [Bound((x - y) ** 2, 0 * ONE, TWO, ONE, False, slack(region)), Plane()], "does not bound")


@pytest.fixture
def rivals():
    """Two like competitors, which rest at 2/3. V' = -(u^2 + u*v + v^2) in the distances u and v from there."""
    region = allowed_states(ode(x="x*(1 - x - y/2)", y="y*(1 - y - x/2)"))
    x, y = region.variables
    bounds = [logistic_bound(region, x, (HALF, [y])), logistic_bound(region, y, (HALF, [x]))]
    rest, one = fmpq(2, 3) * region.one, region.one
    squares = slack(region, *((HALF, [], base) for base in (x - rest, y - rest, x + y - 2 * rest)))
    volterra = Lyapunov(region.field, (rest, rest), {0: one, 1: one}, (), squares, ())
    dulac = Plane(((x, -ONE), (y, -ONE)), slack(region, (1, [x]), (1, [y])))
    return region, bounds, volterra, dulac


def test_volterra_and_dulac_give_the_same_limit(rivals):
    region, bounds, *endings = rivals
    for last in endings:
        assert limit_of(region, [*bounds, last]) == pytest.approx([2 / 3, 2 / 3], rel=1e-15)


def test_a_tampered_lyapunov_function(rivals):
    region, bounds, step, _ = rivals
    one, (x, _) = region.one, region.variables
    root = one.context().gens()[-1]
    for forged, reason in (
        (replace(step, volterra={0: one, 1: 2 * one}), "identity"),
        (replace(step, volterra={0: -one, 1: one}), "no positive weight"),
        (replace(step, point=(step.point[0], step.point[1] + fmpq(1, 10**30))), "identity"),
        (replace(step, point=(3 * one, one)), "outside"),
        (replace(step, powers=((one, x, 2),)), "identity"),
        (replace(step, slack=replace(step.slack, terms=step.slack.terms[:2])), "identity"),
        (replace(step, field=Field(root**2 + 1)), "not real"),
        (replace(step, volterra={}, slack=slack(region)), "not shown to be one point"),
    ):
        rejects(region, [*bounds, forged], reason)
    rejects(region, [bounds[0], step], "not shown to be bounded")


def test_a_tampered_dulac_function(rivals):
    region, bounds, _, step = rivals
    x, y = region.variables
    rejects(region, [*bounds, Plane()], "closed orbits")
    rejects(region, [*bounds, replace(step, powers=((x, -ONE), (y, -TWO)))], "identity")
    rejects(region, [*bounds, replace(step, powers=((x - y, -ONE),))], "not positive")


def test_dulac_does_not_choose_between_two_sinks():
    region = allowed_states(ode(x="x*(1 - x - 2*y)", y="y*(1 - y - 2*x)"))
    x, y = region.variables
    bounds = [logistic_bound(region, x, (2, [y])), logistic_bound(region, y, (2, [x]))]
    rejects(region, [*bounds, Plane(((x, -ONE), (y, -ONE)), slack(region, (1, [x]), (1, [y])))], "another equilibrium")


def test_a_plane_whose_boundary_is_a_loop_of_orbits_is_refused():
    """Rock, paper and scissors."""
    rates = {"x": "x*(y - z)", "y": "y*(z - x)", "z": "z*(x - y)"}
    rejects(allowed_states(ode(initial=dict.fromkeys(rates, 1), **rates)), [Plane()], "heteroclinic")


def test_the_means_must_cancel_their_logarithms():
    """For x' = 1 - x and V = x - 1 - log x, -V' = (x - 1) + (1/x - 1), whose two logarithms cancel."""
    region = allowed_states(ode(x="1 - x"))
    one, (x,) = region.one, region.variables
    bound, up, down = Bound(x, ONE, ONE, TWO, False, slack(region)), Mean(one, ((x, 1),)), Mean(one, ((x, -1),))
    step = Lyapunov(region.field, (one,), {0: one}, (), slack(region), (up, down))
    assert limit_of(region, [bound, step]) == [1]
    rejects(region, [bound, replace(step, means=(up,))], "do not cancel")
    rejects(region, [bound, replace(step, means=(up, up, down, down))], "identity")
    rejects(region, [bound, replace(step, means=(replace(up, weight=-one), replace(down, weight=-one)))], "weight")


def test_nothing_ends_a_proof_while_a_pole_is_within_reach():
    region = allowed_states(ode(x="-x", y="x*y/(x + y) - 2*y"))
    x, y = region.variables
    first = Bound(x, 0 * ONE, ONE, ONE, False, slack(region))
    second = Bound(y, 0 * ONE, ONE, ONE, False, slack(region, (1, [y, y]), over=x + y))
    assert after(region, [first, second]).is_bounded
    rejects(region, [first, second, Relaxation()], "divides by zero")


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (ode(x="x*(1 - x) - 0.1"), "not shown to stay positive"),
        (ode(x="-x/(x + y)", y="-y/(x + y)"), "x is not shown to stay positive"),
        (ode(x="x/(1 - x)"), "pole"),
        (ode(False, x="-x/(1 + x)"), "pole"),
        (ode(x="y - x", y="x - y", initial={"x": 0, "y": 0}), "no start"),
    ],
)
def test_no_proof_begins_where_solutions_may_leave_the_allowed_states(model, reason):
    with pytest.raises(RejectedError, match=reason):
        allowed_states(model)


def test_a_certificate_fits_only_its_own_model(rivals):
    _, bounds, volterra, _ = rivals
    rejects(allowed_states(competition(0.5, 0.5)), [*bounds, volterra], "identity")
