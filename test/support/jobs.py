"""Jobs for worker processes, which must be able to import them."""

import multiprocessing
import os
import signal
from contextlib import suppress

import psutil


def square_or_fail(number):
    if number == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number, os.getpid()


def listening_addresses(_):
    """Where this worker and the process of its scheduler listen."""
    processes = [psutil.Process(), psutil.Process().parent()]
    return [c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN]


def die_once_while_writing(marker):
    """Make the first worker that reaches a 10th frame leave `marker` behind, and be killed."""
    from bee_tracking.entrance.storage.run_writer import RunWriter

    add = RunWriter.add

    def add_or_die(writer, *step):
        add(writer, *step)
        if writer.totals["frames"] == 10:
            with suppress(FileExistsError):
                marker.mkdir()
                os.kill(os.getpid(), signal.SIGKILL)

    RunWriter.add = add_or_die


def die_in_a_worker(fatal, job):
    if job == fatal and multiprocessing.parent_process():
        os._exit(1)
    return job
