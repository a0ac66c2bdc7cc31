"""Random systems whose thresholds are known without continuation. The tests run a few, and a benchmark many."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals

import bifurc


class Case(NamedTuple):
    model: bifurc.Model
    span: tuple[float, float]
    # The kind and the value of every threshold of the parameter p.
    expected: list[tuple[str, float]]


def compare(case, diagram):
    """The expected thresholds that `diagram` lacks, and those that it has and should not."""
    extra, missed = [(point.kind, point.value) for point in diagram.thresholds], []
    for kind, value in case.expected:
        tolerance = 1e-9 * max(abs(value), (case.span[1] - case.span[0]) / 100)
        match = next((found for found in extra if found[0] == kind and abs(found[1] - value) <= tolerance), None)
        if match:
            extra.remove(match)
        else:
            missed.append((kind, value))
    return missed, extra


def lotka_volterra(seed):
    """x' = x*(base + p*slope - A x) in random units. On each face the equilibrium is linear in p."""
    random = np.random.default_rng([1, seed])
    size = int(random.integers(2, 6))
    matrix = random.normal(0.2, 0.7, (size, size)) + np.diag(random.uniform(0.3, 1.2, size))
    base, slope = random.normal(0.5, 0.7, size), random.normal(0, 0.7, size)
    expected = []
    for present in (list(face) for count in range(size + 1) for face in combinations(range(size), count)):
        inner = matrix[np.ix_(present, present)]
        start, drift = np.linalg.solve(inner, base[present]), np.linalg.solve(inner, slope[present])
        candidates = [("hopf", value) for value in _hopf_values(-start[:, None] * inner, -drift[:, None] * inner)]
        for invader in set(range(size)) - set(present):
            effect = matrix[invader, present]
            candidates.append(("transcritical", -(base[invader] - effect @ start) / (slope[invader] - effect @ drift)))
        expected += [
            (kind, value) for kind, value in candidates if abs(value) < 2 and (start + value * drift > 0).all()
        ]

    units, pace = 10 ** random.uniform(-4, 4, size), 10 ** random.uniform(-3, 3)
    equations = {
        f"x{i}": f"{pace}*x{i}*({base[i]} + {slope[i]}*p - "
        + " - ".join(f"({matrix[i, j] / units[j]})*x{j}" for j in range(size))
        + ")"
        for i in range(size)
    }
    return Case(bifurc.Model(equations, {"p": 0}, nonnegative=True), (-2, 2), expected)


def _hopf_values(constant, linear):
    """Where constant + p*linear has a pair on the imaginary axis: among the zeros of its bialternate product."""
    size = len(constant)
    if size < 2:
        return []
    eye = np.eye(size)
    wedge = np.array([np.kron(eye[i], eye[j]) - np.kron(eye[j], eye[i]) for i, j in combinations(range(size), 2)])
    first, second = (wedge @ (np.kron(part, eye) + np.kron(eye, part)) @ wedge.T for part in (constant, linear))
    values = [root.real for root in eigvals(first, -second) if np.isfinite(root) and root.imag == 0]
    spectra = [np.linalg.eigvals(constant + value * linear) for value in values]
    return [v for v, s in zip(values, spectra, strict=True) if (np.abs(s.real) < 1e-8 * np.abs(s.imag)).any()]


def _s_curve(random):
    """Two folds, as little as 1e-6 apart."""
    centre, at, half = random.uniform(-1, 1), random.uniform(-1, 1), 10 ** random.uniform(-2, -0.3)
    rate = f"p - ({at}) - (u - ({centre}))^3 + {3 * half**2}*(u - ({centre}))"
    folds = [("fold", at + side * 2 * half**3) for side in (-1, 1)]
    return rate, folds, lambda u: [at + (u - centre) ** 3 - 3 * half**2 * (u - centre)], centre


def _isola(random):
    """An ellipse that covers as little as a hundredth of the range, beside a line."""
    centre, at = random.uniform(-1, 1), random.uniform(-1.4, 1.4)
    wide, tall = 10 ** random.uniform(-1.7, -0.3, 2)
    line = centre + random.choice([-1, 1]) * random.uniform(1, 2)
    rate = f"(1 - ((u - ({centre}))/{tall})^2 - ((p - ({at}))/{wide})^2)*(u - ({line}))"

    def values_at(u):
        inside = 1 - ((u - centre) / tall) ** 2
        return [at + side * wide * inside**0.5 for side in (-1, 1)] if inside > 0 else []

    return rate, [("fold", at - wide), ("fold", at + wide)], values_at, centre


def _detached(random):
    """A parabola that never meets the line beside it."""
    centre, at, side = random.uniform(-1, 1), random.uniform(-1.5, 1.5), random.choice([-1, 1])
    rate = f"({side}*(p - ({at})) - (u - ({centre}))^2)*(u - ({centre + 3}))"
    return rate, [("fold", at)], lambda u: [at + side * (u - centre) ** 2], centre


def _transcritical(random):
    centre, at = random.uniform(-1, 1, 2)
    slopes = random.uniform(0.2, 1), -random.uniform(0.2, 1)
    rate = "*".join(f"(u - ({centre}) - ({slope})*(p - ({at})))" for slope in slopes)
    return rate, [("transcritical", at)], lambda u: [at + (u - centre) / slope for slope in slopes], centre


def _pitchfork(random):
    centre, at, side = random.uniform(-1, 1), random.uniform(-1, 1), random.choice([-1, 1])
    rate = f"(u - ({centre}))*(p - ({at}) - ({side})*(u - ({centre}))^2)"
    return rate, [("pitchfork", at)], lambda u: [at + side * (u - centre) ** 2], centre


SHAPES = (_s_curve, _isola, _detached, _transcritical, _pitchfork)


def disguised(seed):
    """One variable u with known branches drives an oscillator that has Hopf points at known values of u.

    The coordinates are then bent, mixed, shifted and scaled, and so are the parameter and time.
    """
    random = np.random.default_rng([2, seed])
    rate, expected, values_at, centre = SHAPES[seed % len(SHAPES)](random)
    rates, names = [rate], ["u"]
    if random.random() < 0.7:
        first = centre + random.choice([-1, 1]) * 10 ** random.uniform(-2, -0.2)
        levels = [first, first + 10 ** random.uniform(-3, -0.7)][: random.integers(1, 3)]
        growth, frequency = "*".join(f"(u - ({level}))" for level in levels), random.uniform(0.5, 3)
        rates += [f"{growth}*v - {frequency}*w - v*(v^2 + w^2)", f"{frequency}*v + {growth}*w - w*(v^2 + w^2)"]
        names += ["v", "w"]
        expected += [("hopf", value) for level in levels for value in values_at(level)]
    for extra in range(random.integers(0, 3)):
        rates.append(f"sin(u) - {10 ** random.uniform(-1, 2)}*z{extra}")
        names.append(f"z{extra}")

    size = len(names)
    mixing = np.linalg.qr(random.normal(size=(size, size)))[0] * random.uniform(0.5, 2, size)
    units, shifts, bend = 10 ** random.uniform(-5, 5, size), random.normal(size=size), random.uniform(-0.3, 0.3)
    pace, unit = 10 ** random.uniform(-4, 4, 2)
    mixed = [" + ".join(f"({row[j]})*(y{j}/{units[j]} - ({shifts[j]}))" for j in range(size)) for row in mixing]
    definitions = dict(zip(names, mixed, strict=True))
    definitions |= {f"d{index}": rate.replace("p", f"(p/{unit})") for index, rate in enumerate(rates)}
    if size > 1:
        definitions[names[-1]] += f" + ({bend})*u^2"
        definitions[f"d{size - 1}"] += f" - ({2 * bend})*u*d0"
    equations = {
        f"y{i}": " + ".join(f"({pace * units[i] * weight})*d{j}" for j, weight in enumerate(row))
        for i, row in enumerate(np.linalg.inv(mixing))
    }
    model = bifurc.Model(equations, {"p": 0}, definitions=definitions)
    return Case(model, (-2 * unit, 2 * unit), [(kind, value * unit) for kind, value in expected if abs(value) < 2])
