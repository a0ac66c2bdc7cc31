"""Where and why a curve of thresholds of cycles ends."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from bifurc.numerics import tolerances
from bifurc.search.cycle_curves.corrector import CurvePoint, located
from bifurc.search.cycle_curves.sheet import Sample, Sheet
from bifurc.search.cycles.ends import LINGERING, LONGER
from bifurc.search.cycles.shapes import FADED, slowest

# A curve has reached its limit once the parameters move by less than the first share of their sizes while the orbit
# goes on changing. If it can be followed no further, the second will do.
AT_LIMIT, NEAR_LIMIT = 1e-4, 1e-2
# Going on changing means this factor in an amplitude or a population.
CHANGE = 1.5
# A share below this is small: of a swing, a population or a doubling, each beside its own size.
SMALL = 0.05
# A curve snakes if it turns back this often within that share of the parameters' sizes.
SWINGS, PATCH = 8, 0.1
# A curve that fails within this share of a range from its end has met the model's own degeneracy there.
AT_EDGE = 1e-2


def cut(sheet: Sheet, start: CurvePoint, end: CurvePoint) -> tuple[CurvePoint, str | None]:
    """The part of a step that belongs to the curve, and why it ends there if it does."""
    reason = None
    for name, margin in _margins(sheet):
        if margin(end.sample) < 0:
            end, reason = located(sheet, start, end, margin), name
    return end, reason


def _margins(sheet: Sheet) -> Iterator[tuple[str, Callable[[Sample], float]]]:
    """Functions that are positive as long as the curve goes on, with the name of the end at their zero."""
    yield "range", partial(within_ranges, sheet)
    yield "boundary", partial(within_bounds, sheet)
    if sheet.condition.kind == "torus":
        yield "resonance", lambda sample: 1 - sheet.condition.cosine(sample.orbit) ** 2


def within_ranges(sheet: Sheet, sample: Sample) -> float:
    shares = (sample.values - sheet.lows) / (sheet.highs - sheet.lows)
    return float(np.minimum(shares, 1 - shares).min())


def within_bounds(sheet: Sheet, sample: Sample) -> float:
    space, (lowest, highest, _) = sheet.spaces[0], sample.orbit.levels
    lower, upper = space.system.compiled.bounds
    return float((np.minimum(lowest - lower, upper - highest) / space.state_floor)[sheet.coordinates.present].min())


def closing(sheet: Sheet, first: CurvePoint, start: CurvePoint, end: CurvePoint) -> CurvePoint | None:
    """The point at which a step comes back to the `first` of its curve, if it does."""

    def ahead(sample: Sample) -> float:
        return float((sample.values - first.values) / first.sizes[-2:] @ first.heading)

    reach = 2 * np.abs((end.values - start.values) / first.sizes[-2:]).max()
    if (
        not ahead(start.sample) < 0 <= ahead(end.sample)
        or (abs(end.values - first.values) > reach * first.sizes[-2:]).any()
    ):
        return None
    point = located(sheet, start, end, ahead)
    there = np.abs((point.values - first.values) / first.sizes[-2:]).max() < AT_LIMIT
    one, other = point.sample.orbit, first.sample.orbit
    alike = abs(one.period / other.period - 1) < FADED
    return point if there and alike else None


def limit(sheet: Sheet, points: Sequence[CurvePoint], tolerance: float) -> str | None:
    """The end that a curve approaches for ever, if the parameters have come within `tolerance` of it."""
    last = points[-1]
    # A parameter that runs to zero would never stand still beside its own size.
    least = tolerances.ZERO_AT_END * (sheet.highs - sheet.lows) * (sheet.lows * sheet.highs <= 0)
    for point in reversed(points[:-1]):
        if (np.abs(point.values - last.values) > tolerance * np.maximum(last.sizes[-2:], least)).any():
            break
        if reason := _change(sheet, point.sample, last.sample):
            return reason
    return None


def _change(sheet: Sheet, earlier: Sample, later: Sample) -> str | None:
    """The end that the change from one orbit to another foretells."""
    then, now, (_, present, logarithmic, units) = earlier.orbit, later.orbit, sheet.coordinates
    old_swings, swings = (np.ptp(orbit.levels[:2, present], axis=0) for orbit in (then, now))
    old_peaks, peaks = (np.abs(orbit.levels[:2, present]).max(axis=0) for orbit in (then, now))
    if (CHANGE * swings <= old_swings).all():
        # A canard shrinks so too, while it is still large.
        return "hopf" if _is_small(sheet, later) else None
    if CHANGE * np.abs(later.doubling).max() < min(np.abs(earlier.doubling).max(), SMALL):
        return "period_doubling"
    if now.period > LONGER * then.period and slowest(now)[1] < LINGERING:
        return "infinite_period"
    if ((CHANGE * peaks < old_peaks) & (peaks < SMALL * np.abs(units)) & logarithmic).any():
        return "boundary"
    if ((peaks > CHANGE * old_peaks) & (peaks > sheet.spaces[0].far[present])).any():
        return "unbounded"
    return None


def _is_small(sheet: Sheet, sample: Sample) -> bool:
    extremes, typical = sample.orbit.levels[:2], sheet.spaces[0].system.scales.typical
    return bool((np.ptp(extremes, axis=0) < SMALL * np.maximum(np.abs(extremes).max(axis=0), typical)).all())


def is_snaking(points: Sequence[CurvePoint]) -> bool:
    """Whether the curve has just turned back once more within a small patch. Each swing adds a ripple to the orbit."""
    last, turns = points[-1], 0
    for later, earlier in pairwise(reversed(points)):
        if (np.abs(earlier.values - last.values) > PATCH * last.sizes[-2:]).any():
            break
        turns += bool(earlier.heading @ later.heading < 0)
        if not turns:
            break
    return turns >= SWINGS


def after_failure(sheet: Sheet, points: Sequence[CurvePoint]) -> str:
    last = points[-1].sample
    if reason := limit(sheet, points, NEAR_LIMIT):
        return reason
    # Beside a Hopf point the test function is lost in rounding error.
    if _is_small(sheet, last):
        return "hopf"
    if slowest(last.orbit)[1] < LINGERING * tolerances.NEAR_SINGULAR:
        return "infinite_period"
    if sheet.condition.kind == "cycle_fold" and _repeats(last):
        return "resonance"
    return "range" if within_ranges(sheet, last) < AT_EDGE else "failed"


def _repeats(sample: Sample) -> bool:
    """Whether the orbit goes several times round a shorter one, as at the tip of one of Arnold's tongues."""
    loop = sample.orbit.loop
    reach = SMALL * sample.orbit.sizes[: loop.nodes.size].reshape(loop.nodes.shape)
    shifted = (loop.at(loop.times() + loop.period / turns) for turns in range(3, len(loop.durations) // 4))
    return any((np.abs(nodes - loop.nodes) < reach).all() for nodes in shifted)
