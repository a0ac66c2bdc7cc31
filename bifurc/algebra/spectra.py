"""Where the eigenvalues of a matrix of balls lie. None means that the balls are too wide to tell."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from flint import acb_poly, arb, arb_mat, ctx


def is_stable(matrix: arb_mat) -> bool | None:
    """By Routh's table. A small shift to the left keeps an unstable matrix so, and rids its table of exact zeros."""
    if all(entry > 0 for entry in _routh(matrix)):
        return True
    shift = arb(2) ** (-ctx.prec // 4)
    size = matrix.nrows()
    shifted = matrix - arb_mat([[shift * (row == column) for column in range(size)] for row in range(size)])
    return False if any(entry < 0 for entry in _routh(shifted)) else None


def _routh(matrix: arb_mat) -> Iterator[arb]:
    """The first column. After an entry that may be zero the others are not finite."""
    numbers = matrix.charpoly().coeffs()[::-1]
    upper, lower = numbers[0::2], numbers[1::2]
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
