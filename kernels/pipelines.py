"""Numba pipelines that compile sooner.

Numba optimises each function with all its callees, and makes machine code of it. A caller then takes in its code and
does both again. So a helper five calls deep is compiled six times, and five of those are never run. `HelperPipeline`
only keeps a helper's code ready for the kernels that call it.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OBJECTS_A_COLLECTION = 300_000


class _WithoutEngine:
    """A code generator for a library that the execution engine never gets."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class _LinkedLibrary(JITCodeLibrary):  # type: ignore[misc]
    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperPipeline(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedLibrary(_WithoutEngine(self.state.targetctx.codegen()), "helper")


class KernelPipeline(Compiler):  # type: ignore[misc]
    """The compiler makes millions of objects, and would spend a fifth of its time in Python's garbage collector."""

    def compile_extra(self, function: Any) -> Any:
        thresholds = gc.get_threshold()
        gc.set_threshold(thresholds[0] and max(thresholds[0], _OBJECTS_A_COLLECTION))
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)
