"""Compile hot loops with Numba, and keep the machine code between runs."""

from collections.abc import Callable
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
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def read_only(array: Array) -> Array:
    """A read-only, contiguous view: Numba would compile each kernel again for each other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
