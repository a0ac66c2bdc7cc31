"""A model's compiled rates, as kernels see them."""

from typing import NamedTuple

from bifurc.numerics.kernel import Indices, Matrix, Vector, call, inlined


class Field(NamedTuple):
    """A vector field whose `free` inputs, the variables and then the varied parameters, are a point's coordinates."""

    function: int
    data: int
    inputs: Vector
    # The rates, then their derivatives.
    outputs: Vector
    free: Indices
    # One row for each derivative by a free input: its place in `outputs`, and its row and column in `jacobian`.
    entries: Indices
    jacobian: Matrix


@inlined
def evaluate(field: Field, point: Vector) -> None:
    """Fill `field.outputs` and `field.jacobian`."""
    for index in range(len(field.free)):
        field.inputs[field.free[index]] = point[index]
    call(field.function, (field.outputs, field.inputs, field.data))
    for k in range(len(field.entries)):
        field.jacobian[field.entries[k, 1], field.entries[k, 2]] = field.outputs[field.entries[k, 0]]
