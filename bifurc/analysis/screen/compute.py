"""`screen`: the stable states, or the thresholds along one parameter, for each of many parameter sets."""

import math
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bifurc import files, limits
from bifurc.analysis.screen import workers as pools
from bifurc.analysis.screen.journal import Journal
from bifurc.analysis.screen.result import Screening
from bifurc.analysis.screen.rows import Job
from bifurc.analysis.screen.sets import Sets, remark_headings, remarks_on, sets_of
from bifurc.analysis.screen.tally import Tally
from bifurc.arrays import Matrix
from bifurc.drivers.budget import checked
from bifurc.errors import BifurcError, quoted, warn_incomplete
from bifurc.model import fields
from bifurc.model.model import Model, Span, parameter_name, require_model, span_of
from bifurc.progress import notice, progress
from bifurc.threads import cores

# Sets in one task: about a fifth of a second of work, which hides the cost of sending it, and is little to lose.
TASK_SETS, TASK_SETS_ALONG = 32, 8


def screen(
    model: Model,
    sets: Mapping[str, Sequence[float] | None] | Sequence[Mapping[str, float]] | files.PathLike,
    *,
    samples: int | None = None,
    log: Collection[str] = (),
    seed: int | None = None,
    along: str | tuple[str, Sequence[float]] | None = None,
    output: files.PathLike | None = None,
    resume: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    budget: float = 1.0,
) -> Screening:
    """Find the stable states of many parameter sets, or their thresholds `along` one more parameter.

    `sets` gives ranges to sample, a CSV file, or a list. Rows stream to `output`, or else are kept in the result.
    The work is done on `executor`, or else on `workers` local cores, by default all. If a set fails, its row says
    why, and an `IncompleteWarning` is issued. `budget` multiplies the work that each set's search may do.
    """
    job, source = plan(model, sets, samples, log, seed, along, output, resume, budget)
    result = run(job, source, output, resume, workers, executor)
    warn_incomplete(result.warnings)
    return result


def plan(
    model: Model,
    sets: Any,
    samples: int | None,
    log: Collection[str],
    seed: int | None,
    along: Any,
    output: files.PathLike | None,
    resume: bool,
    budget: float = 1.0,
) -> tuple[Job, Sets]:
    """Check the request, before any work is done or any file is touched."""
    source = sets_of(require_model(model), sets, samples, log, seed)
    axis = None if along is None else _axis(model, along)
    if axis and axis[0] in source.names:
        raise BifurcError(f"{axis[0]} is both in the sets and the parameter to go along. Take it out of one.")
    if output is not None:
        files.output_suffix(output, (".csv",))
        if isinstance(sets, str | os.PathLike) and Path(output).exists() and Path(output).samefile(sets):
            raise BifurcError(f"{output}: the rows would replace the file of sets. Choose another name for them.")
    elif resume:
        raise BifurcError("there is no file to resume. Give the output file of the interrupted run.")
    first = dict(zip(source.names, next(_values(source)), strict=True))
    job = Job(model, source.names, axis, remarks=remark_headings(source), budget=checked(budget))
    return job.prepared(first), source


def _axis(model: Model, along: Any) -> tuple[str, Span]:
    if not isinstance(along, str) and (not isinstance(along, Sequence) or len(along) != 2):
        raise BifurcError(f'along must be a name, or a name and a range, as in ("r", (0, 1)), not {quoted(along)}.')
    name, span = (along, None) if isinstance(along, str) else along
    return parameter_name(model, name), span_of(model, name, span)


def run(
    job: Job, sets: Sets, output: files.PathLike | None, resume: bool, workers: int | None, executor: Executor | None
) -> Screening:
    """`screen`, for callers that report its warnings themselves."""
    if executor is not None and not hasattr(executor, "submit"):
        raise BifurcError(f"expected a concurrent.futures executor, but found {quoted(executor)}.")
    if workers is None:
        workers = pools.ASSUMED_WORKERS if executor else cores()
    workers = fields.whole_number("workers", workers, 1, limits.WORKERS)
    journal = None if output is None else Journal(output, job, len(sets))
    tally = _open(journal, resume, sets) if journal else Tally(job, keeps_rows=True)
    try:
        _work(sets, tally, journal, workers, executor)
    except pools.StoppedError as error:
        fix = " Continue with --resume." * bool(journal)
        return tally.result(f"The workers stopped after {tally.count:,} of {len(sets):,} sets ({error}).{fix}")
    if journal:
        journal.mark(finished=True)
    return tally.result()


def _open(journal: Journal, resume: bool, sets: Sets) -> Tally:
    """The tally of the rows that the file keeps."""
    if resume:
        journal.adopt_columns()
    tally = Tally(journal.job, keeps_rows=False)
    if resume:
        for row in journal.replay(_values(sets)):
            journal.check_remarks(row, remarks_on(sets, row.number))
            tally.add(row)
        notice(f"Resuming after {tally.count:,} of {len(sets):,} sets.")
    else:
        journal.refuse_unfinished()
    journal.begin()
    return tally


def _work(sets: Sets, tally: Tally, journal: Journal | None, workers: int, executor: Executor | None) -> None:
    """Results are taken in the order of the sets, so nothing depends on who finishes first."""
    size, left = TASK_SETS_ALONG if tally.job.along else TASK_SETS, len(sets) - tally.count
    workers = min(workers, max(math.ceil(left / size), 1))
    with (
        nullcontext(executor) if executor else pools.local_pool(workers) as pool,
        closing(pools.in_order(tally.job.rows, _tasks(sets, tally.count, size), pool, workers)) as batches,
        progress("Screening", left) as advance,
    ):
        for batch in batches:
            rows = [row._replace(remarks=remarks_on(sets, row.number)) for row in batch]
            if journal:
                journal.append(rows)
            for row in rows:
                tally.add(row)
            advance(len(rows))


def _values(sets: Sets) -> Iterator[list[float]]:
    return (row.tolist() for block in sets.blocks() for row in block)


def _tasks(sets: Sets, start: int, size: int) -> Iterator[tuple[int, Matrix]]:
    values = islice(_values(sets), start, None)
    for first in range(start, len(sets), size):
        yield first, np.array(list(islice(values, size)))
