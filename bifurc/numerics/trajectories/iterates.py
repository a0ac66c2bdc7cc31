"""Many runs of a discrete model, kept step by step."""

from bifurc.arrays import Matrix
from bifurc.numerics.kernel import call, entry

# So many runs take turns, so that the processor need not wait for one step before it starts the next.
LANES = 8


@entry
def iterate(step: int, inputs: Matrix, spare: Matrix, skipped: int, states: Matrix) -> None:
    """`step` is the address of the next values. Each row of `inputs` starts with a state, and `spare` is a copy.

    `states[run, k]` gets the state after `skipped` steps and k + 1 more. A step reads one copy and writes the other.
    """
    runs, kept, size = states.shape
    for first in range(0, runs, LANES):
        lanes, now, then = range(first, min(first + LANES, runs)), inputs, spare
        for count in range(-skipped, kept):
            for run in lanes:
                call(step, (now[run], then[run], 0))
            for i in range(size if count >= 0 else 0):
                for run in lanes:
                    states[run, count, i] = then[run, i]
            now, then = then, now
