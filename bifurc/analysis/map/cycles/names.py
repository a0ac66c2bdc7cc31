"""Names of cycles across slices. A slice that misses a period doubling takes the doubled cycle for a plain one."""

import re
from collections.abc import Sequence

_DOUBLED = re.compile(r"^period-(\d+) (?=.*cycle$)")


def undoubled(names: Sequence[str]) -> tuple[str, ...]:
    """The names without what they say of doublings, which all slices agree on."""
    return tuple(sorted(_DOUBLED.sub("", name) for name in names))


def doubled(names: Sequence[str]) -> int:
    """How many doublings the names know of. Of two namings of the same cycles, the one that knows more is right."""
    return sum(int(match[1]).bit_length() - 1 for name in names if (match := _DOUBLED.match(name)))
