"""What is proved of a diagram, in words."""

import re
from collections.abc import Iterator, Sequence

from bifurc.analysis.diagram.parts import Proof, Threshold
from bifurc.analysis.diagram.result import Diagram
from bifurc.tables import Table

COMPLETE = "Proved: the range holds no other branch of equilibria{within}, and no other threshold of one."
# A longer polynomial is only described. The JSON has it.
LONGEST = 150


def proof_tables(diagram: Diagram, proof: Proof) -> Iterator[Table]:
    rows = [(f"{one.parameter} = {one.value:.9g}", proved_value(one)) for one in diagram.thresholds if not one.of_cycle]
    if rows:
        yield Table("", ("threshold", "proved to be"), rows)
    yield Table(verdict(diagram, proof))


def verdict(diagram: Diagram, proof: Proof) -> str:
    if not proof.complete:
        return f"That nothing is missing is not proved, since {proof.reason}."
    model = diagram.model
    return COMPLETE.format(
        within=" within the bounds" if model.bounds else " with no negative part" * model.nonnegative
    )


def proved_value(threshold: Threshold) -> str:
    if threshold.closed_form:
        return re.sub(r"\*?sqrt\((\d+)\)", r"√\1", threshold.closed_form)
    if threshold.enclosure is None:
        return "open"
    place = "between {!r} and {!r}".format(*threshold.enclosure)
    if not threshold.polynomial:
        return place
    text, degree = _polynomial(threshold.polynomial, threshold.parameter), len(threshold.polynomial) - 1
    return f"the root of {text if len(text) <= LONGEST else f'a polynomial of degree {degree}'} {place}"


def _polynomial(numbers: Sequence[str], name: str) -> str:
    powers = ["", f" {name}", *(f" {name}^{power}" for power in range(2, len(numbers)))][::-1]
    terms = [number + power for number, power in zip(numbers, powers, strict=True) if number != "0"]
    return " + ".join(re.sub(r"^(-?)1 ", r"\1", term) for term in terms).replace("+ -", "- ")
