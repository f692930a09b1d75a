"""Make machine code once for each kernel, and not for each routine as well.

numba optimises, links and assembles every function together with all that it calls, so the work grows with the square
of the depth of calls. Python never calls a routine, so its code can stay as it is until a kernel takes it in.

This leans on numba's private classes. Where they are not as expected, all is compiled in the usual, slower way.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba

IS_TRIED_VERSION = numba.version_info.short in ((0, 68),)
# numba's own `forceinline` passes on to all that a function calls, which more than doubles the time to compile.
INLINED: set[object] = set()
# These passes serve what kernels do not have: `with`, closures, array expressions and branches on types.
_IDLE_PASSES = {"with_lifting", "inline_closure_likes", "nopython_rewrites", "dead_branch_prune", "inline_inlinables"}


class _Routine:
    """What differs from numba's `JITCodeLibrary`: the code is only kept."""

    is_inlined = False
    _final_module: Any
    _linking_libraries: list[Any]

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if self.is_inlined and not function.is_declaration:
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)  # type: ignore[misc]

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Only code that touches Python objects needs one."""

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self: Any, module: Any) -> None:
        """Only move variables to registers, which leaves a fraction of the code to be copied."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True


class _Kernel:
    """What differs from numba's `JITCodeLibrary`: each routine is taken in once, and all are optimised together."""

    _linking_libraries: list[Any]

    def finalize(self: Any) -> None:
        module, called = self._final_module, list(dict.fromkeys(self._linking_libraries))
        entries = {function.name for function in module.functions if not function.is_declaration}
        for library in called:
            if isinstance(library, _Routine):
                module.link_in(library._final_module, preserve=True)
                called += [new for new in dict.fromkeys(library._linking_libraries) if new not in called]
        for library in called:
            if not isinstance(library, _Routine):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name not in entries:
                function.linkage = "internal"
        self._linking_libraries = []
        super().finalize()  # type: ignore[misc]


@cache
def shortcut_options() -> dict[str, Any]:
    """What numba needs to take the shortcut, or nothing."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler

        class Routine(_Routine, JITCodeLibrary):
            pass

        class Kernel(_Kernel, JITCodeLibrary):
            pass

        class Shortcut(Compiler):
            def compile_extra(self, func: Any) -> Any:
                if func in (_successor, _call_successor) or _works(Shortcut):
                    kind = Routine if self.state.flags.no_cpython_wrapper else Kernel
                    library = self.state.library = kind(self.state.targetctx.codegen(), func.__qualname__)
                    library.is_inlined = func in INLINED
                    library.enable_object_caching()
                return super().compile_extra(func)

            def define_pipelines(self) -> Any:
                (pipeline,) = super().define_pipelines()
                if self.state.library:
                    pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _IDLE_PASSES]
                    pipeline.finalize()
                return [pipeline]

        return {"pipeline_class": Shortcut} if IS_TRIED_VERSION and hasattr(Compiler, "compile_extra") else {}
    except (ImportError, AttributeError, TypeError):
        return {}


def _successor(number: int) -> int:
    return number + 1


def _call_successor(number: int) -> int:
    return _successor(number)


@cache
def _works(compiler: type) -> bool:
    """A trial, which is made only when there is something to compile."""
    options = {"no_cfunc_wrapper": True, "pipeline_class": compiler}
    try:
        numba.extending.register_jitable(no_cpython_wrapper=True, **options)(_successor)
        return bool(numba.njit(**options)(_call_successor)(1) == 2)
    except Exception:  # a changed class may fail in any way
        return False
