"""`bifurc thresholds`."""

from bifurc.cli import options
from bifurc.cli.output import finish


def thresholds(
    source: options.Source,
    vary: options.Vary = None,
    cycles: options.Cycles = False,
    doublings: options.Doublings = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    engine: options.Engine = "native",
    as_json: options.AsJson = False,
) -> None:
    """Locate every threshold along one parameter.

    Also lists the regimes: the intervals between thresholds, with their stable states.

    \b
    Example:
      bifurc thresholds harvesting --vary u13=0.01:1 --set u2=0.25
    """
    model = options.open_model(source, settings, nonnegative, set_aside)
    ((parameter, span),) = options.ranges(model, vary, 1).items()

    from bifurc.analysis.diagram import compute_diagram

    result = compute_diagram(model, parameter, span, engine=engine, **options.cycles(cycles, doublings))
    finish(result, result.to_dict(branches=False) if as_json else None)
