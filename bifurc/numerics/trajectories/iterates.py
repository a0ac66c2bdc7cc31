"""Many runs of a discrete model, kept step by step."""

from bifurc.arrays import Matrix
from bifurc.numerics.kernel import call, entry

# So many runs take turns, so that the processor need not wait for one step before it starts the next.
LANES = 8


@entry
def iterate(step: int, inputs: Matrix, skipped: int, states: Matrix) -> None:
    """`step` is the address of the next values, and each row of `inputs` starts with a state.

    `states[run, k]` gets the state after `skipped` steps and k + 1 more, which `inputs` is left with in the end.
    """
    runs, kept, size = states.shape
    for first in range(0, runs, LANES):
        last = min(first + LANES, runs)
        for count in range(skipped + kept):
            place = max(count - skipped, 0)
            for run in range(first, last):
                state = states[run, place]
                call(step, (inputs[run], state, 0))
                for i in range(size):
                    inputs[run, i] = state[i]
