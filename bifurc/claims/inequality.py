"""`Inequality`: a stated condition on the parameters, and sets on either side of it that can test it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bifurc.analysis.screen.sample import Sample
from bifurc.arrays import Flags, Matrix
from bifurc.claims.stated import ConditionClaim
from bifurc.claims.windows import RATIOS, admissible
from bifurc.errors import BifurcError
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Span

# The inequality alone is cheap, so it is tried on many candidates. Of these the first few on each side are kept.
CANDIDATES, SPREAD_SETS = 4096, 64
# Where the equilibrium need not exist many sets say nothing, so there are this many times more.
PROVISO_FACTOR = 4
# A wrong condition fails first at its own edge. So more sets lie there, this fraction of a chord across the box away.
EDGE_SETS, EDGE_DISTANCE, BISECTIONS = 36, 1e-3, 20
# A parameter with no range is sampled within this factor of its value.
DEFAULT_RATIO = 10.0
# A set this close to the edge, relatively, is on it, and is left to neither side.
ON_EDGE = 1e-7


class Inequality:
    def __init__(self, model: Model, claim: ConditionClaim) -> None:
        self.model, self.claim, self._compiled = model, claim, CompiledModel(model)
        parsed = self._compiled.equations
        expression = parsed.expression(claim.inequality)
        self.used = [name for name in parsed.parameters if parsed.meanings[name] in expression.free_symbols]
        if not claim.box and set(self.used) <= set(claim.changes):
            raise BifurcError("no parameter of the inequality is free to vary. Take one out of 'set', or give a box.")
        self._evaluate = parsed.evaluator([expression])
        # Its truth at the sets that can refute the claim.
        self.sides = {"if": (True,), "only_if": (False,), "iff": (True, False)}[claim.relation]

    def side(self, values: Mapping[str, float]) -> bool | None:
        """Whether the inequality holds, or None on its edge."""
        whole = {**self.model.parameters, **values}
        nudges = ON_EDGE * np.vstack([np.eye(len(self.used)), -np.eye(len(self.used)), np.zeros(len(self.used))])
        row = np.array([whole[name] for name in self.used])
        truths = self._holds(self.used, row + nudges * np.where(row == 0, 1, row))
        return bool(truths[0]) if (truths == truths[0]).all() else None

    def _holds(self, names: Sequence[str], rows: Matrix) -> Flags:
        if not len(rows):
            return np.zeros(0, dtype=bool)
        inputs = self._compiled.inputs(dict(zip(names, rows.T, strict=True)), (len(rows),))
        return np.asarray(self._evaluate(inputs)[:, 0] == 1)

    def sets(self, sides: Sequence[bool]) -> tuple[Sample, dict[bool, list[dict[str, float]]]]:
        """The box that was sampled, and for each of `sides` the sets at which the inequality has that truth."""
        tried = []
        for sample in self._samples():
            points = np.concatenate(list(sample.fractions()))
            truths = self._holds(sample.names, sample.scaled(points))
            tried.append((min(int((truths == side).sum()) for side in sides), sample, points, truths))
            if tried[-1][0] >= SPREAD_SETS:
                break
        _, sample, points, truths = max(tried, key=lambda one: one[0])
        edge = self._edge(sample, points[truths][:EDGE_SETS], points[~truths][:EDGE_SETS])
        near = self._holds(sample.names, sample.scaled(edge))
        count = SPREAD_SETS * (PROVISO_FACTOR if self.claim.provided_it_exists else 1)
        chosen = {side: np.concatenate([points[truths == side][:count], edge[near == side]]) for side in sides}
        return sample, {
            side: [dict(zip(sample.names, row, strict=True)) for row in sample.scaled(rows).tolist()]
            for side, rows in chosen.items()
        }

    def _edge(self, sample: Sample, inside: Matrix, outside: Matrix) -> Matrix:
        """Points of the unit cube just either side of where each chord from `inside` to `outside` leaves."""
        count = min(len(inside), len(outside))
        start, chord = inside[:count], outside[:count] - inside[:count]
        fraction = np.full((count, 1), 0.5)
        for turn in range(BISECTIONS if count else 0):
            within = self._holds(sample.names, sample.scaled(start + fraction * chord))
            fraction += np.where(within, 1, -1)[:, None] / 2 ** (turn + 2)
        return np.concatenate([start + np.clip(fraction + s * EDGE_DISTANCE, 0, 1) * chord for s in (-1, 1)])

    def _samples(self) -> Iterator[Sample]:
        """The claim's own box. Without one, boxes that grow in the parameters of the inequality."""
        model, claim = self.model, self.claim
        if claim.box:
            yield _sample({name: interval.span for name, interval in claim.box.items()})
            return
        # A zero is kept, since it switches a process off, and so is what the claim itself sets.
        free = [name for name in model.parameters if model.parameters[name] or name in self.used]
        spans = {name: self._span(name) for name in free if name not in claim.changes}
        yield self._admissible(spans)
        grown = [name for name in self.used if name in spans]
        for ratio in RATIOS:
            yield self._admissible(spans | {name: _widened(spans[name], ratio) for name in grown})
        if not model.nonnegative:
            sizes = {name: max(map(abs, spans[name])) for name in grown}
            yield self._admissible(spans | {name: (-size, size) for name, size in sizes.items()})

    def _admissible(self, spans: Mapping[str, Span]) -> Sample:
        return _sample({name: admissible(self.model, name, span) for name, span in spans.items()})

    def _span(self, name: str) -> Span:
        if name in self.model.ranges:
            return self.model.ranges[name]
        value = self.model.parameters[name]
        return _widened((value, value), DEFAULT_RATIO) if value else (0.0 if self.model.nonnegative else -1.0, 1.0)


def _widened(span: Span, ratio: float) -> Span:
    low, high = span
    return low / ratio if low > 0 else low * ratio, high / ratio if high < 0 else high * ratio


def _sample(spans: Mapping[str, Span]) -> Sample:
    return Sample(spans, [name for name, (low, high) in spans.items() if low * high > 0], CANDIDATES)
