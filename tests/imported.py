"""Helpers for the tests of readers and writers."""

from bifurc.model.compiled import CompiledModel


def rates(model, state=None, time=0.0):
    """The right-hand side by variable, at the model's initial state with `state` on top."""
    parsed = CompiledModel(model).equations
    values = {"t": time, **model.parameters, **model.initial, **(state or {})}
    found = parsed.evaluator(parsed.rates)([values[name] for name in parsed.inputs])
    return dict(zip(model.variables, found.tolist(), strict=True))


def value(model, text):
    """A formula in the model's names, at its initial state."""
    parsed, values = CompiledModel(model).equations, {"t": 0, **model.parameters, **model.initial}
    return parsed.evaluator([parsed.expression(text)])([values[name] for name in parsed.inputs])[0]
