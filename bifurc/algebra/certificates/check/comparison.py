"""Steps that compare a function of the state with the solution of a linear or a logistic equation."""

from dataclasses import replace

from flint import fmpq_mat

from bifurc.algebra.certificates.check.domain import grows_at_most_linearly
from bifurc.algebra.certificates.check.slack import check_slack
from bifurc.algebra.certificates.numbers import constant_term, require, terms, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Bound, Extinction, Slack
from bifurc.algebra.rational import Polynomial, Ratio


def after_bound(region: Region, step: Bound) -> Region:
    form, members = step.form, frozenset(variables_in(step.form))
    require(members and form.degrees()[-1] == 0, "the form is no rational function of the state")
    require(step.decay > 0 and step.limit > step.supply / step.decay, "the limit is too low")
    rate = region.derivative(form)
    compared = rate
    if step.per_head:
        index, variable = min(members), region.variables[min(members)]
        require(region.is_population(index), "the variable has no rate per head")
        require(form == -variable or (form == variable and step.limit > 0), "the form is no variable")
        compared = rate / Ratio.of(variable)
    beyond = replace(region, bounds=(*region.bounds, step.excess))
    _check(beyond, Ratio.of(step.supply - step.decay * form) - compared, step.slack)

    if not region.is_bounded:
        require(_is_sum(form) if region.nonnegative else _is_bowl(form), "the form does not bound its variables")
        # Earlier bounds hold only from some time on, and a solution must not blow up before that.
        at_once = all(factor in (*region.variables, step.excess) for factor in step.slack.factors)
        mild = region.nonnegative and grows_at_most_linearly(rate, members, region.bounded)
        require(at_once or mild, "solutions may blow up")
    else:
        # The later steps need the region to be a polytope.
        require(region.nonnegative and (_is_sum(form) or _is_sum(-form)), "the form is no sum")
    floors = (members,) * (region.nonnegative and _is_sum(-form) and step.limit < 0)
    bounds = (*region.bounds, -step.excess)
    return replace(region, bounds=bounds, bounded=region.bounded | members, floors=region.floors + floors)


def after_extinction(region: Region, step: Extinction) -> Region:
    """The rates are Lipschitz on the region, which is a polytope. So by Hoffman's bound on the distance to a polytope,
    what holds where these variables are zero holds along solutions, up to an error that falls exponentially.
    """
    require_smooth(region)
    require(region.nonnegative and _is_sum(step.form) and step.decay > 0, "the form is no decaying sum")
    _check(region, Ratio.of(-step.decay * step.form) - region.derivative(step.form), step.slack)
    for index in (members := variables_in(step.form)):
        region = region.where_zero(region.variables[index])
    return replace(region, extinct=region.extinct | members)


def _check(region: Region, quantity: Ratio, slack: Slack) -> None:
    """These inequalities must hold on the boundary too, so they may divide only by what the rates do."""
    require(all(factor in region.divisors for factor, _ in slack.denominator.factor()[1]), "a divisor may be zero")
    check_slack(region, quantity, slack)


def require_smooth(region: Region) -> None:
    require(region.is_bounded, "solutions are not shown to be bounded")
    require(not region.poles, "solutions may approach a state at which a rate divides by zero")


def _is_sum(form: Polynomial) -> bool:
    return form.degrees()[-1] == 0 and all(value > 0 and sum(monomial) == 1 for monomial, value in terms(form))


def _is_bowl(form: Polynomial) -> bool:
    """Whether its quadratic part is positive definite, and its other terms are linear or positive fourth powers."""
    higher = all(value > 0 and sum(powers) == max(powers) == 4 for powers, value in terms(form) if sum(powers) > 2)
    rows = hessian(form).tolist()
    minors = (fmpq_mat([row[:size] for row in rows[:size]]).det() for size in range(1, len(rows) + 1))
    return higher and all(minor > 0 for minor in minors)


def hessian(form: Polynomial) -> fmpq_mat:
    """At the origin, by all the variables."""
    places = range(form.context().nvars() - 1)
    return fmpq_mat([[constant_term(form.derivative(i).derivative(j)) for j in places] for i in places])
