"""Call a `routine` from a test. In the package only kernels may."""

import numba


def from_python(routine):
    return numba.njit(lambda *arguments: routine(*arguments))
