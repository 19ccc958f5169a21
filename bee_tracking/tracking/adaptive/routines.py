"""Functions that only kernels call."""

from typing import Any, cast

import numba

from bee_tracking.compiled import Function


def routine(function: Function) -> Function:
    """Like `kernel`, but much quicker to compile. It cannot allocate, and Python must not call it.

    Numba would otherwise build two wrappers for it, and compile it anew for each constant that it is passed.
    """
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled: Any = numba.njit(error_model="numpy", **bare)(function)
    template = compiled.get_call_template

    def for_any_value(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = for_any_value
    return cast(Function, compiled)
