"""Let one stage of a pipeline work on another core, a few frames ahead of the next.

This pays because decoders, OpenCV, ONNX Runtime and the kernels release the GIL.
"""

import queue
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Generic, TypeVar

import cv2

Item = TypeVar("Item")

_AHEAD = 4  # Enough to even out slow frames. Each one holds its images in memory.


def prefetched(items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """The same items in the same order. Closing this closes `items`, and ends the thread."""
    prefetcher = Prefetcher(items, _AHEAD)
    try:
        yield from prefetcher
    finally:
        prefetcher.stop()


@contextmanager
def one_opencv_thread() -> Iterator[None]:
    """Between its short jobs OpenCV's own pool spins, and takes the cores that the stages need."""
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        cv2.setNumThreads(threads)


class Prefetcher(Generic[Item]):
    """Runs a generator on a thread. Its items are never None, and its error is raised in their place."""

    def __init__(self, items: Generator[Item, None, None], ahead: int) -> None:
        self._queue: queue.Queue[Item | Exception | None] = queue.Queue(ahead)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._fill, args=(items,), name="prefetch", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Item]:
        while not self._stopped.is_set() and (item := self._queue.get()) is not None:
            if isinstance(item, Exception):
                raise item
            yield item

    def stop(self) -> None:
        self._stopped.set()
        with suppress(queue.Empty):
            self._queue.get_nowait()  # Frees a producer that waits for room.
        if self._thread is not threading.current_thread():
            self._thread.join()
        with suppress(queue.Full):
            self._queue.put_nowait(None)  # Frees a consumer that waits on another thread.

    def _fill(self, items: Generator[Item, None, None]) -> None:
        end: Exception | None = None
        try:
            with closing(items):
                for item in items:
                    if self._stopped.is_set():
                        return
                    self._queue.put(item)
        except Exception as error:
            end = error
        if not self._stopped.is_set():
            self._queue.put(end)
