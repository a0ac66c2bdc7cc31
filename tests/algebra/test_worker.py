"""A step of algebra keeps to its budget, and the next one goes on."""

import operator
import sys
import time

import pytest

from bifurc.algebra.worker import OverBudgetError, within_budget


def test_answers_and_errors_come_back():
    assert within_budget(30, operator.add, 2, 3) == 5
    with pytest.raises(ZeroDivisionError):
        within_budget(30, operator.truediv, 1, 0)


def test_a_step_that_takes_too_long_is_ended():
    with pytest.raises(OverBudgetError, match=r"more than its 0\.2 s"):
        within_budget(0.2, time.sleep, 600)
    assert within_budget(30, abs, -1) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_step_that_needs_too_much_memory_is_ended():
    with pytest.raises(OverBudgetError, match="GB"):
        within_budget(30, bytearray, 2_000_000_000)
