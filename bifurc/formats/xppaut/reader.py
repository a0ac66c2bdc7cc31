"""An .ode file as a `Model`."""

import re
from collections.abc import Mapping

from bifurc.errors import BifurcError, located, unknown
from bifurc.expressions.syntax import (
    DELAY,
    Name,
    Node,
    Number,
    free_name,
    has_delay,
    is_call,
    names_in,
    substitute,
    walk,
)
from bifurc.formats.importing import CLOCK, Parts, Reading
from bifurc.formats.xppaut.declarations import Declarations, Formula
from bifurc.formats.xppaut.draws import with_draws
from bifurc.formats.xppaut.formulas import Formulas
from bifurc.formats.xppaut.history import delay_notices
from bifurc.model.model import Model
from bifurc.model.variants import ignoring_case


def read_xppaut(text: str, name: str, reading: Reading) -> Model:
    file = Declarations(text, reading)
    if not file.rates:
        raise BifurcError("the file has no differential equation. Write one as x'=... or dx/dt=..., above 'done'.")
    formulas = Formulas(file)

    def written_out(declared: Mapping[str, Formula]) -> dict[str, Node]:
        trees = {}
        for key, (line, tree) in declared.items():
            with located(f"line {line}"):
                trees[file.spellings[key]] = formulas(tree, {})
        return trees

    parts = Parts(written_out(file.rates), definitions=written_out(file.derived | file.fixed))
    initial = {key: substitute(tree, {CLOCK.name: Number(0)}) for key, tree in written_out(_initial(file)).items()}
    parts.initial = dict.fromkeys(parts.equations, Number(0)) | initial
    _check_order(file, parts)
    _check_tables(file)
    _add_auxiliary(file, formulas, parts)
    parts.definitions |= formulas.weights
    for key, value in file.parameters.items():
        if key in formulas.structural:
            parts.definitions[file.spellings[key]] = Number(value)
        else:
            parts.parameters[file.spellings[key]] = value
    reading.notices += delay_notices(file, parts)
    return ignoring_case(parts.model(reading, name, time=_time(file)))


def _time(file: Declarations) -> str:
    if file.has_discrete_method or file.next_values == file.rates.keys():
        return "discrete"
    for name in (name for name in file.rates if name in file.next_values):
        with located(f"line {file.rates[name].line}"):
            raise BifurcError(
                f"{file.spellings[name]} has a next value, and other variables a rate. Write every equation the same "
                "way, or add @ meth=discrete to make them all next values."
            )
    return "continuous"


def _initial(file: Declarations) -> dict[str, Formula]:
    """XPPAUT sets the values of x[1..n](0) last, wherever they stand."""
    initial = file.initial | file.array_initial
    for name, formula in initial.items():
        if name not in file.rates:
            with located(f"line {formula.line}"):
                raise unknown("variable", name, file.rates, "Only a variable with an equation has an initial value.")
    return with_draws(initial, file.reading)


def _check_order(file: Declarations, parts: Parts) -> None:
    """Point out where XPPAUT, which works its quantities out in order and derived ones once, uses a stale value."""
    later, changing = set(file.fixed), parts.changing
    for name, formula in (file.derived | file.fixed).items():
        spelling = file.spellings[name]
        used = [other.lower() for other in names_in(parts.definitions[spelling])]
        with located(f"line {formula.line}"):
            if name in used:
                raise BifurcError(f"{spelling} is defined by itself. Give it a differential equation, or rename one.")
            if name in file.derived and spelling in changing:
                raise BifurcError(f"the derived parameter {spelling} uses more than parameters. Remove the '!'.")
        if name in file.fixed and not later.isdisjoint(used):
            file.reading.notices.append(
                f"line {formula.line}: {spelling} uses a quantity that is defined below it. "
                "XPPAUT takes that one's previous value, and bifurc its present one."
            )
        later.discard(name)


def _check_tables(file: Declarations) -> None:
    for name, table in file.tables.items():
        if used := [other for other in names_in(table.tree) if other in file.rates or other in file.fixed]:
            file.reading.notices.append(
                f"the table {file.spellings[name]} uses {file.spellings[used[0]]}. "
                "XPPAUT fills a table before that has a value, and bifurc takes its present one."
            )


def _add_auxiliary(file: Declarations, formulas: Formulas, parts: Parts) -> None:
    taken, changing = {*file.spellings, "t", "pi"}, parts.changing
    has_delays = any(map(has_delay, (*parts.equations.values(), *parts.definitions.values())))
    for title, (line, tree) in file.auxiliary:
        name = "_".join(re.findall(r"\w+", title))
        name = name if name.isidentifier() else f"aux_{name}"
        if tree == Name(name.lower()) and name.lower() in file.spellings:
            continue
        try:
            written = formulas(tree, {})
            lags = [part.arguments[1] for part in walk(written) if is_call(part, DELAY)]
            if lags and not has_delays:
                raise BifurcError("it has a delay, and the equations have none.")
            if any(name in changing for lag in lags for name in names_in(lag)):
                raise BifurcError("its delay depends on the state or on time.")
        except BifurcError as error:
            # No equation can use an aux quantity, so the model is whole without it.
            file.reading.notices.append(f"line {line}: aux {title} is left out: {error}")
            continue
        name += free_name(name.lower(), taken)[len(name) :]
        taken.add(name.lower())
        parts.definitions[name] = written
        if name != title:
            parts.descriptions[name] = f"aux {title}"
