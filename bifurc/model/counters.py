"""Variables that only count, such as cumulative cases or a pool of degraded protein."""

from bifurc.model.model import Model

_NAMED = 5


def counter_notes(model: Model) -> tuple[str, ...]:
    """For a search that found nothing: a counter that keeps counting is the commonest reason in published models."""
    parsed = model._parsed
    used = {symbol for rate in parsed.rates for symbol in rate.free_symbols}
    names = [name for name in model.variables if parsed.meanings[name] not in used]
    if not names or len(names) == len(model.variables):
        return ()
    listed = ", ".join(names[:_NAMED]) + ", ..." * (len(names) > _NAMED)
    return (
        f"No rate depends on {listed}. Such a variable may grow for ever, or fall below its bound, while the others "
        "rest. To see their equilibria, remove its equation; `bifurc convert` writes any model as TOML.",
    )
