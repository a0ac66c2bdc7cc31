"""The models without time that stand in for a seasonal one: with a clock, averaged, or part of the way between."""

from collections.abc import Mapping

from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import TIME, Name, Node, names_in, substitute
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model

# Two variables that go once round a circle of radius 1 in each period. Their angle gives the time. With this centre
# they stay positive, and no face lacks them.
CLOCK, CENTRE = ("_clock_cos", "_clock_sin"), 2.0
AT_TIME_ZERO = (CENTRE + 1, CENTRE)
# The mean over so many evenly spaced times is exact for the first five harmonics.
AVERAGED_TIMES = 6
# The parameter that is 0 in the averaged model and 1 in the seasonal one.
FORCING = "_forcing"


def with_clock(model: Model) -> Model:
    """An ODE whose cycles are the periodic solutions. The circle attracts, by a factor of exp(2 pi) in each turn."""
    cosine, sine = (f"({name} - {CENTRE})" for name in CLOCK)
    speed, pull = f"2*pi/({model.period})", f"(1/sqrt({cosine}^2 + {sine}^2) - 1)"
    rates = f"{speed}*({cosine}*{pull} - {sine})", f"{speed}*({sine}*{pull} + {cosine})"
    time = f"({model.period})*(0.5 + atan2(-{sine}, -{cosine})/(2*pi))"
    return model._replaced(
        equations=FrozenDict({**model.equations, **dict(zip(CLOCK, rates, strict=True))}),
        definitions=FrozenDict({TIME: time, **model.definitions}),
    )


def without_clock(model: Model) -> Model:
    """Undoes `with_clock`. Any other model is left as it is."""
    if not model.period or CLOCK[0] not in model.equations:
        return model
    return model._replaced(
        equations=FrozenDict({name: rate for name, rate in model.equations.items() if name not in CLOCK}),
        definitions=FrozenDict({name: text for name, text in model.definitions.items() if name != TIME}),
    )


def averaged(model: Model) -> Model:
    """An ODE with the mean of each rate over a period."""
    means, definitions = _means(model)
    steady = {name: text for name, text in model.definitions.items() if name not in _timed(model)}
    return model._replaced(equations=FrozenDict(means), definitions=FrozenDict(steady | definitions), period=None)


def partly_forced(model: Model) -> Model:
    """With the parameter `FORCING`, which scales the departure of each rate from its mean."""
    means, definitions = _means(model)
    rates = {
        name: text if means[name] == text else f"{FORCING}*({to_text(tree)}) + (1 - {FORCING})*({means[name]})"
        for (name, text), tree in zip(model.equations.items(), model._parsed.trees.values(), strict=True)
    }
    return model._replaced(
        equations=FrozenDict(rates),
        definitions=FrozenDict({**model.definitions, **definitions}),
        parameters=FrozenDict({**model.parameters, FORCING: 1.0}),
    )


def _timed(model: Model) -> list[str]:
    """Time, and the definitions that depend on it."""
    names = [TIME]
    for name, tree in model._parsed.definitions.items():
        names += [name] * any(used in names for used in names_in(tree))
    return names


def _means(model: Model) -> tuple[Mapping[str, str], dict[str, str]]:
    """The mean rates, and the definitions that they need: a copy of each timed one for each time."""
    parsed, timed = model._parsed, _timed(model)
    copies: list[dict[str, Node]] = [{name: Name(f"_{k}_{name}") for name in timed} for k in range(AVERAGED_TIMES)]
    definitions = {}
    for k, copy in enumerate(copies):
        definitions[f"_{k}_{TIME}"] = f"({model.period})*{2 * k + 1}/{2 * AVERAGED_TIMES}"
        definitions |= {f"_{k}_{name}": to_text(substitute(parsed.definitions[name], copy)) for name in timed[1:]}
    means = dict(model.equations)
    for name, tree in parsed.trees.items():
        if any(used in timed for used in names_in(tree)):
            means[name] = f"({' + '.join(f'({to_text(substitute(tree, copy))})' for copy in copies)})/{AVERAGED_TIMES}"
    return means, definitions
