"""The identity behind every inequality: a quotient of polynomials equals a sum that is plainly not negative."""

import math

from bifurc.algebra.certificates.check.domain import is_positive
from bifurc.algebra.certificates.numbers import require
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Slack
from bifurc.algebra.rational import Ratio


def check_slack(region: Region, quantity: Ratio, slack: Slack) -> None:
    """That `quantity` equals the slack on the region."""
    require(is_positive(region, slack.denominator), "a denominator is not positive")
    require(is_positive(region, quantity.bottom), "a denominator is not positive")
    require(not region.restricted(slack.denominator * quantity.bottom).is_zero(), "a denominator is zero")
    total = 0 * region.one
    for term in slack.terms:
        require(region.field.is_positive(term.weight), "a weight is not positive")
        require(all(factor in region.inequalities for factor in term.factors), "a factor has no known sign")
        total += math.prod(term.factors, start=term.weight * term.base**2)
    difference = quantity.top * slack.denominator - total * quantity.bottom
    require(region.restricted(difference).is_zero(), "an identity does not hold")
