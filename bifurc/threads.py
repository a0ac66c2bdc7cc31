"""Work on several cores, for compiled code that lets other threads run."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

# Calls a function on each of some tasks, and returns the results in order.
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_turn(function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
    return list(map(function, tasks))


@contextmanager
def threads(workers: int, advance: Callable[[int], None]) -> Iterator[Spread]:
    """Each finished task is reported to `advance`. At Ctrl-C those that have not begun are dropped."""
    # Imported here, since most commands need no threads.
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)

    def spread(function: Callable[[Any], Any], tasks: Iterable[Any]) -> list[Any]:
        results, waiting = [], list(tasks)
        for result in (pool.map if workers > 1 and len(waiting) > 1 else map)(function, waiting):
            results.append(result)
            advance(1)
        return results

    try:
        yield spread
    finally:
        pool.shutdown(cancel_futures=True)
