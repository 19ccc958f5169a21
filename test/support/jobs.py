"""Jobs for worker processes, which must be able to import them."""

import os
import signal

import psutil


def square_or_fail(number):
    if number == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number, os.getpid()


def listening_addresses(_):
    """Where this worker and the process of its scheduler listen."""
    processes = [psutil.Process(), psutil.Process().parent()]
    return [c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
