"""Models from print whose global behaviour is a known theorem. The tests of proofs share them."""

import numpy as np

import bifurc


def ode(nonnegative=True, initial=None, **rates):
    return bifurc.Model(rates, {}, nonnegative=nonnegative, initial=initial or {})


def rates_of(model):
    """For scipy, by Python's own arithmetic on the text of the equations."""
    codes = [compile(text.replace("^", "**"), "rate", "eval") for text in model.equations.values()]

    def rates(time, state):
        names = {**model.parameters, **dict(zip(model.variables, state, strict=True))}
        return np.array([eval(code, names) for code in codes])

    return rates


def seir(beta):
    """R0 = beta/0.132, and at the endemic state S = 1/R0 (Korobeinikov)."""
    return ode(S=f"0.02 - {beta}*S*I - 0.02*S", E=f"{beta}*S*I - 0.22*E", I="0.2*E - 0.12*I", R="0.1*I - 0.02*R")


def closed_sirs(beta):
    """R0 = beta/0.12, and at the endemic state S = 1000/R0."""
    infection = f"{beta}*S*I/(S + I + R)"
    start = {"S": 990, "I": 10, "R": 0}
    return ode(S=f"0.05*R - {infection}", I=f"{infection} - 0.12*I", R="0.12*I - 0.05*R", initial=start)


def ross_macdonald(bites):
    """R0 = bites^2/0.02."""
    return ode(x=f"{bites}*y*(1 - x) - 0.1*x", y=f"{bites}*x*(1 - y) - 0.2*y")


def rosenzweig_macarthur(capacity):
    """The predator invades at 2/19, and the interior state attracts all up to the Hopf point at 4/19 + 1/3 (Cheng)."""
    return ode(N=f"N*(1 - N/{capacity}) - 5*N*P/(1 + 3*N)", P="5*N*P/(1 + 3*N) - 0.4*P")


def competition(on_x, on_y):
    """A species persists if the effect on it is below 1. If neither is, the start decides."""
    return ode(x=f"x*(1 - x - {on_x}*y)", y=f"0.7*y*(1 - y - {on_y}*x)")


def lorenz(r):
    return ode(False, x="10*(y - x)", y=f"{r}*x - y - x*z", z="x*y - 8/3*z")


def rings(inner, outer):
    """A stable origin inside an unstable cycle and a stable one, at these squares of the radius."""
    growth = f"({inner} - x^2 - y^2)*(x^2 + y^2 - {outer})"
    return ode(False, x=f"x*{growth} - y", y=f"y*{growth} + x")
