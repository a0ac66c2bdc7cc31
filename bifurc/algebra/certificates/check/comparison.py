"""Steps that compare a function of the state with the solution of a linear or a logistic equation."""

from dataclasses import replace

from bifurc.algebra.certificates.check.domain import grows_at_most_linearly
from bifurc.algebra.certificates.check.slack import check_slack
from bifurc.algebra.certificates.numbers import require, terms, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Bound, Extinction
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
    check_slack(region, Ratio.of(step.supply - step.decay * form) - compared, step.slack)

    if not region.is_bounded:
        require(_is_sum(form) if region.nonnegative else _is_ellipsoid(form), "the form does not bound its variables")
        # Earlier bounds hold only from some time on, and a solution must not blow up before that.
        at_once = all(factor in region.variables for term in step.slack.terms for factor in term.factors)
        mild = region.nonnegative and grows_at_most_linearly(rate, members, region.bounded)
        require(at_once or mild, "solutions may blow up")
    else:
        # The later steps need the region to be a polytope.
        require(region.nonnegative and (_is_sum(form) or _is_sum(-form)), "the form is no sum")
    floors = (members,) * (region.nonnegative and _is_sum(-form) and step.limit < 0)
    bounds = (*region.bounds, step.limit - form)
    return replace(region, bounds=bounds, bounded=region.bounded | members, floors=region.floors + floors)


def after_extinction(region: Region, step: Extinction) -> Region:
    """The rates are Lipschitz on the region, which is a polytope. So by Hoffman's bound on the distance to a polytope,
    what holds where these variables are zero holds along solutions, up to an error that falls exponentially.
    """
    require_smooth(region)
    require(region.nonnegative and _is_sum(step.form) and step.decay > 0, "the form is no decaying sum")
    check_slack(region, Ratio.of(-step.decay * step.form) - region.derivative(step.form), step.slack)
    for index in (members := variables_in(step.form)):
        region = region.where_zero(region.variables[index])
    return replace(region, extinct=region.extinct | members)


def require_smooth(region: Region) -> None:
    require(region.is_bounded, "solutions are not shown to be bounded")
    require(not region.poles, "solutions may approach a state at which a rate divides by zero")


def _is_sum(form: Polynomial) -> bool:
    return form.degrees()[-1] == 0 and all(value > 0 and sum(monomial) == 1 for monomial, value in terms(form))


def _is_ellipsoid(form: Polynomial) -> bool:
    """Whether it is a sum of a*x^2 + b*x, with a > 0 for each of its variables."""
    higher = [(monomial, value) for monomial, value in terms(form) if sum(monomial) > 1]
    squares = all(value > 0 and sum(monomial) == max(monomial) == 2 for monomial, value in higher)
    return squares and len(higher) == len(variables_in(form))
