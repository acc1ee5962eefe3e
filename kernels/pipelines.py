"""Numba pipelines that compile sooner.

Numba optimises each function with all its callees, and makes machine code of it. A caller then takes in its code and
does both again. So a helper five calls deep is compiled six times, and five of those are never run. `HelperPipeline`
only simplifies a helper's own code, and keeps it ready for the kernels that call it.
"""

import gc
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OBJECTS_A_COLLECTION = 300_000

if numba.config.BOUNDSCHECK:  # on those checks, this step of LLVM takes a quarter of an hour for one large kernel
    llvm.set_option("", "-simple-loop-unswitch-inject-invariant-conditions=false")


class _WithoutEngine:
    """A code generator for a library that the execution engine never gets."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Most of a function as Numba writes it only packs and unpacks tuples. That must go before it is inlined."""
        module.data_layout, passes = self._codegen._data_layout, llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Without Numba's passes for reference counts, of which kernels have none."""
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperPipeline(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _HelperLibrary(_WithoutEngine(self.state.targetctx.codegen()), "helper")


class KernelPipeline(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()

    def compile_extra(self, function: Any) -> Any:
        """The compiler makes millions of objects, and would spend a fifth of its time in the garbage collector."""
        thresholds = gc.get_threshold()
        gc.set_threshold(thresholds[0] and max(thresholds[0], _OBJECTS_A_COLLECTION))
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)
