"""Models as PyDSTool generators."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from bifurc.errors import BifurcError
from bifurc.expressions.symbolic import Expression, derivative
from bifurc.expressions.syntax import TIME, free_name
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model
from bifurc.pydstool.loader import contained, import_pydstool
from bifurc.pydstool.specs import spec_text

# PyDSTool reads e1 as the constant e followed by a 1.
_READABLE = re.compile(r"(?![eE][0-9])[A-Za-z][A-Za-z0-9_]*")
# Names that PyDSTool uses without listing them as protected.
_ALSO_RESERVED = {TIME, "Jacobian", "Jacobian_pars", "massMatrix"}


def to_generator(model: Model) -> Any:
    """A `Vode_ODEsystem` with the model's rates, exact Jacobian, values, first initial state and bounds.

    A discrete model gives a `MapSystem`.

    Its `names` holds the name that each variable and parameter has there. Most keep their own.
    """
    compiled = CompiledModel(model)
    parsed = compiled.equations
    for feature, is_used in {
        "delays": parsed.delays,
        "a fractional order": model.order,
        "diffusion": model.diffusion,
    }.items():
        if is_used:
            raise BifurcError(
                f"{model.name} has {feature}, for which a PyDSTool generator has no place. Use bifurc.simulate, or "
                "write the model as an ODE."
            )
    names = pydstool_names([*model.variables, *model.parameters])
    symbols = {
        symbol: TIME if parsed.has_time and name == TIME else names[name]
        for name, symbol in zip(parsed.inputs, parsed.symbols, strict=True)
    }
    # A map generator's t is the time of the next value.
    earlier = {parsed.symbols[-1]: parsed.symbols[-1] - 1} if parsed.has_time else {}
    values = [value.subs(earlier) for value in parsed.next_values]
    generator = build(
        dict(zip(parsed.symbols, values or parsed.rates, strict=False)),
        symbols,
        is_discrete=parsed.is_discrete,
        name=pydstool_names([model.name])[model.name],
        pars={names[name]: value for name, value in model.parameters.items()},
        ics={names[name]: model.initial.get(name, 0.0) for name in model.variables if model.initial},
        xdomain={names[name]: ends for name, ends in zip(model.variables, compiled.bounds.T.tolist(), strict=True)},
        pdomain={names[name]: list(span) for name, span in model.ranges.items()},
    )
    generator.names = names
    # `from_pydstool` takes from here what a generator has no place for: the order, the labels, the claims.
    generator._bifurc_model = model
    return generator


def build(
    rates: Mapping[Expression, Expression], names: Mapping[Expression, str], is_discrete: bool = False, **settings: Any
) -> Any:
    """A generator for the rate of each symbol. `names` must be acceptable to PyDSTool."""
    pydstool = import_pydstool()
    # PyDSTool sorts the variables by name, and takes the Jacobian to be in that order.
    variables = sorted(rates, key=names.__getitem__)
    rows = [", ".join(spec_text(derivative(rates[row], column), names) for column in variables) for row in variables]
    jacobian = f"[[{'], ['.join(rows)}]]" if len(rows) > 1 else rows[0]
    spec = pydstool.args(
        varspecs={names[symbol]: spec_text(rate, names) for symbol, rate in rates.items()},
        fnspecs={"Jacobian": ([TIME, *(names[symbol] for symbol in variables)], jacobian)},
        **{key: value for key, value in settings.items() if value},
    )
    with contained():
        if is_discrete:
            spec.ttype = int
            return pydstool.MapSystem(spec)
        return pydstool.Vode_ODEsystem(spec)


def pydstool_names(names: Iterable[str]) -> dict[str, str]:
    """Each name as it is, if PyDSTool allows it, or else a close one that is free: gamma_ for gamma, beta for β."""
    pydstool = import_pydstool()
    protected = pydstool.protected_allnames
    reserved = {*protected, *pydstool.Symbolic.allmathnames_symbolic, *keyword.kwlist, *_ALSO_RESERVED}

    def allowed(name: str) -> bool:
        return name not in reserved and bool(_READABLE.fullmatch(name))

    mapped = {name: name for name in names}
    taken = {*filter(allowed, mapped), *reserved}
    for name in mapped:
        if not allowed(name):
            plain = re.sub(r"^([eE])(?=[0-9])", r"\1_", "".join(map(_spelled, name)))
            plain = plain if _READABLE.fullmatch(plain) else f"v{plain}"
            mapped[name] = free_name(plain, taken)
            taken.add(mapped[name])
    return mapped


def _spelled(character: str) -> str:
    """An ASCII form: the letter without its accent, the name of a Greek letter, or else an underscore."""
    plain = unicodedata.normalize("NFKD", character)[0]
    words = unicodedata.name(plain, "").split()
    if words[:1] == ["GREEK"]:
        plain = words[-1].replace("LAMDA", "LAMBDA").title()
        return plain if character.isupper() else plain.lower()
    return plain if plain.isascii() and plain.isalnum() else "_"
