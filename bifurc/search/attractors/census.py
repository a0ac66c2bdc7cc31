"""`Census`: the attractors at one set of parameter values, and which of them each start reaches."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.trajectories.settling import ESCAPED, LOST, OPEN, RESTING, RETURNING, Targets
from bifurc.numerics.trajectories.stepping import WORK
from bifurc.search.attractors.found import Found, is_same
from bifurc.search.attractors.motion import Doubt, Effort, examine
from bifurc.search.attractors.reach import widen
from bifurc.search.attractors.rests import sort_rests
from bifurc.search.cycles.integrator import ESCAPE, Integrator
from bifurc.search.cycles.targets import no_target, targets_of

# The steps of the first round, and the factor by which each is longer than the last.
FIRST_ROUND, LONGER = 1_000, 4
# No run gets more steps in a round than this many times those of the longest look.
LONGEST_ROUND = 50
# In a round, open runs are examined until so many have shown nothing new. After two such rounds, one is.
PATIENCE = 3
MOST_ATTRACTORS = 64
# So many escaped runs are followed further, in case they come back. If one does the limits are raised, up to so often.
ESCAPES_CHECKED, MOST_RAISES = 3, 3
# A run that is lost this many times further out than the starts has blown up.
FAR_OUT = 10
# A run that has come to rest on a saddle, or that no longer gets any steps.
LEFT_OPEN = -100


class Census:
    def __init__(self, integrator: Integrator, effort: Effort, known: Iterable[Found], equilibria: Matrix) -> None:
        """`equilibria` has a row for each that the search knows, stable or not."""
        self.integrator, self.effort, self._equilibria = integrator, effort, equilibria
        # The first so many were known beforehand.
        self.found = list(known)
        self.given = len(self.found)
        # Why the runs last examined had no attractor, and whether any was only chaotic for a time.
        self.doubts, self.has_transients = Counter[Doubt](), False
        # The mean work of the runs of the last call of `fates`, in explicit steps.
        self.work = 0.0
        self._widened, self._raises = 0, 0

    @property
    def targets(self) -> Targets:
        for one in self.found[self._widened :] if self.effort.is_thorough else ():
            widen(self.integrator, one, self.effort.looks[-1])
        self._widened = len(self.found)
        return targets_of(self.integrator.coordinates.size, [one.target for one in self.found])

    @property
    def is_full(self) -> bool:
        return len(self.found) >= MOST_ATTRACTORS

    def fates(self, starts: Matrix, work: float) -> Indices:
        """For each start its place in `found`, or OPEN, LOST, ESCAPED or NEGATIVE. Together they may do this `work`."""
        runs, fates, steps = self.integrator.started(starts), np.full(len(starts), OPEN), FIRST_ROUND
        # What a step costs is known only once some have been taken.
        cost, self.doubts = 1.0, Counter[Doubt]()
        while (waiting := np.flatnonzero(fates == OPEN)).size and steps <= LONGEST_ROUND * self.effort.looks[-1]:
            spent = runs[:, WORK].sum()
            if (affordable := int((work - spent) / (cost * len(waiting)))) < FIRST_ROUND and spent:
                break
            steps = max(min(steps, affordable), FIRST_ROUND)
            before = runs[waiting, WORK]
            self._move(runs, fates, waiting, steps)
            cost = max(float(np.max(runs[waiting, WORK] - before)) / steps, 1.0)
            self._discover(runs, fates)
            if self.doubts["neutral"] > max(PATIENCE, self.doubts["drifting"]):
                break
            steps *= LONGER
        self.work = float(runs[:, WORK].mean()) if len(runs) else 0.0
        return np.where(fates == LEFT_OPEN, OPEN, fates)

    def _move(self, runs: Matrix, fates: Indices, chosen: Indices, steps: int) -> None:
        moved = runs[chosen]
        fates[chosen] = self.integrator.settle(moved, self.targets, steps)
        runs[chosen] = moved
        self._sort_endings(runs, fates, chosen)

    def _sort_endings(self, runs: Matrix, fates: Indices, chosen: Indices) -> None:
        """Turn the fates that only the kernel knows into the others."""
        if (rested := chosen[fates[chosen] == RESTING]).size:
            places = sort_rests(self.integrator, self.integrator.states(runs[rested]), self.found, self._equilibria)
            fates[rested] = np.where(places == OPEN, LEFT_OPEN, places)
        if (returning := chosen[fates[chosen] == RETURNING]).size:
            fates[returning] = self._heteroclinic(runs[returning[0]])
        if (escaped := chosen[fates[chosen] == ESCAPED]).size and self._comes_back(runs[escaped[:ESCAPES_CHECKED]]):
            self.integrator = replace(self.integrator, limits=ESCAPE * self.integrator.limits)
            self._raises += 1
            fates[escaped] = OPEN
        lost = chosen[fates[chosen] == LOST]
        far = FAR_OUT * self.integrator.limits / ESCAPE ** (1 + self._raises)
        fates[lost[(np.abs(self.integrator.states(runs[lost])) > far).any(axis=1)]] = ESCAPED

    def _heteroclinic(self, run: Vector) -> int:
        if not any(one.kind == "heteroclinic" for one in self.found):
            state, size = self.integrator.states(run[None]), self.integrator.coordinates.size
            everything = frozenset(range(size))
            self.found.append(Found("heteroclinic", everything, state[0], np.zeros(0), no_target(size), states=state))
        return [one.kind for one in self.found].index("heteroclinic")

    def _comes_back(self, runs: Matrix) -> bool:
        limits = self.integrator.limits
        free = replace(self.integrator, limits=ESCAPE**2 * limits)
        for run in runs if self._raises < MOST_RAISES else ():
            path = free.record(run, self.targets, self.effort.looks[0])
            within = (np.abs(free.coordinates.states(path.nodes)) < limits / FAR_OUT**2).all(axis=1)
            if path.fate >= 0 or path.fate == RESTING or within.any():
                return True
        return False

    def _discover(self, runs: Matrix, fates: Indices) -> None:
        """Examine some open runs, each for far longer than the others are followed."""
        seen, fruitless = np.zeros(len(runs), dtype=bool), 0
        patience = PATIENCE if self.doubts.total() < 2 * PATIENCE else 1
        while (waiting := np.flatnonzero((fates == OPEN) & ~seen)).size and fruitless < patience and not self.is_full:
            seen[number := waiting[self.doubts.total() % len(waiting)]] = True
            # What an examination costs is no part of the runs' work.
            run = runs[number].copy()
            outcome = examine(self.integrator, run, self.targets, self.effort)
            runs[number, :WORK] = run[:WORK]
            if isinstance(outcome, Found) and not any(is_same(self.integrator, outcome, one) for one in self.found):
                self.found.append(outcome)
                self._move(runs, fates, np.flatnonzero(fates == OPEN), FIRST_ROUND)
                continue
            fruitless += 1
            if isinstance(outcome, int):
                fates[number] = outcome
                self._sort_endings(runs, fates, np.array([number]))
            else:
                self.doubts[outcome if isinstance(outcome, str) else "drifting"] += 1
                self.has_transients |= outcome == "transient"
