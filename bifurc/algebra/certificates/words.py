"""A proof in words and formulas. The formulas are in the language of model files."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from flint import fmpq

from bifurc.algebra.certificates.check.lasalle import scale_of
from bifurc.algebra.certificates.check.plane import equilibria_in
from bifurc.algebra.certificates.check.proof import after
from bifurc.algebra.certificates.numbers import Ball, constant_term, terms, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Bound, Extinction, Lyapunov, Plane, Relaxation, Slack, Step
from bifurc.algebra.rational import Polynomial, Ratio
from bifurc.expressions.syntax import free_name

# A number is printed exactly if that takes no more characters than this, and else to so many digits.
LONGEST_EXACT, DIGITS = 13, 7
ENDING = "all solutions tend to it."
ROUNDED = f"Long and irrational numbers are printed to {DIGITS} digits. The check used their exact values."


class Writer:
    def __init__(self, names: Sequence[str], first: Region) -> None:
        self.names, self.first, self.field, self.rounded = names, first, first.field, False
        # Names for the functions of a proof that are none of the model's.
        self.w, self.v, self.b, self.h = (free_name(letter, names) for letter in "WVBh")

    def lines(self, steps: Sequence[Step]) -> list[str]:
        """One for each step of the argument. The steps have passed the checker."""
        found, region = list(self._opening()), self.first
        for step in steps:
            found += self._step(region, step)
            region = after(region, [step]) if isinstance(step, Bound | Extinction) else region
        return found

    def _opening(self) -> Iterator[str]:
        if self.first.nonnegative:
            yield "Positive starts stay positive, since every loss of a variable is in proportion to it."
        tied = [(x, image) for x, image in zip(self.first.variables, self.first.images, strict=True) if x != image]
        if tied:
            equations = ", ".join(f"{self.polynomial(x)} = {self.polynomial(image)}" for x, image in tied)
            yield f"Only starts with the model's conserved totals are meant, so {equations} at all times."

    def _step(self, region: Region, step: Step) -> Iterator[str]:
        match step:
            case Bound():
                yield self._bound(step)
            case Extinction():
                members = [self.names[index] for index in sorted(variables_in(step.form))]
                name, opening = self._named(step.form)
                rate = self._sum([self._product(-step.decay, [name])])
                yield (
                    f"{opening}{name}' <= {rate}{self._by(step.slack)}. So {', '.join(members)} "
                    f"{'die out, and count' if members[1:] else 'dies out, and counts'} as 0 from here on."
                )
            case Lyapunov():
                yield from self._lyapunov(step)
            case Relaxation():
                yield self._what_is_left(region) + f"The only bounded orbit is the equilibrium, so {ENDING}"
            case Plane():
                yield from self._plane(region, step)

    def _what_is_left(self, region: Region) -> str:
        """The equations of the free variables, if some are not free."""
        if len(region.free) == len(self.names):
            return ""
        if not region.free:
            return "No variable is left free. "
        rates = []
        for index in region.free:
            rate = Ratio.of(region.restricted(region.rates[index].top), region.restricted(region.rates[index].bottom))
            unit = constant_term(rate.bottom) or 1
            quotient = f"{self._factor(rate.top / unit)}/{self._factor(rate.bottom / unit)}"
            rates.append(f"{self.names[index]}' = {self.polynomial(rate.top) if rate.bottom.is_one() else quotient}")
        return f"What is left is {', '.join(rates)}. "

    def _named(self, form: Polynomial) -> tuple[str, str]:
        text = self.polynomial(form)
        return (text, "") if text in self.names else (self.w, f"For {self.w} = {text}, ")

    def _bound(self, step: Bound) -> str:
        sign, relation = (1, "<=") if step.form.leading_coefficient() > 0 else (-1, ">=")
        name, opening = self._named(sign * step.form)
        right = self._sum([self.number(sign * step.supply)] * bool(step.supply) + [self._product(-step.decay, [name])])
        left, limit = f"{name}'" + f"/{name}" * step.per_head, self.number(sign * step.limit)
        inequality = f"{left} {relation} {right}{self._by(step.slack)}"
        if step.excess in step.slack.factors:
            inequality = f"Wherever {name} >= {limit}, {inequality}"
        return f"{opening}{inequality}. So in the end {name} {relation} {limit}."

    def _by(self, slack: Slack) -> str:
        return f", since the difference is {self._slack(slack)}" if slack.terms else ", with equality"

    def _lyapunov(self, step: Lyapunov) -> Iterator[str]:
        self.field, h = step.field, self.h
        parts = []
        for index, weight in step.volterra.items():
            ratio = f"{h}({self.names[index]}/{self._factor(step.point[index])})"
            parts.append(self._product(self.field.reduced(weight * step.point[index]), [ratio]))
        parts += [self._product(weight, [self._power(base, power)]) for weight, base, power in step.powers]
        volterra = f", with Volterra's {h}(u) = u - 1 - log(u) >= 0" * bool(step.volterra or step.means)
        yield f"Let {self.v} = {self._sum(parts)}{volterra}."
        losses = [self._slack(step.slack)] * bool(step.slack.terms)
        for mean in step.means:
            top = [self._power(factor, power) for factor, power in mean.powers if power > 0]
            bottom = "".join(f"/{self._power(factor, -power)}" for factor, power in mean.powers if power < 0)
            above = self._product(scale_of(self.field, step.point, mean.powers), top)
            losses.append(self._product(mean.weight, [f"{h}({above}{bottom})"]))
        yield f"Then -{self.v}' = {self._sum(losses)}, in which no term is negative."
        yield f"The equilibrium is the only orbit along which they all vanish, so by LaSalle's principle {ENDING}"

    def _plane(self, region: Region, step: Plane) -> Iterator[str]:
        others = [self._repelling(region, point, growing) for point, growing in equilibria_in(region) if growing]
        if others:
            rest = f"No positive start tends to another equilibrium within these bounds: {'; '.join(others)}."
        else:
            rest = "There is no other equilibrium within these bounds."
        yield self._what_is_left(region) + rest
        if len(region.free) == 1:
            yield "On a line every bounded solution tends to an equilibrium, and so to this one."
            return
        if step.slack is None:
            yield "No orbit is closed, since no equilibrium lies off the boundary for it to surround."
        else:
            function = "*".join(self._power(factor, power) for factor, power in step.powers) or "1"
            yield (
                f"With Dulac's function {self.b} = {function} and the rates f, -div({self.b}*f)/{self.b} = "
                f"{self._slack(step.slack)}. No term is negative, so no orbit is closed."
            )
        boundary = " and the boundary is no loop of orbits" * region.nonnegative
        yield f"The equilibrium is a sink{boundary}, so by Poincaré and Bendixson's theorem {ENDING}"

    def _repelling(self, region: Region, point: Sequence[Ball], growing: Sequence[int]) -> str:
        values = " and ".join(f"{self.names[index]} = {self._rounded(float(point[index]))}" for index in region.free)
        invaders = " and ".join(self.names[index] for index in growing)
        return f"{invaders} {'grow' if growing[1:] else 'grows'} near {values}"

    def _slack(self, slack: Slack) -> str:
        # The denominator is shown as its factors, as the model has them, and its constant goes into the weights.
        constant, divisors = slack.denominator.factor()
        for place, (divisor, power) in enumerate(divisors):
            unit = constant_term(divisor) or divisor.leading_coefficient()
            divisors[place], constant = (divisor / unit, power), constant * unit**power
        groups: dict[str, list[str]] = {}
        for term in slack.terms:
            unit = term.base.leading_coefficient()
            above = Counter(self._factor(factor) for factor in term.factors)
            if variables_in(term.base):
                above[self._factor(term.base / unit)] += 2
            below = Counter({self._factor(divisor): int(power) for divisor, power in divisors})
            top = self._product(self.field.reduced(term.weight * unit**2 / constant), _powers(above - below))
            groups.setdefault("".join(f"/{text}" for text in _powers(below - above)), []).append(top)
        return self._sum(
            f"({self._sum(parts)}){below}" if below and parts[1:] else self._sum(parts) + below
            for below, parts in groups.items()
        )

    def _power(self, base: Polynomial, power: int | fmpq) -> str:
        exponent = self.number(fmpq(power))
        return self._factor(base) + ("" if power == 1 else f"^{exponent}" if exponent.isdigit() else f"^({exponent})")

    def _factor(self, polynomial: Polynomial) -> str:
        text = self.polynomial(polynomial)
        return f"({text})" if any(sign in text for sign in " */") else text

    def polynomial(self, polynomial: Polynomial) -> str:
        if polynomial.degrees()[-1] > 0:
            coefficients = {monomial: self._rounded(value) for monomial, value in self.field.floats(polynomial).items()}
        else:
            coefficients = {monomial: self.number(value) for monomial, value in terms(polynomial)}
        parts = []
        for monomial, number in coefficients.items():
            powers = zip(self.names, monomial, strict=True)
            parts.append(_times(number, [name + f"^{power}" * (power > 1) for name, power in powers if power]))
        return self._sum(sorted(parts, key=lambda part: part.startswith("-")))

    def _product(self, weight: Polynomial | fmpq, factors: Sequence[str]) -> str:
        return _times(self.polynomial(weight * self.first.one), factors)

    def _sum(self, parts: Iterable[str]) -> str:
        return " + ".join(parts).replace("+ -", "- ") or "0"

    def number(self, value: fmpq) -> str:
        short = f"{float(value):.{LONGEST_EXACT}g}"
        exact = [short] * (fmpq(*Decimal(short).as_integer_ratio()) == value)
        exact += [str(value)] if value.height_bits() < 4 * LONGEST_EXACT else []
        return next((text for text in exact if len(text) <= LONGEST_EXACT), None) or self._rounded(float(value))

    def _rounded(self, value: float) -> str:
        text = f"{value:.{DIGITS}g}"
        self.rounded |= float(text) != value
        return text


def _powers(counts: Counter[str]) -> list[str]:
    return [text + f"^{count}" * (count > 1) for text, count in counts.items()]


def _times(number: str, factors: Sequence[str]) -> str:
    if factors and number in ("1", "-1"):
        return number[:-1] + "*".join(factors)
    return "*".join([number, *factors])
