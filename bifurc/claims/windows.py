"""Where to look along a parameter, when a claim gives a value and no range."""

from collections.abc import Iterator

from bifurc.model.model import Model, Span

# Narrow windows come first, since far from a paper's values its model may have no meaning.
RATIOS = (2.0, 10.0, 100.0)


def windows(model: Model, parameter: str, *values: float) -> Iterator[Span]:
    """Wider and wider ranges that hold `values`. The first is the model's own, if it holds them too."""
    low, high = min(values), max(values)
    own = model.ranges.get(parameter)
    if own and own[0] <= low and high <= own[1]:
        yield own
    if low > 0:
        yield from ((low / ratio, high * ratio) for ratio in RATIOS)
    elif high < 0:
        yield from ((low * ratio, high / ratio) for ratio in RATIOS)
    if not low > 0 or not model.nonnegative:
        size = max(abs(low), abs(high)) or 1.0
        yield from ((0.0 if model.nonnegative and low == 0 else -size * ratio, size * ratio) for ratio in RATIOS)
