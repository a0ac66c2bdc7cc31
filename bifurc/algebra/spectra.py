"""Where the eigenvalues of a matrix of balls lie. None means that the balls are too wide to tell."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from flint import acb_poly, arb, arb_mat, ctx

from bifurc.algebra.cayley import cayley


def is_stable(matrix: arb_mat, is_discrete: bool = False) -> bool | None:
    """Of the rates' Jacobian, by Routh's table.

    A little damping rids the table of exact zeros, and a matrix that is unstable even so was unstable before.
    """
    if all(entry > 0 for entry in _routh(polynomial(matrix, is_discrete))):
        return True
    shift, identity = arb(2) ** (-ctx.prec // 4), matrix**0
    damped = matrix - shift * (matrix + identity if is_discrete else identity)
    return False if any(entry < 0 for entry in _routh(polynomial(damped, is_discrete))) else None


def polynomial(matrix: arb_mat, is_discrete: bool) -> list[arb]:
    """One whose roots lie left of the imaginary axis if the rates' Jacobian is stable. The lowest power is first."""
    return cayley((matrix + matrix**0).charpoly().coeffs()) if is_discrete else list(matrix.charpoly().coeffs())


def _routh(numbers: list[arb]) -> Iterator[arb]:
    """The first column. After an entry that may be zero the others are not finite."""
    yield numbers[-1]
    upper, lower = numbers[-1::-2], numbers[-2::-2]
    while lower:
        yield lower[0]
        ratio = upper[0] / lower[0]
        upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]


def grows_as_a_group(matrix: arb_mat, links: Iterable[tuple[int, int]]) -> bool:
    """Whether these entries are positive, and there is a positive eigenvalue.

    If they are all that can be nonzero off the diagonal, a negative coefficient shows that, by Perron and Frobenius.
    """
    return all(matrix[link] > 0 for link in links) and any(number < 0 for number in matrix.charpoly().coeffs())


def frequency(numbers: Sequence[arb]) -> arb | None:
    """For a polynomial, lowest power first, of which two roots are known to sum to zero.

    It is the imaginary part if they lie on that axis, and zero if no root does.
    """
    try:
        roots = acb_poly(list(numbers)).roots(tol=arb(2) ** (-ctx.prec // 4), maxprec=ctx.prec)
    except ValueError:
        return None
    if not any(root.real.contains(0) for root in roots):
        return arb(0)
    pairs = [(first, second) for first, second in combinations(roots, 2) if (first + second).contains(0)]
    # The conjugates of the pair also sum to zero. If no others can, they are the pair itself.
    return abs(pairs[0][0].imag) if len(pairs) == 1 and not pairs[0][0].imag.contains(0) else None
