"""Worker processes on this machine, which end with the block that started them."""

import logging
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import TypeVar

log = logging.getLogger(__name__)

Job = TypeVar("Job")
Result = TypeVar("Result")

_MEMORY_EACH = 1 << 30  # Bytes of the computer's memory for each worker, which needs up to 750 MB at 1080p.


def usable_cores() -> int:
    """How many workers this process may keep busy, and has the memory for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(AttributeError, ValueError, OSError):
        cores = min(cores, round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / _MEMORY_EACH))
    return max(cores, 1)


@contextmanager
def worker_pool(count: int, set_up: Callable[[], None] | None = None) -> Iterator[ProcessPoolExecutor]:
    """Leaving the block ends the workers at once, whatever they are doing. So does this process's death."""
    context = get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _begin, (lifeline, set_up))
    try:
        yield pool
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


@contextmanager
def in_order(
    function: Callable[[Job], Result], jobs: Sequence[Job], count: int
) -> Iterator[Iterator[Result]]:
    """The results of `count` workers, who begin at once. With one, this process works as they are asked for.

    Results wait in memory, so the workers run only so far ahead.
    """
    if count == 1:
        yield map(function, jobs)
        return
    with worker_pool(count) as pool:
        futures = (pool.submit(function, job) for job in jobs)
        waiting = deque[Future[Result]]()
        with suppress(BrokenExecutor):
            waiting.extend(islice(futures, 2 * count))

        def results() -> Iterator[Result]:
            done = 0
            with suppress(BrokenExecutor):
                while waiting:
                    yield waiting.popleft().result()
                    done += 1
                    waiting.extend(islice(futures, 1))
            if done < len(jobs):
                log.warning(
                    "a worker died, perhaps for want of memory, so one process goes on; try fewer --jobs"
                )
                yield from map(function, jobs[done:])

        yield results()


def _begin(lifeline: Connection, set_up: Callable[[], None] | None) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    # Ctrl-C reaches all processes, and the parent deals with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    if set_up:
        set_up()
