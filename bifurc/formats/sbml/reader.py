"""An SBML model as a `Model`: which quantities are variables, parameters and definitions."""

import math
from dataclasses import replace

from bifurc.errors import BifurcError, first_few
from bifurc.expressions.equations import constant
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import (
    Name,
    Node,
    Number,
    added,
    at_rest,
    call,
    free_name,
    has_delay,
    is_call,
    multiplied,
    names_in,
    rewrite,
    substitute,
)
from bifurc.formats.importing import CLOCK, Parts, Reading, dependents, unsupported
from bifurc.formats.sbml.document import read_document
from bifurc.formats.sbml.quantities import Quantities, Quantity, place_of
from bifurc.model.model import Model
from bifurc.model.variants import as_nonnegative, with_bounds

_NAMED = 5


def read_sbml(text: str, name: str, reading: Reading) -> Model:
    document = read_document(text)
    source = document.getModel()
    builder = Builder(Quantities(source, reading))
    model = builder.parts.model(reading, name, source.getName())
    start, ids = model.initial, dict(zip(model.variables, builder.parts.equations, strict=True))
    species = [variable for variable, key in ids.items() if key in builder.named and builder.named[key].is_species]
    if negative := [variable for variable in species if start.get(variable, 0) < 0]:
        reading.notices.append(f"species that start below zero are not kept nonnegative: {', '.join(negative)}.")
    bounds = {variable: (0.0, math.inf) for variable in species if variable not in negative}
    return as_nonnegative(model) if len(bounds) == len(model.variables) else with_bounds(model, bounds)


class Builder:
    def __init__(self, quantities: Quantities) -> None:
        self.source, self.named, self.flows = quantities.model, quantities.named, quantities.flows
        self.reading, self.notices = quantities.reading, quantities.reading.notices
        self.parts = Parts()
        # The names that are made for a quantity's amount, its rate and its initial value, where a formula needs one.
        self.amounts: dict[str, str] = {}
        self.rates: dict[str, str] = {}
        self.starts: dict[str, str] = {}
        self.pending: list[str] = []
        self.settle_missing_values()
        self.find_changing()
        for name, quantity in list(self.named.items()):
            if quantity.compartment in self.changing and not (quantity.rule or quantity.rate):
                self.count_as_amount(name, quantity)
        for name, quantity in self.named.items():
            if self.has_equation(name) and not quantity.rate:
                quantity.rate = self.reaction_rate(name, quantity)
        self.find_changing()
        self.write_out_rates()
        self.find_changing()
        # Before the start SBML has rules and initial assignments hold, so what they make of time has a history.
        before = {name: tree for name, quantity in self.named.items() if (tree := quantity.rule or quantity.start)}
        self.timed = dependents([CLOCK.name], before)
        self.add_all()
        self.note_histories()

    def note_histories(self) -> None:
        """bifurc's history is the initial state, and a rate is its formula at that state."""
        trees = (*self.parts.equations.values(), *self.parts.definitions.values())
        names = [name for name, quantity in self.named.items() if quantity.start and name in self.timed]
        names += [f"rateOf({name})" for name in self.rates]
        if names and any(map(has_delay, trees)):
            self.notices.append(
                f"before t = 0 SBML gives {first_few(names, _NAMED)} another history than bifurc, which takes the "
                "initial state. A simulation may differ, but equilibria and thresholds do not."
            )

    def add_all(self) -> None:
        for name, quantity in self.named.items():
            with place_of(quantity.element):
                self.add(name, quantity)
        while self.pending:
            name = self.pending.pop()
            with place_of(self.named[name].element):
                self.parts.definitions[self.starts[name]] = self.initial_value(self.named[name])
        self.follow_sizes()
        if not self.parts.equations:
            clock = free_name("time", self.named)
            self.parts.equations[clock], self.parts.initial[clock] = Number(1), Number(0)
            self.notices.append(f"no reaction or rate rule changes anything, so the only variable is '{clock}'.")

    def has_equation(self, name: str) -> bool:
        quantity = self.named[name]
        if quantity.rate or quantity.rule or not quantity.is_species:
            return quantity.rate is not None
        return name in self.flows and not (quantity.element.getBoundaryCondition() or quantity.element.getConstant())

    def settle_missing_values(self) -> None:
        """Drop what has no value and no use. A compartment with no size has size 1, as in common simulators."""
        trees = [tree for q in self.named.values() for tree in (q.value, q.start, q.rule, q.rate) if tree]
        used = {name for tree in (*trees, *map(added, self.flows.values())) for name in names_in(tree)}
        used |= {quantity.compartment or "" for quantity in self.named.values()}
        for name, quantity in list(self.named.items()):
            if isinstance(quantity.value, Number) and not math.isfinite(quantity.value.value):
                quantity.value = None
            if quantity.value or quantity.start or quantity.rule or self.has_equation(name):
                continue
            if name not in used:
                del self.named[name]
            elif quantity.element.getElementName() == "compartment":
                quantity.value = Number(1)
                self.notices.append(f"the compartment {name} has no size, and is given size 1.")

    def find_changing(self) -> None:
        """Time, the variables, and all that assignment rules make depend on them."""
        rules = {name: quantity.rule for name, quantity in self.named.items() if quantity.rule}
        self.changing = dependents([CLOCK.name, *filter(self.has_equation, self.named)], rules)

    def count_as_amount(self, name: str, species: Quantity) -> None:
        """In a compartment that changes size it is the amount that reactions change, or that stays constant."""
        amount, size = free_name(f"{name}_amount", self.named), Name(str(species.compartment))
        self.amounts[name], start = amount, species.start or species.value
        self.named[amount] = Quantity(species.element, start=start and call("*", start, size))
        if species.element.isSetInitialAmount() and not species.start:
            self.named[amount] = Quantity(species.element, Number(species.element.getInitialAmount()))
        if name in self.flows:
            self.flows[amount] = self.flows.pop(name)
        species.rule = call("*", Name(amount), call("/", size))

    def reaction_rate(self, name: str, species: Quantity) -> Node:
        factors = [added(self.flows[name])]
        if conversion := species.element.getConversionFactor() or self.source.getConversionFactor():
            factors.append(Name(conversion))
        if species.compartment:
            factors.append(call("/", Name(species.compartment)))
        return multiplied(factors)

    def add(self, name: str, quantity: Quantity) -> None:
        parts = self.parts
        if quantity.rule:
            parts.definitions[name] = quantity.rule
        elif quantity.rate:
            parts.equations[name] = quantity.rate
            if quantity.start or quantity.value:
                parts.initial[name] = self.initial_value(quantity)
            else:
                self.notices.append(f"{name} has no initial value, so a simulation starts it at 0.")
        else:
            # A constant species is a parameter in the units that formulas use, even if the file gives it in the others.
            if given := quantity.value:
                given = substitute(given, {key: self.given_value(key) or Name(key) for key in names_in(given)})
            value = self.initial_value(replace(quantity, value=given))
            if names_in(value):
                parts.definitions[name] = value
            else:
                parts.parameters[name] = value.value if isinstance(value, Number) else constant(to_text(value))
        if (title := quantity.element.getName()) not in ("", name):
            parts.descriptions[name] = title

    def follow_sizes(self) -> None:
        """A constant species that is given as an amount keeps that amount when its compartment is resized.

        Its parameter is its concentration at the file's size, and formulas get the diluted one. Likewise in reverse.
        """
        parts, resized, followers = self.parts, {}, {}
        for name, species in self.named.items():
            if not species.is_species or name not in parts.parameters or species.start or not species.value:
                continue
            for compartment in names_in(species.value):
                if size := parts.parameters.get(compartment):
                    growth = call("*", Name(compartment), call("/", Number(size)))
                    kind, factor = ("concentration", call("/", growth)) if species.compartment else ("amount", growth)
                    follower = free_name(f"{name}_{kind}", self.named)
                    resized[name], followers[follower] = Name(follower), call("*", Name(name), factor)
                    parts.descriptions[follower] = f"the {kind} of {name}, which is {name} at {compartment} = {size:g}"
        for trees in (parts.equations, parts.definitions, parts.initial):
            trees.update({name: substitute(tree, resized) for name, tree in trees.items()})
        parts.definitions |= followers

    def initial_value(self, quantity: Quantity) -> Node:
        """The value at time zero, in terms of the parameters."""
        tree = quantity.rule or quantity.start or quantity.value
        if tree is None:
            raise BifurcError("it has no finite value. Give it one, or an initial assignment.")
        if has_delay(tree) and not self.timed.isdisjoint(names_in(tree)):
            self.reading.set_aside("delays", "a delay in an initial value that depends on time")
        tree = at_rest(tree)
        return substitute(tree, {name: self.at_start(name) for name in names_in(tree) if name in self.changing})

    def at_start(self, name: str) -> Node:
        if name == CLOCK.name:
            return Number(0)
        if value := self.given_value(name):
            return value
        if name not in self.starts:
            self.starts[name] = free_name(f"{name}_initial", self.named)
            self.pending.append(name)
        return Name(self.starts[name])

    def given_value(self, name: str) -> Number | None:
        quantity = self.named[name]
        return quantity.value if isinstance(quantity.value, Number) and not (quantity.start or quantity.rule) else None

    def write_out_rates(self) -> None:
        """Put a rate in place of each rateOf."""

        def rule(node: Node) -> Node:
            return self.rate_of(node.arguments[0]) if is_call(node, "rateOf") else node

        for q in list(self.named.values()):
            with place_of(q.element):
                q.start, q.rule, q.rate = (tree and rewrite(tree, rule) for tree in (q.start, q.rule, q.rate))
        for name, holder in self.rates.items():
            self.named[holder].rule = self.named[name].rate

    def rate_of(self, target: Node) -> Node:
        if not isinstance(target, Name) or target.name not in self.named:
            raise unsupported("rateOf of a formula", "Apply it to one id.")
        name, quantity = target.name, self.named[target.name]
        if quantity.rate:
            if name not in self.rates:
                self.rates[name] = free_name(f"{name}_rate", self.named)
                self.named[self.rates[name]] = Quantity(quantity.element)
            return Name(self.rates[name])
        if name in self.amounts:
            size = Name(str(quantity.compartment))
            dilution = call("-", call("*", target, self.rate_of(size)))
            return call("*", call("+", self.rate_of(Name(self.amounts[name])), dilution), call("/", size))
        if name in self.changing:
            raise unsupported(f"rateOf({name}), where an assignment rule sets {name}", "Write the rate out.")
        return Number(0)
