"""Collect the warnings of a job whose user would not see them, as in another process."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collected_warnings(quietly: bool = False) -> Iterator[list[str]]:
    """`quietly` keeps them from everybody else meanwhile."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger = logging.getLogger("bee_tracking")
    handlers, propagates = logger.handlers, logger.propagate
    logger.handlers = [*([] if quietly else handlers), Collector(logging.WARNING)]
    logger.propagate = propagates and not quietly
    try:
        yield messages
    finally:
        logger.handlers, logger.propagate = handlers, propagates
