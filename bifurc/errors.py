"""The package's own exception, and helpers for messages that name the place, the cause and the fix."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice

LISTED_CHOICES = 20
QUOTED_CHARACTERS = 60


class BifurcError(ValueError):
    """Bad input: a model, a file, a name or an option that cannot be used as given."""


class IncompleteWarning(UserWarning):
    """A result may lack something. Its `warnings` say what."""


def warn_incomplete(messages: Iterable[str]) -> None:
    """For the public functions, so that a program that reads only the numbers still hears of it."""
    for message in messages:
        warnings.warn(message, IncompleteWarning, stacklevel=3)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any `BifurcError` raised inside: "lake.toml, equation P: ..."."""
    try:
        yield
    except BifurcError as error:
        error.args = (f"{place}{', ' if hasattr(error, '_located') else ': '}{error}",)
        error._located = True  # type: ignore[attr-defined]
        raise


def quoted(value: object) -> str:
    """Users' text as it may appear in a message: in quotes, with control characters escaped, and not too long."""
    text = repr(value)
    return text if len(text) <= QUOTED_CHARACTERS else text[:QUOTED_CHARACTERS] + "..."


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
        fix = f"Choose from {', '.join(islice(known, LISTED_CHOICES))}{', ...' * (len(known) > LISTED_CHOICES)}."
    else:
        fix = "There is none to choose from."
    return BifurcError(f"unknown {what} {quoted(name)}. {fix}")
