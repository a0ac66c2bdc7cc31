"""The boundary of stability: the line that an eigenvalue of the rates' Jacobian crosses as its mode begins to grow.

A place on it is given by a frequency, which is zero where branches turn or cross. In discrete time the frequency is the
angle of the multiplier, and so pi where the period doubles.
"""

import cmath
import math
from typing import Protocol

import numpy as np

from bifurc.arrays import Eigenvalues, Vector
from bifurc.dynamics import normal_forms
from bifurc.dynamics.normal_forms import Expansion


class Boundary(Protocol):
    def growth(self, values: Eigenvalues) -> Vector:
        """How far beyond it each eigenvalue lies."""

    def eigenvalue(self, frequency: float) -> complex:
        """The one on the boundary, which is exactly real unless it is one of a pair."""

    def frequency(self, value: complex) -> float:
        """That of the nearest place on the boundary."""

    def outwards(self, frequency: float) -> complex:
        """The direction in which growth rises."""

    def onset(self, frequency: float) -> str:
        """The kind of threshold, for a frequency above zero."""

    def cubic(self, onset: str, near: Expansion, values: Eigenvalues) -> float:
        """The normal form's coefficient, which is positive where that threshold is subcritical."""


class ImaginaryAxis:
    def growth(self, values: Eigenvalues) -> Vector:
        return np.asarray(values.real)

    def eigenvalue(self, frequency: float) -> complex:
        return 1j * frequency

    def frequency(self, value: complex) -> float:
        return float(abs(value.imag))

    def outwards(self, frequency: float) -> complex:
        return 1

    def onset(self, frequency: float) -> str:
        return "hopf"

    def cubic(self, onset: str, near: Expansion, values: Eigenvalues) -> float:
        return normal_forms.hopf(near, values).lyapunov


class UnitCircle:
    """That of the multipliers, each of which is 1 more than an eigenvalue."""

    def growth(self, values: Eigenvalues) -> Vector:
        return np.asarray((2 * values.real + np.abs(values) ** 2) / (1 + np.abs(1 + values)))

    def eigenvalue(self, frequency: float) -> complex:
        return -2 if frequency == math.pi else complex(-2 * math.sin(frequency / 2) ** 2, math.sin(frequency))

    def frequency(self, value: complex) -> float:
        return abs(cmath.phase(1 + value))

    def outwards(self, frequency: float) -> complex:
        return 1 + self.eigenvalue(frequency)

    def onset(self, frequency: float) -> str:
        return "period_doubling" if frequency == math.pi else "torus"

    def cubic(self, onset: str, near: Expansion, values: Eigenvalues) -> float:
        return (normal_forms.torus if onset == "torus" else normal_forms.doubling)(near, values + 1).lyapunov
