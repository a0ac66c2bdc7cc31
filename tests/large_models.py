"""Models of any size whose thresholds are known. The tests and a benchmark share them."""

import numpy as np

import bifurc


def _second_difference(name, index, count, edge):
    left, right = (f"{name}{k}" if 0 <= k < count else edge for k in (index - 1, index + 1))
    return f"{(count + 1) ** 2}*({left} - 2*{name}{index} + {right})"


def bratu(size):
    """u'' + p*exp(u) = 0 with u = 0 at both ends. As the grid grows finer its fold tends to p = 3.513830719."""
    equations = {f"u{i}": f"{_second_difference('u', i, size, '0')} + p*exp(u{i})" for i in range(size)}
    return bifurc.Model(equations, {"p": 1}), (0.5, 4)


def brusselator(size):
    """On a line, with the uniform state held at both ends. Mode k has a Hopf point at p = 5 + 0.012*its eigenvalue."""
    cells, equations = size // 2, {}
    for i in range(cells):
        equations[f"u{i}"] = f"0.008*{_second_difference('u', i, cells, '2')} + 2 - (p + 1)*u{i} + u{i}^2*v{i}"
        equations[f"v{i}"] = f"0.004*{_second_difference('v', i, cells, 'p/2')} + p*u{i} - u{i}^2*v{i}"
    return bifurc.Model(equations, {"p": 4}), (4, 6)


def brusselator_hopf_points(size):
    cells = size // 2
    modes = (2 * (cells + 1) * np.sin(np.arange(1, cells + 1) * np.pi / (2 * (cells + 1)))) ** 2
    return [value for value in 5 + 0.012 * modes if value < 6]


def community(size):
    """Weak, even competition. Species i joins the stable state at a value that `community_invasions` gives."""
    total = " + ".join(f"x{i}" for i in range(size))
    equations = {f"x{i}": f"x{i}*(p - {i / size} - x{i} - {1 / size}*crowd)" for i in range(size)}
    return bifurc.Model(equations, {"p": 1}, definitions={"crowd": total}, nonnegative=True), (-0.1, 2)


def community_invasions(size):
    return [i / size + i * (i + 1) / (2 * size**2) for i in range(size)]


def patches(size):
    """An SIS epidemic in a ring of unlike patches."""
    count, equations = size // 2, {}
    for i in range(count):
        left, right, infection = (i - 1) % count, (i + 1) % count, f"p*{1 + np.sin(i) / 2}*S{i}*I{i}"
        equations[f"S{i}"] = f"0.1*(1 - S{i}) - {infection} + 0.9*I{i} + 0.2*(S{left} - 2*S{i} + S{right})"
        equations[f"I{i}"] = f"{infection} - I{i} + 0.2*(I{left} - 2*I{i} + I{right})"
    return bifurc.Model(equations, {"p": 1}, nonnegative=True), (0.1, 3)


def patches_invasion(size):
    """One over the spectral radius of the next-generation matrix."""
    eye = np.eye(size // 2)
    losses = 1.4 * eye - 0.2 * (np.roll(eye, 1, axis=0) + np.roll(eye, -1, axis=0))
    return 1 / np.abs(np.linalg.eigvals(np.diag(1 + np.sin(np.arange(size // 2)) / 2) @ np.linalg.inv(losses))).max()
