"""Numba's compiler, without the optimisations that a later stage repeats.

Numba optimises each function as it is added to a module, then the whole module, and then again every module that links
it. Only the last of these counts for the speed of a kernel. If Numba renames the two methods here, compiling is merely
slower.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from fastdirac.basics.waiting import announcing_a_long_wait


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout


class _HelperLibrary(_KernelLibrary):
    """Its own machine code never runs, since every caller has a copy of it."""

    def _optimize_final_module(self) -> None:
        pass


class HelperCompiler(Compiler):
    library_class: type[JITCodeLibrary] = _HelperLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class KernelCompiler(HelperCompiler):
    library_class = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        with announcing_a_long_wait():
            return super().compile_extra(func)
