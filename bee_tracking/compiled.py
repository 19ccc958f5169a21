"""Compile hot loops with Numba, and keep the machine code between runs.

A few of Numba's private parts make this safer or quicker. Each has a fallback to the public way, which gives
the same results with a longer start.
"""

import hashlib
import logging
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from bee_tracking.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fast math except the promises that NaN and infinity never occur: NaN means unknown here.
_FAST_MATH = {"afn", "arcp", "contract", "nsz", "reassoc"}
_NO_CFUNC = {"no_cfunc_wrapper": True}  # That wrapper holds a second copy of the code, which nobody calls.
_BARE = {"no_cpython_wrapper": True, "_nrt": False, **_NO_CFUNC}
# Only imports at the top level can give a kernel a constant or a routine.
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)

_log = logging.getLogger(__name__)


class _Progress(event.Listener):  # type: ignore[misc]
    """Logs each module as its first kernel is compiled, so that a first start does not seem to hang."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"], "__module__", None) or ""
        if module.startswith("bee_tracking.") and module not in self._announced:
            self._announced.add(module)
            _log.info("Compiling %s for this computer (first start only)", module.partition(".")[2])

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Progress())


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL and divides as NumPy does.

    Numba caches beside the source, or in the user's cache folder where the install is read-only. Where
    neither can be written, the kernel is compiled anew in each process.
    """
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", **_known(_NO_CFUNC)}
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
        # Numba watches only the kernel's own file, so stale code would outlive a change to what it uses.
        index = compiled._cache._cache_file
        index._source_stamp = (
            index._source_stamp,
            _stamp(Path(function.__code__.co_filename), function.__module__),
        )
    except (RuntimeError, AttributeError, OSError):
        compiled = numba.njit(**options)(function)
    return cast(Function, compiled)


def routine(function: Function, forceinline: bool = False) -> Function:
    """Like `kernel`, but much quicker to compile. It cannot allocate, and only kernels may call it.

    Numba would otherwise build two wrappers for it, and compile it anew for each constant that it is passed.
    """
    compiled: Any = numba.njit(error_model="numpy", **_known(_BARE | {"forceinline": forceinline}))(function)
    template = getattr(compiled, "get_call_template", None)
    unliteral = getattr(numba.types, "unliteral", None)
    if template and unliteral:
        compiled.get_call_template = lambda types, *rest: template(tuple(map(unliteral, types)), *rest)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A `routine` that is always copied into its caller, for the few steps of an innermost loop."""
    return routine(function, forceinline=True)


def awaits_compiling(function: Callable[..., Any]) -> bool:
    """Whether a kernel has a cache, and nothing in it yet."""
    try:
        return not cast(Any, function)._cache._cache_file._load_index()
    except (AttributeError, OSError):
        return False


def read_only(array: Array) -> Array:
    """A read-only, contiguous view: Numba would compile each kernel again for each other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _known(options: dict[str, bool]) -> dict[str, bool]:
    """Those that this Numba knows. It would refuse another one only when it compiles."""
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


@cache
def _stamp(source: Path, module: str) -> str:
    """A digest of a module's text, and that of all it imports from its own project, however indirectly."""
    root = source.parents[module.count(".") + (source.name == "__init__.py")]
    package = module.partition(".")[0] if "." in module else ""
    found, waiting = {source}, [source]
    while waiting:
        new = _read(waiting.pop(), root, package)[1] - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(_read(each, root, package)[0] for each in sorted(found))).hexdigest()


@cache
def _read(source: Path, root: Path, package: str) -> tuple[bytes, frozenset[Path]]:
    """A file's digest, and the files of `package` that it imports by their full names."""
    content = source.read_bytes()
    names: list[str] = []
    for origin, imported in _IMPORT.findall(content.decode()):
        words = re.findall(r"[\w.]+", imported)
        names += [origin, *(f"{origin}.{word}" for word in words)] if origin else words
    stems = [name.replace(".", "/") for name in names if name.startswith(package)]
    files = (root / f"{stem}{ending}" for stem in stems for ending in (".py", "/__init__.py"))
    return hashlib.sha256(content).digest(), frozenset(filter(Path.is_file, files))
