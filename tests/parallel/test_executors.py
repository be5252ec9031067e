"""One seed gives one result wherever the blocks run."""

import concurrent.futures
import multiprocessing
import socket
import subprocess
import sys

import distributed
import psutil
import pytest
from parallel.outcome import outcome

import mintframe as mf
from mintframe_dask import Dask

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")


@pytest.fixture(scope="module")
def expected():
    return outcome()


@pytest.mark.parametrize(
    "where",
    [
        {"executor": "serial"},
        {"executor": "threads"},
        {"executor": "Threads", "workers": 5},
        {"executor": {"name": "processes", "workers": 1}},
        {"workers": 3},
    ],
    ids=str,
)
def test_bundled_executors(expected, where):
    assert outcome(**where) == expected


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_the_users_pool_takes_lambdas_and_is_left_running(expected, kind):
    if kind == "threads":
        pool = concurrent.futures.ThreadPoolExecutor(2)
    else:
        pool = concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with pool:
        assert outcome(executor=pool) == expected
        assert pool.submit(abs, -1).result() == 1


def test_a_dask_scheduler_with_two_worker_processes(expected):
    local = Dask(workers=2).start()
    try:
        address = local.submit(lambda: distributed.get_worker().scheduler.address).result()
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [found for member in family for found in member.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        assert outcome(executor={"name": "dask", "address": address}) == expected
        with distributed.Client(address, set_as_default=False) as client:
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
            assert len(done) == 2
            assert min(done.values()) > 1
            with pytest.raises(ZeroDivisionError):
                mf.integrate(lambda x: 1 / 0, 1, source="pcg64", executor=client.get_executor())
    finally:
        local.shutdown()


def test_a_scheduler_that_does_not_answer():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(mf.MintError, match=f"no Dask scheduler answers at {address}"):
            outcome(executor=Dask(address, timeout=0.2))


def test_sobol_points_in_threads_and_processes():
    values = {
        mf.integrate("peak4", points=20_000, adapt_points=300, seed=1, **where).value
        for where in ({}, {"executor": "threads", "workers": 4}, {"workers": 2})
    }
    assert len(values) == 1


def test_seeds_1_and_2_on_four_workers_have_no_event_in_common():
    sampler = mf.train(lambda x: 1 + x[:, 0], 1, points=1000, source="pcg64", seed=1)
    first, second = (sampler.generate(20_000, seed=seed, workers=4).x[:, 0] for seed in (1, 2))
    assert len(set(first) | set(second)) == 40_000


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import mintframe as mf\n"
        "print('started')\n"
        "def f(x): return 0 * x[:, 0] + 3\n"
        "print(round(mf.integrate(f, 1, points=200, bins=1, source='pcg64', workers=2).value))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["started", "3"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"workers": 1.5}, "whole number"),
        ({"executor": {"name": "threads", "workers": 0}}, "workers must be"),
        ({"executor": "serial", "workers": 2}, "workers"),
        ({"executor": {"name": "dask", "address": "tpc://127.0.0.1:1"}}, "unknown address scheme"),
        ({"executor": 4}, "lacks start"),
    ],
)
def test_wrong_arguments(where, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate("peak4", source="pcg64", **where)
