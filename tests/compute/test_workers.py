"""Faults of a Dask cluster. Most of these workers are threads of this process, which are quick to start."""

import asyncio
import logging
from types import SimpleNamespace

import pytest
from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, get_worker

from hkqra_gis.core import executors
from hkqra_gis.core.errors import InputError


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_S", 1)
    monkeypatch.setattr(executors, "_LOOK_S", 0.1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as started:
        yield started


def on(cluster, function, before=lambda: None):
    def work(item, call):
        before()
        return call(function, item)

    return executors.Workers(True, cluster.scheduler_address, 1).map(work, [2])


def exhaust_memory(_):
    raise MemoryError


def die_again_and_again(_):
    raise KilledWorker("tile", SimpleNamespace(address="a worker"), 3)


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    assert on(cluster, str) == ["2"]
    with monkeypatch.context() as patch, pytest.raises(InputError, match="Install the same versions"):
        patch.setattr(Client, "run", lambda *_, **__: {"worker": ModuleNotFoundError("hkqra_gis")})
        on(cluster, str)
    # As for a worker that joins later.
    with pytest.raises(InputError, match="Install the same versions"):
        on(cluster, str, lambda: monkeypatch.setattr(executors, "code_digest", iter(["ours", "theirs"]).__next__))


@pytest.mark.parametrize("function", [exhaust_memory, die_again_and_again])
def test_want_of_memory_names_the_remedy(cluster, function):
    with pytest.raises(InputError, match=r"memory.*smaller compute\.tile_m"):
        on(cluster, function)


def test_losing_the_last_worker_ends_the_wait(cluster):
    with pytest.raises(InputError, match="lost its last worker"):
        on(cluster, str, lambda: cluster.sync(cluster.workers[0].close))


def test_losing_the_scheduler_ends_the_wait(cluster):
    with pytest.raises(InputError, match="Dask"):
        on(cluster, str, cluster.close)


def test_a_result_that_is_slow_to_send_is_sent_once(cluster):
    handlers, sent = cluster.workers[0].handlers, []
    send = handlers["get_data"]

    async def send_slowly(comm, keys, **options):
        sent.extend(keys)
        # Not for ever, so that a client that keeps giving up fails the test and does not hang it.
        await asyncio.sleep(5 * executors._LOOK_S if len(sent) < 10 else 0)
        return await send(comm, keys, **options)

    handlers["get_data"] = send_slowly
    workers = executors.Workers(True, cluster.scheduler_address, 1)
    assert workers.map(lambda item, call: call(str, item), [1, 2, 3]) == ["1", "2", "3"]
    assert len(sent) == 3


def time_out(_):
    raise TimeoutError("the share did not answer")


def test_a_timeout_within_a_tile_is_not_taken_for_slow_work(cluster):
    with pytest.raises(TimeoutError, match="the share did not answer"):
        on(cluster, time_out)


def test_our_own_cluster_reports_errors_while_it_works_but_closes_quietly(capfd):
    def log_errors(_):
        class LostHeartbeat(WorkerPlugin):
            def teardown(self, worker):
                logging.getLogger("distributed.worker").error("while closing")

        get_worker().plugins["lost"] = LostHeartbeat()
        logging.getLogger("distributed.worker").error("while working")

    executors.Workers(True, None, 1).map(lambda item, call: call(log_errors, item), [1])
    printed = capfd.readouterr().err
    assert "while working" in printed
    assert "while closing" not in printed
