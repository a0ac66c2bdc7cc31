"""Discrete models from print, whose thresholds are known in closed form."""

import bifurc


def discrete(equations, parameters, nonnegative=True, **more):
    return bifurc.Model(equations, parameters, time="discrete", nonnegative=nonnegative, **more)


LOGISTIC = discrete({"x": "r*x*(1 - x)"}, {"r": 2})
HASSELL = discrete({"x": "r*x/(1 + a*x)^b"}, {"r": 5, "a": 2, "b": 3.5})
# A fold at a = -(1 - b)^2/4, a doubling at a = 3(1 - b)^2/4, and multipliers whose product is -b.
HENON = discrete({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 0.3, "b": 0.3}, nonnegative=False)
# The interior has the trace 2 - a/b and the determinant a(1 - 2/b).
MAYNARD_SMITH = discrete({"x": "a*x*(1 - x) - x*y", "y": "b*x*y"}, {"a": 2, "b": 3.2})
SIS = discrete(
    {"S": "S - beta*S*I/N + g*I", "I": "I + beta*S*I/N - g*I"},
    {"beta": 0.8, "g": 0.3, "N": 100},
    initial={"S": "N - 1", "I": 1},
)
LESLIE = discrete({"J": "f*A/(1 + c*A)", "A": "s*J + p*A"}, {"f": 3, "c": 0.1, "s": 0.5, "p": 0.4})
LESLIE_GOWER = discrete(
    {"x": "b1*x/(1 + x + c1*y)", "y": "b2*y/(1 + c2*x + y)"}, {"b1": 2, "b2": 3, "c1": 0.3, "c2": 0.4}
)
# With a delay of two steps, by Levin and May, the fixed point is stable until r - 1 = 2 cos(2 pi/5).
DELAYED_TWICE = discrete({"x": "r*x*(1 - z)", "y": "x", "z": "y"}, {"r": 1.5})
