"""A line or a surface of equilibria is told from a multiple root, along a parameter and at one value of it."""

import pytest

import bifurc

CONTINUA = {
    "straight": {"x": "a*(y - x)*x", "y": "(y - x)*y^2"},
    "circle": {"x": "x^2 + y^2 - 1", "y": "a*(x^2 + y^2 - 1)*x"},
    "hyperbola": {"x": "x*(y - a)*z", "y": "(a - y)*y", "z": "1 - z*x"},
    "stiff": {"x": "1e6*(y - exp(x))*(1 + y^2)", "y": "a*(exp(x) - y)"},
    "beside a triple root": {"x": "x*(1 - x - y)", "y": "a*y*(1 - x - y)", "z": "-z^3"},
    "interval": {"x": "max(0, x - a) + min(0, x - 0.2)"},
}
ISOLATED = {
    "sevenfold": {"x": "-a*x^7"},
    "multiplied out": {"x": "a*(x^3 - 3*x^2 + 3*x - 1)", "y": "x - y"},
    "coupled": {"x": "y - x", "y": "x - y - a*x^5"},
    "double zero": {"x": "y", "y": "a*x^2 + x*y"},
    "no linear part": {"x": "x^2 - y^2", "y": "2*a*x*y"},
}


@pytest.mark.filterwarnings("ignore::bifurc.IncompleteWarning")
@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("name", [*CONTINUA, *ISOLATED])
def test_only_a_continuum_is_called_one(name, nonnegative):
    model = bifurc.Model((CONTINUA | ISOLATED)[name], {"a": 1.3}, nonnegative=nonnegative)
    for result in (bifurc.equilibria(model), bifurc.diagram(model, "a", (0.65, 2.6))):
        assert any("not isolated" in warning for warning in result.warnings) == (name in CONTINUA)
