"""A model's compiled form."""

import math

import bifurc
from bifurc.model.compiled import CompiledModel

SIR = bifurc.Model(
    {"S": "-b*S*I + g*I", "I": "b*S*I - g*I", "T": "sin(t) - T"},
    {"b": 2, "g": 0.5},
    nonnegative=True,
    bounds={"T": (-1, 3)},
)


def test_models_that_differ_in_their_values_share_their_equations():
    first, second = CompiledModel(SIR), CompiledModel(SIR.with_parameters(b=3))
    assert first.equations is second.equations
    assert second.inputs().tolist() == [0, 0, 0, 3, 0.5, 0]


def test_inputs_take_a_column_for_each_change():
    assert CompiledModel(SIR).inputs({"g": [1, 2], "t": 7}, (2,)).tolist() == [[0, 0, 0, 2, 1, 7], [0, 0, 0, 2, 2, 7]]


def test_bounds_and_laws():
    compiled = CompiledModel(SIR)
    assert compiled.bounds.tolist() == [[0, 0, 0], [math.inf, math.inf, 3]]
    assert [dict(law.weights) for law in compiled.laws()] == [{0: 1, 1: 1}]
