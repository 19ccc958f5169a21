"""Measure a Python process from outside."""

import os
import subprocess
import sys

ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1")


def cost(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes, its start included. It inherits the caller's peak, so stay small."""
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    status, usage = os.wait4(child.pid, 0)[1:]
    if status:
        raise SystemExit(f"failed: {arguments}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
