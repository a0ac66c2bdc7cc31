"""Importing the unmodified PyDSTool on current Python, numpy and scipy.

Each PyDSTool module runs with a private copy of the builtins. Its `__import__` hands out the stand-ins of `legacy.py`,
so nothing outside PyDSTool sees them.
"""

import builtins
import importlib
import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

import numpy as np

from bifurc.errors import BifurcError
from bifurc.pydstool import legacy

PACKAGE = "PyDSTool"


@cache
def import_pydstool() -> Any:
    """The PyDSTool module, in working order. From then on `import PyDSTool` works too, as do its submodules."""
    if PACKAGE not in sys.modules:
        # An earlier plain import that failed leaves the submodules that it got through.
        for name in [name for name in sys.modules if name.startswith(f"{PACKAGE}.")]:
            del sys.modules[name]
    if PathFinder.find_spec(PACKAGE) is None:
        raise BifurcError("PyDSTool is not installed. Install it with: pip install PyDSTool==0.91.0")
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    return importlib.import_module(PACKAGE)


@contextmanager
def contained() -> Iterator[None]:
    """Run PyDSTool silently and repeatably: it prints even when told not to, and draws from numpy's global state."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        np.random.set_state(state)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.partition(".")[0] == PACKAGE else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = _builtins()
        path = list(sys.path)
        try:
            with warnings.catch_warnings(action="ignore"):
                super().exec_module(module)
        finally:
            # One subpackage adds its own folder, and with it modules called `helpers`, `defaults` and `step`.
            sys.path[:] = path


@cache
def _builtins() -> dict[str, Any]:
    # Generated code calls numpy.arctan and the like from modules that never import that name.
    private = vars(builtins) | {"__import__": _import, "repr": _repr, "numpy": legacy.MODULES["numpy"]}
    return private | {"exec": _exec, "locals": _locals} if sys.version_info >= (3, 13) else private


def _import(name: str, scope: Any = None, local: Any = None, fromlist: Any = (), level: int = 0) -> Any:
    if level:
        return __import__(name, scope, local, fromlist, level)
    if name not in legacy.MODULES:
        module = __import__(name, scope, local, fromlist)
        if fromlist:
            return module
    top = name.partition(".")[0]
    return legacy.MODULES[name] if fromlist else legacy.MODULES.get(top) or sys.modules[top]


def _repr(value: object) -> str:
    """PyDSTool writes numbers into code with repr, which since numpy 2 gives "np.float64(1.0)"."""
    return repr(value.item() if isinstance(value, np.generic) else value)


# PyDSTool defines functions with exec and fetches them from locals(), which since Python 3.13 is a mere snapshot.
def _exec(source: Any, scope: dict[str, Any] | None = None, local: Any = None) -> None:
    if scope is None:
        caller = sys._getframe(1)
        scope, local = caller.f_globals, caller.f_locals
    exec(source, scope, local)


def _locals() -> Any:
    return sys._getframe(1).f_locals
