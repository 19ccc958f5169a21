import os
import socket

import pytest
from support.jobs import listening_addresses, square_or_fail

from bee_tracking import cluster
from bee_tracking.cluster import WorkerDiedError, run_jobs
from bee_tracking.errors import InputError


def test_a_job_that_raises_or_kills_its_worker_costs_no_other_job():
    outcomes = {o.job: o for o in run_jobs(square_or_fail, [1, "crash", 2, "text", 3, 4], workers=2)}
    assert [outcomes[n].result()[0] for n in (1, 2, 3, 4)] == [1, 4, 9, 16]
    assert outcomes[1].result()[1] != os.getpid()
    with pytest.raises(TypeError, match="can't multiply"):
        outcomes["text"].result()
    with pytest.raises(WorkerDiedError):
        outcomes["crash"].result()


def test_the_local_cluster_listens_on_loopback_only_and_is_quiet(caplog):
    [outcome] = run_jobs(listening_addresses, [None], workers=1)
    assert set(outcome.result()) == {"127.0.0.1"}
    assert caplog.messages == []


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            list(run_jobs(square_or_fail, [1], scheduler=address))
