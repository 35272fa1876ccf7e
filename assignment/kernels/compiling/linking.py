"""Makes machine code for entries alone.

Numba would optimise and assemble every kernel together with all that it calls, and then again inside each caller.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _WithoutEnvironments:
    """A code generator for code that has no address, and so no place for Numba to note its Python objects."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, _name: str, _environment: Any) -> None:
        pass


class _InnerLibrary(JITCodeLibrary):
    """Stays as LLVM's intermediate code, for its callers to link in."""

    @property
    def codegen(self) -> _WithoutEnvironments:
        return _WithoutEnvironments(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0


class _EntryLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        # An entry reads its tuples as constants, so it must stay apart from the wrapper that fills them in.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
        super().add_ir_module(module)


class EntryCompiler(Compiler):
    library_class: type[JITCodeLibrary] = _EntryLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class InnerCompiler(EntryCompiler):
    library_class = _InnerLibrary
