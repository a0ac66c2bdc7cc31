"""How kernels are compiled: once per installation, and never once per model.

Kernels allocate nothing. They work in arrays that the caller gathers in records, which lets numba leave out
reference counting and makes them quicker both to run and to compile.
"""

import gc
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

from bifurc.numerics.pipeline import EntryCompiler, KernelCompiler
from bifurc.progress import notice

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": EntryCompiler}
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": KernelCompiler}
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))))


def kernel(function: F) -> F:
    """A compiled function that only other compiled functions may call."""
    return cast(F, njit(function, **_INNER))


def inlined(function: F) -> F:
    """A short kernel, which would cost more to call than to run."""
    return cast(F, njit(function, forceinline=True, **_INNER))


def summing(function: F) -> F:
    """A kernel whose sums may be taken in any order, and so several terms at a time."""
    return cast(F, njit(function, fastmath={"reassoc", "contract"}, **_INNER))


def entry(function: F) -> F:
    """A compiled function that Python calls, always with the same types, and that is kept on disk.

    Other threads run meanwhile, so each needs arrays of its own.
    """
    # Numba notices a change in the function's own file only. It names the cache after the function, so with a
    # checksum in the name a change in any kernel starts a new one.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return cast(F, njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:
        _Announcement.fate = "no folder can be written to keep it: set NUMBA_CACHE_DIR to one that can"
        return cast(F, njit(function, nogil=True, **_OPTIONS))


def implements(hook: Callable[..., Any], problem_type: type) -> Callable[[F], F]:
    """Use this function wherever a kernel calls `hook` with a `problem_type` as its first argument."""

    def register(function: F) -> F:
        def choose(problem: Any, *arguments: Any) -> F | None:
            return function if getattr(problem, "instance_class", None) is problem_type else None

        overload(hook, jit_options=_INNER, strict=False)(choose)
        return function

    return register


def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of pointers, each given as an array or as an integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        opaque = ir.IntType(8).as_pointer()
        pointers = [
            builder.bitcast(context.make_array(kind)(context, builder, value).data, opaque)
            if isinstance(kind, types.Array)
            else builder.inttoptr(value, opaque)
            for kind, value in zip(signature.args[1], cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [opaque] * len(pointers))
        builder.call(builder.inttoptr(values[0], function.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


call: Callable[[int, tuple[Any, ...]], None] = intrinsic(_call)


class _Announcement(event.Listener):  # type: ignore[misc]
    """Says, once, why the program pauses. Numba raises this event only when its cache has nothing to offer."""

    fate = "later runs start at once"
    subject = "the numerical code"
    made = False

    def on_start(self, compiling: Any) -> None:
        if not self.made and compiling.data["dispatcher"].py_func.__module__.startswith("bifurc."):
            self.made = True
            notice(f"Compiling {self.subject}, which takes 10 to 30 seconds; {self.fate}.")

    def on_end(self, compiling: Any) -> None:
        pass


class _Pause(event.Listener):  # type: ignore[misc]
    """Compiling makes millions of objects and little garbage, so the collector would search them again and again."""

    depth, was_on = 0, False

    def on_start(self, compiling: Any) -> None:
        self.depth, self.was_on = self.depth + 1, self.was_on if self.depth else gc.isenabled()
        gc.disable()

    def on_end(self, compiling: Any) -> None:
        self.depth -= 1
        if self.was_on and not self.depth:
            gc.enable()


event.register("numba:compile", _Pause())
_announcement = _Announcement()
event.register("numba:compile", _announcement)


@contextmanager
def announcing(subject: str) -> Iterator[None]:
    """Kernels that few runs need get a notice of their own."""
    before = _announcement.subject, _announcement.made
    _announcement.subject, _announcement.made = subject, False
    try:
        yield
    finally:
        _announcement.subject, _announcement.made = before
