"""What bbsarray assumes about the insides of other libraries. tests/test_compat.py watches it all.

Two assumptions are stated where they are used: that Numba can do without counting references, in
`_kernels/jit.py`, and how Dask orders tasks, in `_chunked/graph.py`.
"""

import gc
import hashlib
import inspect
import itertools
import pickle
import sys
import uuid
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from dask.array.chunk import getitem
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Alias, Task, TaskRef
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import caching, codegen, compiler, serialize, typed_passes, untyped_passes

if TYPE_CHECKING:
    from fsspec.asyn import AsyncFileSystem
    from zarr.abc.store import Store

Result = TypeVar("Result")
# Along one axis, for each chunk of a result: the number of the chunk that it reads, and the index.
AxisReads = list[tuple[int, int | slice]]

# Numba's settings that change the machine code.
_CODE_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class _CacheFiles:
    """Stands in for Numba's index and its numbered data files, which can get out of step.

    There is no index. Each file is named by a hash of all that its machine code depends on, and
    starts with a hash of its contents. A file that is missing or damaged is compiled again.
    """

    def __init__(self, folders: list[str], prefix: str, stamp: bytes) -> None:
        """Files are read from all `folders`, and written to the first."""
        self._folders, self._prefix, self._stamp = folders, prefix, stamp

    def _name(self, key: object) -> str:
        """The cache file's name for Numba's `key`, which has the argument types and processor."""
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = [getattr(numba.config, name, None) for name in _CODE_SETTINGS]
        digest = hashlib.sha256(repr((self._stamp, key, versions, settings)).encode())
        return f"{self._prefix}.{digest.hexdigest()[:32]}.nbc"

    def load(self, key: object) -> object:
        for folder in self._folders:
            with suppress(OSError):
                checksum, _, contents = Path(folder, self._name(key)).read_bytes().partition(b"\n")
                if checksum == _checksum(contents):
                    return pickle.loads(contents)
        return None

    def save(self, key: object, compiled: object) -> None:
        path, contents = Path(self._folders[0], self._name(key)), serialize.dumps(compiled)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
        try:
            partial.write_bytes(_checksum(contents) + b"\n" + contents)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _checksum(contents: bytes) -> bytes:
    return hashlib.sha256(contents).hexdigest().encode()


class _ReadOnlyLocator(caching.InTreeCacheLocator):
    """The last resort, where Numba would have no cache at all since no folder can be written."""

    def ensure_cache_path(self) -> None:
        pass


class _KernelCache(caching.FunctionCache):
    """Numba's cache on disk, in `_CacheFiles`.

    Numba passes over a folder that it cannot write. Its first choice is still read here, since
    another user may have run `bbsarray compile`.
    """

    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = [*caching.CacheImpl._locator_classes, _ReadOnlyLocator]  # noqa: RUF012

    def __init__(self, function: Callable[..., object], stamp: bytes) -> None:
        super().__init__(function)
        is_given = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        locator = caching.UserProvidedCacheLocator if is_given else caching.InTreeCacheLocator
        folders = [self.cache_path, locator(function, inspect.getfile(function)).get_cache_path()]
        self._cache_file = _CacheFiles(folders, self._impl.filename_base, stamp)  # type: ignore[assignment]

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # A full disk costs the next process some time, and no more.
            super().save_overload(signature, compiled)


def cache_on_disk(dispatcher: Any, stamp: bytes) -> None:
    """Cache a Numba function under `stamp`, a hash of its sources.

    Numba's own `cache=True` watches only the function's file, and not the files of its helpers.
    """
    with suppress(RuntimeError):
        dispatcher._cache = _KernelCache(dispatcher.py_func, stamp)


def is_cached(dispatcher: Any, argument_types: tuple) -> bool:
    """Whether the cache on disk holds a Numba function for these types."""
    return dispatcher._cache.load_overload(argument_types, dispatcher.targetctx) is not None


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector. It triples the time to build a graph, and slows compiling."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class _LeanCompiler(compiler.Compiler):
    """Numba's compiler, less the work that kernels do not need."""

    def define_pipelines(self) -> list[Any]:
        """Numba's passes, less those for closures and for whole-array expressions."""
        (pipeline,) = super().define_pipelines()
        unused = untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in unused]
        return [pipeline]

    @collector_paused()
    def compile_extra(self, function: Callable[..., object]) -> object:
        """Compile `function` and all that it calls. Numba holds its global lock meanwhile."""
        self.state.flags = _KernelFlags(self.state.flags)
        generator = self.state.targetctx.codegen()
        library_class, generator._library_class = generator._library_class, _KernelLibrary
        try:
            return super().compile_extra(function)
        finally:
            generator._library_class = library_class


# The `pipeline_class` of the kernels. A newer Numba than was tested gets its own, which is slower
# to compile but assumes nothing.
KernelCompiler = _LeanCompiler if numba.version_info.short <= (0, 68) else compiler.Compiler


class _KernelFlags(compiler.Flags):
    """Options that compare as equal unless one counts references and the other does not.

    Numba compiles a helper anew for each caller with other options, though it inherits few of them.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _KernelFlags) and self.nrt == other.nrt

    def __hash__(self) -> int:
        return 0


class _KernelLibrary(codegen.JITCodeLibrary):
    """The LLVM module of one function, which gets machine code only if Python can call it.

    Numba would optimise each helper and turn it into machine code, and do both again in each
    caller, which has its own copy. Here a helper is only tidied until a kernel links it in.
    """

    _is_helper = False

    def add_ir_module(self, module: ir.Module) -> None:
        # An entry can be longer than its kernel, yet only unpacks arguments. Do not optimise it.
        for entry in filter(_is_entry, module.functions):
            entry.attributes.add("noinline")
            entry.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Run a few cheap LLVM passes in place of Numba's full optimisation."""
        module.data_layout = self._codegen._data_layout
        passes, builder = llvm.create_new_function_pass_manager(), self._codegen._pass_builder()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        for function in module.functions:
            if not (function.is_declaration or _is_entry(function)):
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        self._is_helper = not any(map(_is_entry, self._final_module.functions))
        if not self._is_helper:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        """Generate machine code for a kernel, and only a stub for a helper."""
        if not self._is_helper:
            super()._finalize_final_module()
            return
        # Numba goes on to write to the function's environment variable, so that must exist.
        stub = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if "NumbaEnv" in variable.name:
                environment = ir.GlobalVariable(stub, ir.PointerType(), variable.name)
                environment.linkage, environment.initializer = "common", ir.PointerType()(None)
        self._codegen._add_module(llvm.parse_assembly(str(stub)))
        self._finalized = True


def _is_entry(function: ir.Function | llvm.ValueRef) -> bool:
    """Whether this is the wrapper through which Python calls a compiled function."""
    return bool(function.name.startswith("_ZN7cpython"))


class UnknownGraphError(Exception):
    """A Dask graph is not plain indexing, or not in the form that is assumed here."""


def indexing_in(graph: HighLevelGraph, name: str) -> tuple[str, list[AxisReads]]:
    """The input of a layer that indexes by integers and slices, and its reads along each axis.

    Dask calls such a layer "getitem-...", and gives it one input. Each task is `getitem` of one
    chunk and a tuple with an entry for each axis, or an `Alias` of a chunk that is taken whole.
    The axes are indexed independently, so the tasks along the edges of the grid tell all.
    """
    inputs = graph.dependencies.get(name, ())
    if not name.startswith("getitem-") or len(inputs) != 1:
        raise UnknownGraphError
    (indexed,) = inputs
    layer: Any = graph.layers[name]
    ndim = next((len(key) - 1 for key in layer if key[:1] == (name,)), 0)
    corner = _reads_of(layer.get((name, *[0] * ndim)), indexed)
    reads = [[read] for read in corner]
    sliced = [axis for axis, (_, index) in enumerate(corner) if isinstance(index, slice)]
    for new_axis, axis in enumerate(sliced):
        for number in itertools.count(1):
            key = (name, *(number if each == new_axis else 0 for each in range(ndim)))
            if key not in layer:
                break
            reads[axis].append(_reads_of(layer[key], indexed)[axis])
    return indexed, reads


def _reads_of(task: Any, indexed: str) -> list[tuple[int, int | slice]]:
    """For each axis, the chunk of the layer `indexed` that `task` reads, and the index into it."""
    match task:
        case Alias(target=(name, *place)) if name == indexed:
            return [(cast(int, chunk), slice(None)) for chunk in place]
        case Task(args=(TaskRef(key=(name, *place)), tuple(index))) if name == indexed:
            is_basic = all(isinstance(each, int | slice) for each in index)
            if task.func is getitem and is_basic and len(index) == len(place):
                return list(zip(cast(list[int], place), index, strict=True))
    raise UnknownGraphError


def current_worker() -> Any:
    """The worker of a cluster whose task this thread runs, or None. Nothing is imported."""
    with suppress(KeyError, ValueError):
        return sys.modules["distributed.worker"].get_worker()
    return None


def wait_in_zarr(coroutine: Coroutine[object, object, Result]) -> Result:
    """Run a coroutine in Zarr's own event loop, to which a store's connections are bound."""
    from zarr.core.sync import sync

    return sync(coroutine)


def unwrapped_store(store: "Store") -> "Store":
    """The Zarr store inside any wrappers, such as those that log or cache."""
    from zarr.storage import WrapperStore

    while isinstance(store, WrapperStore):
        store = store._store
    return store


async def call_filesystem(
    filesystem: "AsyncFileSystem", method: str, path: str | list[str], **options: object
) -> Any:
    """Call a method of fsspec, whose asynchronous forms have a leading underscore."""
    return await getattr(filesystem, f"_{method}")(path, **options)
