"""A shorter way through numba's compiler, which gives equally fast code in about half the time.

numba optimises every function and makes machine code of it, and then does both again inside each of its
callers. Here a function that is called by another kernel is only translated to LLVM's language. It is
optimised once, together with the kernel that Python calls.
"""

import copy
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from llvmlite.binding import parse_bitcode
from numba.core import compiler, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.context import Context
from numba.extending import models, register_model

from .kernel_cache import KernelCache

# These serve features that kernels do not use: `with`, closures, inlining, `literally`,
# `literal_unroll`, `isinstance`, exceptions with run-time arguments, array expressions and parallel loops.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.InlineInlinables,
    typed_passes.NopythonRewrites,
    typed_passes.DumpParforDiagnostics,
)


class _RememberingFunction(types.Function):
    """An operator that finds its rule for given types once. numba would try dozens of rules at each use."""

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._signatures: dict[Any, Any] = {}

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        key = tuple(args), tuple(dict(kws).items())
        if key not in self._signatures:
            self._signatures[key] = super().get_call_type(context, args, kws)
        return self._signatures[key]


register_model(_RememberingFunction)(models.OpaqueModel)
_remembering = cache(_RememberingFunction)


class _RememberingContext(Context):
    """Gives Python's operators and built-in functions that memory, on both of numba's ways of asking."""

    _signatures: dict[Any, Any]

    def resolve_function_type(self, func: Any, args: Any, kws: Any) -> Any:
        if kws or isinstance(func, types.Dispatcher):  # how a kernel is compiled depends on its caller
            return super().resolve_function_type(func, args, kws)
        key = func, tuple(args)
        if key not in self._signatures:
            self._signatures[key] = super().resolve_function_type(func, args, kws)
        return self._signatures[key]

    def resolve_value_type(self, val: Any) -> Any:
        kind: Any = super().resolve_value_type(val)
        is_built_in = getattr(val, "__module__", "") in ("_operator", "builtins")
        return _remembering(kind.templates) if is_built_in and type(kind) is types.Function else kind


@cache
def _remembering_context() -> _RememberingContext:
    """It shares its tables with numba's own context, which a user's code goes on using unchanged."""
    context: Any = copy.copy(cpu_target.typing_context)
    context.__class__, context._signatures = _RememberingContext, {}
    return context


class Pipeline(compiler.Compiler):
    """numba's usual passes, without those that kernels do not need."""

    def define_pipelines(self) -> list[Any]:
        """The one list of passes to try."""
        self.state.typingctx = self.state.targetctx.typing_context = _remembering_context()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        needless: list[type] = list(_NEEDLESS_PASSES)
        if not self.state.flags.nrt:  # it marks where each variable is freed, and nothing is allocated here
            needless.append(typed_passes.IRLegalization)
        manager.passes = [entry for entry in manager.passes if entry[0] not in needless]
        manager.finalize()
        return [manager]


class _UnfinishedLibrary(JITCodeLibrary):
    """Code that is only ever linked into a caller, and so needs no machine code of its own."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout
        for function in ll_module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Callee(NamedTuple):
    """A function that other kernels can call."""

    signature: Any
    library: _UnfinishedLibrary


def load_callee(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Callee:
    """Translate a function for those argument types, unless the cache holds its translation."""
    context: Any = cpu_target.target_context
    library: Any = _UnfinishedLibrary(context.codegen(), function.__name__)
    on_disk, key = KernelCache(function, suffix=".callee"), (arguments, options["_nrt"])
    if saved := on_disk.load(key):
        signature, description, bitcode = saved
        library._shared_module, library._finalized = parse_bitcode(bitcode), True
    else:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, options)
        flags.no_compile = flags.no_cpython_wrapper = True
        result = compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, library, Pipeline
        )
        signature, description = result.signature, result.fndesc
        description.typemap = description.calltypes = None  # large, and only needed for translating
        on_disk.save(key, (signature, description, library._get_module_for_linking().as_bitcode()))
    context.insert_user_function(library, description, [library])
    return Callee(signature, library)


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """The compiler makes millions of objects, which Python's collector would search again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
