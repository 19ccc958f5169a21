"""Compile hot loops with Numba, and keep the machine code between runs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from bee_tracking.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fast math except the promises that NaN and infinity never occur: NaN means unknown here.
_FAST_MATH = {"afn", "arcp", "contract", "nsz", "reassoc"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL and divides as NumPy does.

    Numba caches beside the source, or in the user's cache folder where the install is read-only. Where
    neither can be written, the kernel is compiled anew in each process.
    """
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
    # Numba watches only the kernel's own file, so an update of what it calls would leave stale code running.
    with suppress(AttributeError):
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _last_change(Path(function.__code__.co_filename).parent)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Like `kernel`, but much quicker to compile. It cannot allocate, and only kernels may call it.

    Numba would otherwise build two wrappers for it, and compile it anew for each constant that it is passed.
    """
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled: Any = numba.njit(error_model="numpy", **bare)(function)
    template = compiled.get_call_template

    def for_any_value(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = for_any_value
    return cast(Function, compiled)


def read_only(array: Array) -> Array:
    """A read-only, contiguous view: Numba would compile each kernel again for each other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@cache
def _last_change(folder: Path) -> float:
    return max((source.stat().st_mtime for source in folder.glob("*.py")), default=0.0)
