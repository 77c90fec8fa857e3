"""A shorter way through Numba's compiler, for functions that only fill arrays.

Numba optimises every function three times, unrolls its loops, and emits machine code for a helper
that only other compiled code will call. Our loops are written on vectors already, so that work
makes them no faster, and it is a third of the pause before a first test.

Numba has no public switches for these steps. A version that is newer than the last one tried here
gets Numba's own pipeline, and is only slower to compile.
"""

from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary

_NEWEST_TRIED = (0, 68)

#: These serve closures, array expressions, and overloads that ask to be inlined. We have none.
_IDLE_PASSES = (
    untyped_passes.InlineClosureLikes,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, which is optimised as a whole, with its helpers linked in."""

    def _optimize_functions(self, module: Any) -> None:
        """Leave each function to `_optimize_final_module`."""

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = False
        tuning.loop_unrolling = False
        tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _Lean(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = _OptimisedOnce(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [each for each in pipeline.passes if each[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


LEAN_PIPELINE = _Lean if numba.version_info.short <= _NEWEST_TRIED else compiler.Compiler
