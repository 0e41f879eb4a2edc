"""`bbsarray compile`."""

import argparse
import functools
import os
import signal

import dask
import dask.system

from bbsarray._cli import arguments
from bbsarray._compat import is_cached
from bbsarray._kernels import jit
from bbsarray._progress import compute
from bbsarray.errors import InputError


def _add_flags(parser: arguments.Parser) -> None:
    arguments.add_count(parser, "--workers", "on N processes (default: one for each core)")


def compile(args: argparse.Namespace) -> None:
    """Compile every kernel now, so that no later job waits for that.

    The machine code is for this kind of processor. It goes to the folder NUMBA_CACHE_DIR
    if that is set, and else beside the package.
    """
    kernels, missing = jit.all_kernels(), _uncached_kernels()
    if not missing:
        print(f"All {len(kernels)} kernels are compiled already.")
        return
    # Numba compiles one function at a time in a process, so threads would not help.
    compute(
        *map(dask.delayed(_compile_kernel), missing),
        progress=True,
        label="compile",
        scheduler="processes",
        num_workers=min(args.workers or dask.system.CPU_COUNT, len(missing)),
        chunksize=1,
        # Ctrl-C reaches the workers too, and each would print a traceback.
        initializer=functools.partial(signal.signal, signal.SIGINT, signal.SIG_IGN),
    )
    if unsaved := _uncached_kernels():
        raise InputError(
            f"{len(unsaved)} compiled kernels could not be saved",
            "set NUMBA_CACHE_DIR to a folder that can be written and has room",
        )
    folder = os.path.commonpath([kernel.stats.cache_path for kernel in kernels.values()])
    print(f"Compiled {len(missing)} of the {len(kernels)} kernels into {folder}")


def _uncached_kernels() -> list[str]:
    kernels = jit.all_kernels().items()
    return [name for name, each in kernels if not is_cached(each, jit.declared_types(each.py_func))]


def _compile_kernel(name: str) -> None:
    kernel = jit.all_kernels()[name]
    kernel.compile(jit.declared_types(kernel.py_func))


COMMAND = arguments.Command(compile, _add_flags, ("compile",))
