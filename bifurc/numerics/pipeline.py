"""Numba's compiler, without the work that kernels do not need. That is half of the wait for the first answer.

What is changed here and in `lowering.py` is not public in numba, so `setup.cfg` allows the tested versions only.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from bifurc.numerics.lowering import LeanLowering

# These serve closures and expressions of whole arrays, which kernels do not have.
_IDLE_PASSES = (InlineClosureLikes, NopythonRewrites)
_resolve_anew = types.BaseFunction.get_call_type
_resolved: dict[tuple[Any, ...], Any] = {}


class _Entry(JITCodeLibrary):  # type: ignore[misc]
    def _passes(self, level: int, unrolls: bool) -> Any:
        options = binding.create_pipeline_tuning_options(speed_level=level)
        options.loop_unrolling, options.loop_interleaving = unrolls, False
        return binding.create_pass_builder(self._codegen._tm, options)

    def _optimize_functions(self, module: Any) -> None:
        """Numba sets up the passes for each function, even for one that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                builder = self._passes(1, unrolls=True)
                builder.getFunctionPassManager().run(function, builder)

    def _optimize_final_module(self) -> None:
        """Numba makes a first pass for the sake of reference counts, of which there are none."""
        # Loops of fixed length are unrolled by now. The others are too short for it to pay.
        builder = self._passes(2, unrolls=False)
        builder.getModulePassManager().run(self._final_module, builder)


class _ForCallers(_Entry):
    """Numba makes machine code of a kernel, then copies it into each caller and does so again. The first never runs."""

    def _optimize_final_module(self) -> None:
        """Keep the code for the callers, and give the engine just the variables, which numba looks up."""
        whole: Any = self._final_module  # type: ignore[has-type]
        for function in whole.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr
        variables = [str(variable) for variable in whole.global_variables if "NumbaEnv" in variable.name]
        self._shared_module, self._final_module = whole, binding.parse_assembly("\n".join(variables))
        self._final_module.data_layout = whole.data_layout


def _resolve_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Numba tries every meaning that an operator has, each time that it meets one."""
    is_operator = getattr(function.typing_key, "__module__", "") == "_operator" and not keywords
    if not (is_operator and isinstance(arguments[0], types.Number | types.Boolean | types.Array)):
        return _resolve_anew(function, context, arguments, keywords)
    if (key := (function.typing_key, *arguments)) not in _resolved:
        _resolved[key] = _resolve_anew(function, context, arguments, keywords)
    return _resolved[key]


@contextmanager
def _remembering() -> Iterator[None]:
    """Numba compiles under a lock, so nobody else's code meets this."""
    before, types.BaseFunction.get_call_type = types.BaseFunction.get_call_type, _resolve_once
    try:
        yield
    finally:
        types.BaseFunction.get_call_type = before


class EntryCompiler(Compiler):  # type: ignore[misc]
    library_class: type = _Entry

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.library = self.library_class(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        steps = [(step, name) for step, name in manager.passes if step not in _IDLE_PASSES]
        manager.passes = [(LeanLowering if step is NativeLowering else step, name) for step, name in steps]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        with _remembering():
            return super().compile_extra(function)


class KernelCompiler(EntryCompiler):
    library_class = _ForCallers
