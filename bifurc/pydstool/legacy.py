"""The modules of 2020 as PyDSTool 0.91.0 expects them: today's, with the names that have since been removed."""

import sysconfig
import token
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, NoReturn

import numpy as np
import scipy
import scipy.integrate
import scipy.special

from bifurc.pydstool import grammar


class StandIn(ModuleType):
    """A module with `names`, which looks for all others in the real one, if there is one."""

    def __init__(self, name: str, real: ModuleType | None = None, /, **names: Any) -> None:
        super().__init__(name)
        vars(self).update(names, _real=real)

    def __getattr__(self, name: str) -> Any:
        if self._real is None:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(self._real, name)


def _removed(reason: str) -> Callable[..., NoReturn]:
    def refuse(*args: object, **kwargs: object) -> NoReturn:
        raise NotImplementedError(reason)

    return refuse


def _array(*args: Any, copy: Any = True, **kwargs: Any) -> Any:
    """A false `copy` used to mean "only if needed", and now means "never"."""
    return np.array(*args, copy=True if copy else None, **kwargs)


class _Ode(scipy.integrate.ode):  # type: ignore[misc]
    """scipy's `ode`, without three faults that VODE has had since scipy 1.17 rewrote it in C."""

    def __init__(self, rates: Any, jacobian: Any = None) -> None:
        self._raised: list[BaseException] = []
        transposed = jacobian is not None and _vode_transposes()
        slopes = (lambda *args: np.transpose(jacobian(*args))) if transposed else jacobian
        super().__init__(self._guarded(rates, 1), slopes and self._guarded(slopes, 2))

    def _guarded(self, function: Any, dimensions: int) -> Any:
        """VODE goes on calling a function that has raised. So it gets zeros, and the error is raised once it ends."""

        def guarded(time: float, state: Any, *args: Any) -> Any:
            try:
                if not self._raised:
                    return function(time, state, *args)
            except BaseException as error:
                self._raised.append(error)
            return np.zeros((len(state),) * dimensions)

        return guarded

    def integrate(self, *args: Any, **kwargs: Any) -> Any:
        # Stiff runs crawl, and drift far off, when VODE reuses a saved Jacobian. A negative method flag saves none.
        settings = self._integrator.call_args
        if type(self._integrator).__name__ == "vode" and settings[-1] in (11, 12, 21, 22):
            settings[-1] = -settings[-1]
        state = super().integrate(*args, **kwargs)
        if self._raised:
            raise self._raised.pop()
        return state


@cache
def _vode_transposes() -> bool:
    """Whether VODE reads a Jacobian transposed, as it does in scipy 1.17."""
    # In one rough step, the second variable moves only if VODE takes it to depend on the first.
    solver = scipy.integrate.ode(lambda time, _: [time, 0], lambda *_: np.array([[0.0, 0.0], [1.0, 0.0]]))
    solver.set_integrator("vode", method="bdf", atol=1e3, first_step=1).set_initial_value([0, 0])
    return bool(solver.integrate(1)[1] == 0)


_NUMPY_NAMES = {
    **dict.fromkeys(("Inf", "Infinity", "infty"), np.inf),
    **dict.fromkeys(("NaN", "NAN"), np.nan),
    "array": _array,
    "mat": np.asmatrix,
    "sometrue": np.any,
    "alltrue": np.all,
    "product": np.prod,
    "cumproduct": np.cumprod,
    "trapz": np.trapezoid,
    "int0": np.intp,
    "float_": np.float64,
    "complex_": np.complex128,
}
# `from numpy import *` now brings these too, and would turn an old script's max(a, b) into a maximum along axis b.
_NOT_EXPORTED = {"abs", "bool", "max", "min", "pow", "round"}
_numpy = StandIn(
    "numpy",
    np,
    **_NUMPY_NAMES,
    **{kind.__name__: kind for kind in (bool, int, float, complex, object, str)},
    __all__=sorted({*np.__all__, *_NUMPY_NAMES} - _NOT_EXPORTED),
)

_special = StandIn(
    "scipy.special",
    scipy.special,
    btdtr=scipy.special.betainc,
    btdtri=scipy.special.betaincinv,
    **{name: _removed(f"scipy.special.{name} has been removed from scipy") for name in ("lpn", "lpmn", "sph_harm")},
)
# scipy used to export numpy's functions as its own.
_scipy = StandIn(
    "scipy",
    scipy,
    **{name: getattr(_numpy, name) for name in _numpy.__all__ if name not in dir(scipy) and name[0] != "_"},
    special=_special,
    who=_removed("scipy.who has been removed from scipy"),
)

_compile = _removed(
    "this part of PyDSTool compiles C code, which numpy 2 no longer supports. Use Vode_ODEsystem in place of Dopri "
    "and Radau, and bifurc.diagram(..., cycles=True) in place of LC-C curves."
)

MODULES: dict[str, Any] = {
    module.__name__: module
    for module in (
        _numpy,
        _scipy,
        _special,
        StandIn("scipy.integrate", scipy.integrate, ode=_Ode),
        StandIn("parser", expr=grammar.expr, STType=grammar.SyntaxTree),
        StandIn("symbol", sym_name=grammar.RULES),
        # PyDSTool adds the grammar's rules to this table, so it gets a copy.
        StandIn("token", token, tok_name=dict(token.tok_name)),
        StandIn("distutils"),
        StandIn("distutils.core", setup=_compile, Extension=_compile),
        StandIn("distutils.util", get_platform=sysconfig.get_platform),
        StandIn("distutils.sysconfig", get_python_inc=lambda: sysconfig.get_path("include")),
        StandIn("numpy.distutils", misc_util=StandIn("misc_util", get_shared_lib_extension=_compile)),
        StandIn("numpy.distutils.core", setup=_compile, Extension=_compile),
    )
}
