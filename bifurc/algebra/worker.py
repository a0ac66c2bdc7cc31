"""Algebra within a budget of time and memory. A call of flint cannot be interrupted, so it runs in a process
of its own, which is killed when the budget is spent or at Ctrl-C. That process is kept for the next step.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

T = TypeVar("T")

# The worker's memory, in bytes, where the system can limit it.
MEMORY = 1_600_000_000
# How often the waiting process looks up, in seconds, and how long the worker may take to start.
GLANCE, STARTING = 0.1, 60.0
LONGEST_ALARM = 2**30


class OverBudgetError(Exception):
    """Its text says what ran out, in a form that can follow "since"."""


class _Worker:
    def __init__(self) -> None:
        program = "import sys; sys.path[:] = sys.argv[1:]; from bifurc.algebra.worker import serve; serve()"
        paths = [str(Path(__file__).parents[2]), *sys.path]
        self.owner, self.answers = os.getpid(), queue.SimpleQueue[Any]()
        self.process = subprocess.Popen(
            [sys.executable, "-c", program, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"},
        )
        atexit.register(self.stop)

    def ask(self, question: object, seconds: float) -> Any:
        assert self.process.stdin
        assert self.process.stdout
        with suppress(OSError):
            self.process.stdin.write(pickle.dumps(question))
            self.process.stdin.flush()
        # The clock starts once the worker has imported what the question needs.
        for limit in (STARTING, seconds):
            listener = threading.Thread(target=_listen, args=(self.process.stdout, self.answers), daemon=True)
            listener.start()
            deadline = time.monotonic() + limit
            while listener.is_alive() and time.monotonic() < deadline:
                listener.join(GLANCE)
            if listener.is_alive():
                raise OverBudgetError(f"the algebra took more than its {seconds:.3g} s")
            if (answer := self.answers.get()) is None:
                raise OverBudgetError(_NO_MEMORY)
        return answer

    def stop(self) -> None:
        atexit.unregister(self.stop)
        if self.owner == os.getpid():
            self.process.kill()
            with suppress(OSError), self.process:
                pass


_NO_MEMORY = f"the algebra needed more than its {MEMORY / 1e9:g} GB"
_idle: list[_Worker] = []


def within_budget(seconds: float, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, or what it raises, or `OverBudgetError`. All of these must pickle."""
    _idle[:] = [worker for worker in _idle if worker.owner == os.getpid()]
    worker = _idle.pop() if _idle else _Worker()
    try:
        succeeded, outcome = worker.ask((function, arguments, seconds), seconds)
    except BaseException:
        worker.stop()
        raise
    _idle.append(worker)
    if succeeded:
        return cast(T, outcome)
    raise outcome


def _listen(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """Pass on one message, or None if the other side has gone."""
    try:
        messages.put(pickle.load(stream))
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        messages.put(None)


def serve() -> None:
    """The worker's own program."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    # flint prints to standard output when it gives up.
    output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    alarm = getattr(signal, "alarm", lambda seconds: None)

    def send(message: object) -> None:
        output.write(pickle.dumps(message))
        output.flush()

    while True:
        alarm(0)
        function, arguments, seconds = pickle.load(sys.stdin.buffer)
        # This ends the work even if the waiting process has been killed.
        alarm(int(min(seconds + STARTING, LONGEST_ALARM)))
        send(())
        try:
            send((True, function(*arguments)))
        except MemoryError:
            send((False, OverBudgetError(_NO_MEMORY)))
        except Exception as error:
            error.add_note(traceback.format_exc())
            send((False, error))
