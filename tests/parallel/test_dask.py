"""The user's own Dask client, and schedulers that go away. Every cluster is on loopback."""

import contextlib
import logging
import threading

import dask
import distributed
import pytest
from parallel.outcome import outcome

import mintframe as mf
from mintframe_dask import Dask

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")

SMALL = {"points": 400, "source": "pcg64", "seed": 1}
# The workers are threads of this process, so a block can be held until the test lets it go.
started, released = threading.Event(), threading.Event()


@pytest.fixture
def client():
    started.clear()
    released.clear()
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )
    with distributed.Client(cluster, set_as_default=False) as client:
        yield client
    # Or the cluster tries for 30 seconds to reach a scheduler that a test has closed.
    with dask.config.set({"distributed.comm.timeouts.connect": 0.1}):
        cluster.close()


def held(x):
    started.set()
    released.wait(60)
    return x[:, 0]


@contextlib.contextmanager
def during_a_block(action):
    def act():
        assert started.wait(60)
        action()

    thread = threading.Thread(target=act)
    thread.start()
    try:
        yield
    finally:
        released.set()
        thread.join()


def test_a_client_gives_the_same_result_and_is_left_running(client):
    own = client.submit(abs, -1)
    assert outcome(executor=client) == outcome()
    assert min(worker.state.executed_count for worker in client.cluster.workers.values()) > 1
    with pytest.raises(ZeroDivisionError):
        mf.integrate(lambda x: 1 / 0, 1, **SMALL, executor=client, workers=3)
    assert (client.status, own.result()) == ("running", 1)
    assert list(client.futures) == [own.key]


def close_scheduler(client):
    client.cluster.sync(client.cluster.scheduler.close)


def restart(client):
    # Workers that are threads cannot come back, so there is nothing to wait for.
    client.restart(wait_for_workers=False)


@pytest.mark.parametrize(
    ("action", "by_address", "cause"),
    [
        (close_scheduler, False, "was closed during the run"),
        (close_scheduler, True, "was closed during the run"),
        (distributed.Client.close, False, "the client connected to it, was closed"),
        (restart, False, "was restarted during the run"),
    ],
)
def test_a_scheduler_that_goes_is_named_as_the_cause(client, action, by_address, cause):
    address = client.scheduler.address
    executor = Dask(address) if by_address else client
    with (
        during_a_block(lambda: action(client)),
        pytest.raises(mf.MintError, match=f"^the Dask scheduler at {address}.* {cause}"),
    ):
        mf.integrate(held, 1, **SMALL, executor=executor)


def test_the_clients_own_executor_gets_a_likely_cause(client):
    with (
        during_a_block(lambda: restart(client)),
        pytest.raises(mf.MintError, match="its scheduler was closed or restarted"),
    ):
        mf.integrate(held, 1, **SMALL, executor=client.get_executor(pure=False), workers=1)


def test_a_client_that_cannot_serve_is_refused(client):
    with pytest.raises(mf.ArgumentError, match="not both"):
        Dask("tcp://127.0.0.1:1", client=client)
    with pytest.raises(mf.ArgumentError, match="must be a Dask Client"):
        Dask(client=client.cluster)
    client.close()
    with pytest.raises(mf.MintError, match="the Dask client is closed"):
        mf.integrate(held, 1, **SMALL, executor=client)
