"""A shorter way through Numba's compiler, for functions that only fill arrays.

Numba optimises every function three times, unrolls its loops, and emits machine code even for a
helper that only kernels call. That is a third of the pause before a first test. Here a kernel is
optimised once, with its helpers, and only a simulation's loops are unrolled.

Numba has no public switches for these steps. A version that is newer than the last one tried here
gets Numba's own pipeline, and is only slower to compile.
"""

from typing import Any

import numba
from llvmlite import binding as llvm
from numba import _dynfunc
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import LoweringPass, register_pass

_NEWEST_TRIED = (0, 68)

#: These serve closures, array expressions, and overloads that ask to be inlined. We have none.
_IDLE_PASSES = (
    untyped_passes.InlineClosureLikes,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)


class _KernelCode(JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, which is optimised as a whole once its helpers are linked in."""

    unrolls = False

    def _optimize_functions(self, module: Any) -> None:
        """Leave each function to `_optimize_final_module`."""

    def _optimize_final_module(self) -> None:
        # A kernel must not end up with the copy of a helper that another kernel loaded first.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        tuning.loop_unrolling = self.unrolls
        tuning.loop_interleaving = self.unrolls
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperCode(_KernelCode):
    """The code of a helper, which is optimised and emitted only as a part of its callers."""

    def _optimize_final_module(self) -> None:
        """Leave that to the callers."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=False)
class _OfferToCallers(LoweringPass):  # type: ignore[misc]
    """Tell Numba where a helper's code is, which it would do only on emitting machine code."""

    _name = "mcengine_offer_to_callers"

    def __init__(self) -> None:
        LoweringPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        lowered = state.cr
        description = lowered.fndesc
        no_address = 0  # as Numba gives any function that Python cannot call
        handle = _dynfunc.make_function(
            description.lookup_module(), description.qualname, "", no_address, lowered.env, ()
        )
        state.targetctx.insert_user_function(handle, description, [state.library])
        state.cr = lowered._replace(cfunc=handle)
        return True


def _is_simulation(arguments: tuple[Any, ...]) -> bool:
    """Say whether an argument is in single precision, as a user's series never is."""
    return any(getattr(each, "dtype", None) == numba.float32 for each in arguments)


class _Lean(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        is_helper = state.flags.no_cpython_wrapper
        code = _HelperCode if is_helper else _KernelCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.unrolls = _is_simulation(state.args)
        state.library.enable_object_caching()

        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [each for each in pipeline.passes if each[0] not in _IDLE_PASSES]
        if is_helper:
            state.flags.no_compile = True
            pipeline.add_pass_after(_OfferToCallers, typed_passes.NativeLowering)
        pipeline.finalize()
        return [pipeline]


LEAN_PIPELINE = _Lean if numba.version_info.short <= _NEWEST_TRIED else compiler.Compiler
