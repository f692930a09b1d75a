"""Make machine code once for each kernel, and not for each routine as well.

numba optimises and assembles every function together with all that it calls, so the work grows with the square of the
depth of calls. Python never calls a routine, so its code can stay as it is until a kernel takes it in.

This leans on numba's private classes. Where they are not as expected, routines are compiled in the usual, slower way.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numba

TRIED_VERSIONS = ((0, 68),)
# numba's own `forceinline` passes on to all that a function calls, which more than doubles the time to compile.
INLINED: set[object] = set()


class _Unassembled:
    """What differs from numba's `JITCodeLibrary`."""

    is_inlined = False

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

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def routine_options() -> dict[str, Any]:
    """What numba needs to take the shortcut, or nothing."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler

        class Library(_Unassembled, JITCodeLibrary):
            pass

        class Shortcut(Compiler):
            def compile_extra(self, func: Any) -> Any:
                if func is _successor or _works(Shortcut):
                    self.state.library = Library(self.state.targetctx.codegen(), func.__qualname__)
                    self.state.library.is_inlined = func in INLINED
                return super().compile_extra(func)

        is_known = numba.version_info.short in TRIED_VERSIONS and hasattr(Compiler, "compile_extra")
        return {"pipeline_class": Shortcut} if is_known else {}
    except (ImportError, AttributeError, TypeError):
        return {}


def _successor(number: int) -> int:
    return number + 1


@cache
def _works(compiler: type) -> bool:
    """A trial, which is made only when there is something to compile."""
    try:
        numba.extending.register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True, pipeline_class=compiler)(
            _successor
        )
        return bool(numba.njit(lambda number: _successor(number))(1) == 2)
    except Exception:  # a changed class may fail in any way
        return False
