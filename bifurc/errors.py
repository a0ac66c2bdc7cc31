"""The package's own exception, and helpers for messages that name the place, the cause and the fix."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

LISTED_CHOICES = 20
QUOTED_CHARACTERS = 60


class BifurcError(ValueError):
    """Bad input: a model, a file, a name or an option that cannot be used as given."""


class IncompleteWarning(UserWarning):
    """A result may lack something. Its `warnings` say what."""


def warn_incomplete(messages: Iterable[str]) -> None:
    """So that a program that reads only the numbers still hears of it."""
    for message in messages:
        warnings.warn(message, IncompleteWarning, stacklevel=3)


def warning_if_incomplete(function: F) -> F:
    """For a public function. Callers that report its result's warnings themselves take it `quietly`."""

    @wraps(function)
    def public(*arguments: Any, **keywords: Any) -> Any:
        result = function(*arguments, **keywords)
        warn_incomplete(result.warnings)
        return result

    return cast(F, public)


def quietly(function: F) -> F:
    return cast(F, vars(function)["__wrapped__"])


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any `BifurcError` raised inside: "lake.toml, equation P: ..."."""
    try:
        yield
    except BifurcError as error:
        error.args = (f"{place}{', ' if hasattr(error, 'is_located') else ': '}{error}",)
        error.is_located = True  # type: ignore[attr-defined]
        raise


def quoted(value: object) -> str:
    """Users' text as it may appear in a message: in quotes, with control characters escaped, and not too long."""
    text = repr(value)
    return text if len(text) <= QUOTED_CHARACTERS else text[:QUOTED_CHARACTERS] + "..."


def first_few(texts: Sequence[str], count: int) -> str:
    return ", ".join(texts[:count]) + f" and {len(texts) - count} more" * (len(texts) > count)


def abridged(texts: Sequence[str], count: int) -> str:
    return ", ".join(texts[:count]) + ", ..." * (len(texts) > count)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def budget_option(factor: float) -> str:
    return f"--budget {factor:g} (in Python, budget={factor:g})"


def equalities(pairs: Iterable[tuple[str, float]]) -> list[str]:
    """Names with their values, for a place in a message."""
    return [f"{name} = {value:.6g}" for name, value in pairs]


def unknown(what: str, name: object, choices: Iterable[str], otherwise: str = "") -> BifurcError:
    """The error for a name that is not among `choices`, with the likeliest one, or else `otherwise` or a list."""
    known = list(choices)
    wanted = str(name)[:QUOTED_CHARACTERS]
    likely = [choice for choice in known if choice.casefold() == wanted.casefold()]
    likely = likely or get_close_matches(wanted, known, n=1, cutoff=0.7)
    if likely:
        fix = f"Did you mean {quoted(likely[0])}?"
    elif otherwise:
        fix = otherwise
    elif known:
        fix = f"Choose from {abridged(known, LISTED_CHOICES)}."
    else:
        fix = "There is none to choose from."
    return BifurcError(f"unknown {what} {quoted(name)}. {fix}")
