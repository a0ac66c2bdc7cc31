"""Who does the work: this process, the local cores, or a Dask cluster, all behind `concurrent.futures`."""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from bifurc.errors import BifurcError, quoted
from bifurc.progress import notice

T = TypeVar("T")

# Tasks under way for each worker: enough that one slow task stalls nobody, and few enough to keep memory flat.
TASKS_PER_WORKER = 8
# An executor does not say how large it is.
ASSUMED_WORKERS = 64
CONNECT_SECONDS = 5


class StoppedError(Exception):
    """The executor itself failed, as when a worker was killed for want of memory."""


def in_order(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], executor: Executor | None, workers: int
) -> Generator[T, None, None]:
    """Like `Executor.map`, which would submit every task at once."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, *task))
            if len(pending) >= TASKS_PER_WORKER * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except Exception as error:
        if isinstance(error, BrokenExecutor):
            # It is failing each of them itself, and would stumble over one that was cancelled meanwhile.
            pending.clear()
        raise StoppedError(f"{type(error).__name__}: {error}".rstrip(":. ")) from error
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def local_pool(workers: int) -> Iterator[Executor | None]:
    """None if this process is to do the work, as it must if it is itself a daemon, which may have no children."""
    if workers == 1 or multiprocessing.current_process().daemon:
        yield None
        return
    # A fork inherits the compiled model and needs no guard in the user's script, but is safe only with one thread.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    with ProcessPoolExecutor(workers, context, initializer=_follow_parent) as pool:
        yield pool


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the cluster whose scheduler is at `address`, and the number of workers to keep busy."""
    try:
        from distributed import Client
    except ImportError:
        raise BifurcError("--scheduler needs Dask. Install it with: pip install 'bifurc[dask]'") from None
    # A lost scheduler is reported once, as a warning, and not again with the traceback of each try to reconnect.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT_SECONDS))
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        reason = str(error) or "no answer"
        raise BifurcError(
            f"cannot reach a Dask scheduler at {quoted(address)} ({reason}). Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from error
    with client:
        if not (workers := len(client.nthreads())):
            notice("The scheduler has no worker yet. Waiting for one: start it with `dask worker ADDRESS`.")
        yield client.get_executor(pure=False), max(workers, ASSUMED_WORKERS)


async def _greet(address: str) -> None:
    """A `Client` that fails to connect takes long to give up, and prints a traceback when it is collected."""
    from distributed import rpc

    async with rpc(address) as other:
        if (await other.identity())["type"] != "Scheduler":
            raise ValueError("that is another part of a cluster")
