"""The local maxima of a series, which are what an orbit diagram shows."""

import numpy as np

from bifurc.arrays import Vector

MOST_PEAKS = 200


def peaks_of(times: Vector, levels: Vector, is_one_period: bool, is_stepped: bool = False) -> tuple[float, ...]:
    """The last ones, each from the parabola through three points. A series that has none is given by its last level.

    Of a discrete model every state counts.
    """
    if is_stepped:
        levels = levels[is_one_period:][-MOST_PEAKS:]
        return tuple(levels[np.isfinite(levels)].tolist())
    if is_one_period:
        times, levels = np.append(times, times[-1] + times[1] - times[0]), np.append(levels, levels[1])
    tops = np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] >= levels[2:]))[-MOST_PEAKS:] + 1
    if not len(tops) or len(times) != len(levels):
        return (float(levels[-1]),) if np.isfinite(levels[-1]) else ()
    before, after = times[tops] - times[tops - 1], times[tops + 1] - times[tops]
    rise, fall = (levels[tops] - levels[tops - 1]) / before, (levels[tops + 1] - levels[tops]) / after
    bend, slope = (fall - rise) / (before + after), (rise * after + fall * before) / (before + after)
    peaks = levels[tops] - slope**2 / (4 * bend)
    return tuple(peaks[np.isfinite(peaks)].tolist())
