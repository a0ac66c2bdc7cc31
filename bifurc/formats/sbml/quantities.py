"""What an SBML model says of each of its quantities, as trees with functions and local parameters written out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

from bifurc.errors import BifurcError, located, unknown
from bifurc.expressions.syntax import Call, Name, Node, Number, call, free_name
from bifurc.formats.importing import CLOCK, Function, Inliner, Reading, Scope, unsupported
from bifurc.formats.sbml.document import Element
from bifurc.formats.sbml.mathml import NOT_FINITE, OWN, children, tree_of


@dataclass
class Quantity:
    """A compartment, species, parameter, stoichiometry or reaction rate."""

    element: Element
    # The value that its attributes give, then what an initial assignment, an assignment rule or a rate rule gives.
    value: Node | None = None
    start: Node | None = None
    rule: Node | None = None
    rate: Node | None = None
    # For a species that formulas take as a concentration, its compartment.
    compartment: str | None = None

    @property
    def is_species(self) -> bool:
        return self.element.getElementName() in ("species", "specie")


def place_of(element: Element) -> AbstractContextManager[None]:
    return located(f"line {element.getLine()}, {element.getElementName()} {element.getId()}".strip())


class Quantities(Inliner):
    def __init__(self, model: Element, reading: Reading) -> None:
        super().__init__(dict(_functions(model)))
        self.model, self.reading = model, reading
        self.named: dict[str, Quantity] = {}
        # What each reaction adds to the amount of a species in unit time.
        self.flows: dict[str, list[Node]] = defaultdict(list)
        self.declare_all()
        local_names = Counter(local.getId() for reaction in model.getListOfReactions() for local in _locals(reaction))
        for reaction in model.getListOfReactions():
            with place_of(reaction):
                self.read_reaction(reaction, local_names)
        self.read_rules()
        for event in model.getListOfEvents():
            with place_of(event):
                reading.set_aside("events", "an event")

    def declare_all(self) -> None:
        model = self.model
        for compartment in model.getListOfCompartments():
            known = compartment.isSetSize() or model.getLevel() == 1
            self.declare(compartment, Number(compartment.getSize()) if known else None)
        for species in model.getListOfSpecies():
            self.declare_species(species)
        for parameter in model.getListOfParameters():
            self.declare(parameter, _value(parameter))
        for reaction in model.getListOfReactions():
            self.declare(reaction, None)
            for part in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
                if part.isSetId() and model.getLevel() > 2:
                    self.declare(part, Number(part.getStoichiometry()) if part.isSetStoichiometry() else None)

    def declare(self, element: Element, value: Node | None) -> Quantity:
        if element.getId() in self.named:
            with place_of(element):
                raise BifurcError("this id is declared twice. Rename one.")
        quantity = self.named[element.getId()] = Quantity(element, value)
        return quantity

    def declare_species(self, species: Element) -> None:
        with place_of(species):
            size, point = self.name(species.getCompartment()), self.is_point(species.getCompartment())
        as_amount = species.getHasOnlySubstanceUnits() or point
        value: Node | None = None
        if species.isSetInitialAmount():
            value = Number(amount := species.getInitialAmount())
            value = call("*", value, call("/", size)) if amount and not as_amount else value
        elif species.isSetInitialConcentration():
            value = Number(concentration := species.getInitialConcentration())
            value = call("*", value, size) if concentration and as_amount and not point else value
        self.declare(species, value).compartment = None if as_amount else species.getCompartment()

    def is_point(self, name: str) -> bool:
        """Whether a compartment has no dimensions and no size, so that there is no concentration in it."""
        compartment = self.model.getCompartment(name)
        if compartment is None:
            raise BifurcError(f"{name} is not a compartment. Put the species in one.")
        sized = compartment.isSetSize() or self.model.getRule(name) or self.model.getInitialAssignment(name)
        return bool(compartment.getSpatialDimensionsAsDouble() == 0 and not sized)

    def read_reaction(self, reaction: Element, local_names: Counter[str]) -> None:
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported("a fast reaction", "Give it a large rate constant instead.")
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise unsupported("a reaction with no kinetic law", "Give it a rate.")
        scope: dict[str, tuple[Node, Scope]] = {}
        for local in _locals(reaction):
            name = local.getId()
            if local_names[name] > 1 or name in self.named:
                name = free_name(f"{reaction.getId()}_{name}", self.named)
            self.named[name] = Quantity(local, _value(local))
            scope[local.getId()] = Name(name), {}
        self.named[reaction.getId()].rule = self(tree_of(law.getMath()), scope)
        for parts, consumed in ((reaction.getListOfReactants(), True), (reaction.getListOfProducts(), False)):
            for part in parts:
                self.name(part.getSpecies())
                count, rate = self.stoichiometry(part), Name(reaction.getId())
                flow = rate if count == Number(1) else call("*", count, rate)
                self.flows[part.getSpecies()].append(call("-", flow) if consumed else flow)

    def stoichiometry(self, part: Element) -> Node:
        if part.isSetStoichiometryMath():
            return self(tree_of(part.getStoichiometryMath().getMath()), {})
        if part.isSetId() and self.model.getLevel() > 2:
            return Name(part.getId())
        if not part.isSetStoichiometry() and self.model.getLevel() > 2:
            raise BifurcError(f"the stoichiometry of {part.getSpecies()} is not given. Set it.")
        return Number(part.getStoichiometry() / part.getDenominator())

    def read_rules(self) -> None:
        """A rule with no formula, which level 3 allows, has no effect."""
        for rule in (*self.model.getListOfInitialAssignments(), *self.model.getListOfRules()):
            initial = rule.getElementName() == "initialAssignment"
            with place_of(rule):
                if not rule.isSetMath():
                    continue
                if not initial and rule.isAlgebraic():
                    self.reading.set_aside("algebraic", "an algebraic rule")
                    continue
                name = rule.getSymbol() if initial else rule.getVariable()
                self.name(name)
                quantity, tree = self.named[name], self(tree_of(rule.getMath()), {})
                if (quantity.start if initial else quantity.rule or quantity.rate) is not None:
                    raise BifurcError(f"{name} has two rules. Remove one.")
                setattr(quantity, "start" if initial else "rate" if rule.isRate() else "rule", tree)

    def name(self, name: str) -> Node:
        if name not in self.named and name != CLOCK.name:
            raise unknown("id", name, self.named, "Declare it as a parameter, a species or a compartment.")
        return Name(name)

    def built_in(self, node: Call, scope: Scope) -> Node:
        if node == NOT_FINITE:
            raise unsupported("infinity or NaN", "Put a finite number in its place.")
        if node.function.endswith(OWN):
            raise unknown("function", node.function, self.functions, "Add its definition.")
        if node.function == "delay":
            return self.reading.past(self(node.arguments[0], scope), lambda: self(node.arguments[1], scope))
        return super().built_in(node, scope)


def _functions(model: Element) -> Iterator[tuple[str, Function]]:
    for definition in model.getListOfFunctionDefinitions():
        if definition.getBody() is not None:
            with place_of(definition):
                arguments = tuple(argument.getName() for argument in children(definition.getMath())[:-1])
                function = Function(arguments, tree_of(definition.getBody()))
            # Before SBML had rateOf, programs agreed to write it as a function that is NaN, with this annotation.
            if function.body == NOT_FINITE and "/wiki/Derivative" in definition.getAnnotationString() and arguments:
                function = Function(arguments, call("rateOf", Name(arguments[0])))
            yield definition.getId() + OWN, function


def _locals(reaction: Element) -> list[Element]:
    law = reaction.getKineticLaw()
    return [] if law is None else [law.getParameter(index) for index in range(law.getNumParameters())]


def _value(parameter: Element) -> Node | None:
    return Number(parameter.getValue()) if parameter.isSetValue() else None
