"""Random systems whose two-parameter points are known without continuation: normal forms in disguise."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

import bifurc


class Case(NamedTuple):
    model: bifurc.Model
    ranges: dict[str, tuple[float, float]]
    # The kind and the two values of every point.
    expected: list[tuple[str, float, float]]


def compare(case, points):
    """The expected points that `points` lacks, and those that it has and should not."""
    extra, missed = [(point.kind, *point.values.values()) for point in points], []
    widths = np.ptp(list(case.ranges.values()), axis=1)
    for kind, *values in case.expected:
        allowed = 1e-9 * np.maximum(np.abs(values), widths / 100)
        match = next((f for f in extra if f[0] == kind and (np.abs(np.subtract(f[1:], values)) <= allowed).all()), None)
        if match:
            extra.remove(match)
        else:
            missed.append((kind, *values))
    return missed, extra


def _pair(growth, frequency, x, y):
    return {x: f"({growth})*{x} - {frequency}*{y}", y: f"{frequency}*{x} + ({growth})*{y}"}


# Each is the rates in the parameters m and n, and its points.
FORMS = {
    "cusp": ({"u": "m + n*u - u^3"}, [("cusp", 0, 0)]),
    "lips": ({"u": "m + (0.01 - n^2)*u - u^3"}, [("cusp", 0, -0.1), ("cusp", 0, 0.1)]),
    "bogdanov_takens": ({"u": "v", "v": "m + n*u + u^2 - u*v"}, [("bogdanov_takens", 0, 0)]),
    "bautin": (_pair("m + n*(u^2 + v^2) - (u^2 + v^2)^2", 1.3, "u", "v"), [("bautin", 0, 0)]),
    "zero_hopf": ({"u": "m + u^2 - v^2 - w^2", **_pair("n + u/4", 0.7, "v", "w")}, [("zero_hopf", 0, 0)]),
    "hopf_hopf": (
        _pair("m - u^2 - v^2 - 2*(w^2 + z^2)", 1, "u", "v") | _pair("n - w^2 - z^2 - (u^2 + v^2)/3", 1.7, "w", "z"),
        [("hopf_hopf", 0, 0)],
    ),
}


def disguised(seed, most_extra=2):
    """A normal form whose variables are bent, mixed, shifted and scaled, and so are its parameters and time."""
    random = np.random.default_rng([3, seed])
    rates, points = list(FORMS.values())[seed % len(FORMS)]
    extra = range(random.integers(0, most_extra + 1))
    rates = rates | {f"s{k}": f"sin(u) - {10 ** random.uniform(-1, 2)}*s{k}" for k in extra}
    names, size = list(rates), len(rates)
    mixing = np.linalg.qr(random.normal(size=(size, size)))[0] * random.uniform(0.5, 2, size)
    units, shifts, bend = 10 ** random.uniform(-4, 4, size), random.normal(size=size), random.uniform(-0.3, 0.3)
    mixed = [" + ".join(f"({row[j]})*(y{j}/{units[j]} - ({shifts[j]}))" for j in range(size)) for row in mixing]
    definitions = dict(zip(names, mixed, strict=True)) | {f"d{k}": rate for k, rate in enumerate(rates.values())}
    if size > 1:
        definitions[names[-1]] += f" + ({bend})*u^2"
        definitions[f"d{size - 1}"] += f" - ({2 * bend})*u*d0"
    pace = 10 ** random.uniform(-3, 3)
    equations = {
        f"y{i}": " + ".join(f"({pace * units[i] * weight})*d{j}" for j, weight in enumerate(row))
        for i, row in enumerate(np.linalg.inv(mixing))
    }

    turn = np.linalg.qr(random.normal(size=(2, 2)))[0] * random.uniform(0.5, 1.5, 2)
    centre, scales = random.uniform(-0.7, 0.7, 2), 10 ** random.uniform(-5, 5, 2)
    for name, row in zip("mn", turn, strict=True):
        terms = zip(row, "ab", scales, centre, strict=True)
        definitions[name] = " + ".join(f"({weight})*({p}/{scale} - ({at}))" for weight, p, scale, at in terms)
    expected = [(kind, *((centre + np.linalg.solve(turn, values)) * scales)) for kind, *values in points]
    ranges = {name: (-scale, scale) for name, scale in zip("ab", scales, strict=True)}
    return Case(bifurc.Model(equations, {"a": 0, "b": 0}, definitions=definitions), ranges, expected)


def community(seed):
    """x' = x*(base + a*first + b*second - A x), with its corners: where two species can just invade one equilibrium."""
    random = np.random.default_rng([4, seed])
    size = int(random.integers(2, 5))
    matrix = random.normal(0.2, 0.7, (size, size)) + np.diag(random.uniform(0.3, 1.2, size))
    growth = random.normal([0.5, 0, 0], 0.7, (size, 3))
    expected = []
    for present in (list(face) for count in range(size - 1) for face in combinations(range(size), count)):
        state = np.linalg.solve(matrix[np.ix_(present, present)], growth[present])
        invasion = growth - matrix[:, present] @ state
        for pair in map(list, combinations(set(range(size)) - set(present), 2)):
            values = np.linalg.solve(invasion[pair, 1:], -invasion[pair, 0])
            if (np.abs(values) < 2).all() and (state @ [1, *values] > 0).all():
                expected.append(("corner", *values))

    units, pace = 10 ** random.uniform(-4, 4, size), 10 ** random.uniform(-3, 3)
    equations = {
        f"x{i}": f"{pace}*x{i}*({base} + ({first})*a + ({second})*b - "
        + " - ".join(f"({matrix[i, j] / units[j]})*x{j}" for j in range(size))
        + ")"
        for i, (base, first, second) in enumerate(growth)
    }
    return Case(bifurc.Model(equations, {"a": 0, "b": 0}, nonnegative=True), {"a": (-2, 2), "b": (-2, 2)}, expected)
