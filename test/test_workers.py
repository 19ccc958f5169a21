import os
import time
from functools import partial

import psutil
import pytest
from support.jobs import die_in_a_worker

from bee_tracking.workers import in_order, usable_cores, worker_pool


@pytest.mark.parametrize("count", [1, 2])
def test_results_come_in_the_order_of_their_jobs(count):
    with in_order(abs, range(0, -11, -1), count) as results:
        assert list(results) == list(range(11))


def test_this_process_goes_on_where_a_worker_died(caplog):
    with in_order(partial(die_in_a_worker, 3), range(9), 2) as results:
        assert list(results) == list(range(9))
    assert "fewer --jobs" in caplog.text


def test_leaving_the_block_ends_a_busy_worker():
    with worker_pool(1) as pool:
        worker = pool.submit(os.getpid).result()
        pool.submit(time.sleep, 3600)
    assert not psutil.pid_exists(worker)


def test_only_the_cores_that_this_process_may_use_count(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5})
    assert usable_cores() == 1
