"""Progress and notices. They go to standard error, and a bar is drawn only on a terminal."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bifurc.tables import printable

# Work that ends sooner than this shows no bar, and so does not pay for drawing one.
QUIET_SECONDS = 0.5

_open_bars = 0


def notice(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each amount of work done. Of nested bars only the outermost is drawn."""
    global _open_bars
    visible = _open_bars == 0 and sys.stderr is not None and sys.stderr.isatty()
    done, lock = 0, threading.Lock()
    update: Callable[[int], None] | None = None

    def show() -> None:
        nonlocal update
        with lock:
            update = update or stack.enter_context(_bar(label, total))
            update(done)

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if visible and time.monotonic() - started > QUIET_SECONDS:
            show()

    started = time.monotonic()
    with ExitStack() as stack:
        # Work of unknown length may take long over its first step.
        timer = threading.Timer(QUIET_SECONDS, show) if visible and total is None else None
        _open_bars += 1
        try:
            if timer:
                timer.start()
            yield advance
        finally:
            _open_bars -= 1
            if timer:
                timer.cancel()
                timer.join()


@contextmanager
def _bar(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    from rich import console, progress

    name = progress.TextColumn("{task.description}", markup=False)
    columns = name, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda done: bar.update(task, completed=done)
