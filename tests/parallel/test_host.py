"""A run stays within what its host allows, and leaves the host's logging alone."""

import builtins
import io
import os
import subprocess
import sys

import pytest

import mintframe_executors


@pytest.mark.parametrize("name", ["threads", "processes"])
@pytest.mark.parametrize(("quota", "workers"), [("250000", 3), ("50000", 1), ("max", 64)])
def test_the_default_is_within_a_containers_cpu_quota(monkeypatch, name, quota, workers):
    """A test cannot make a container, so this shows the kernel's file for one, on 64 cores."""
    limit, real_open, exists = "/sys/fs/cgroup/cpu.max", open, os.path.exists

    def opened(path, *args, **options):
        return (
            io.StringIO(f"{quota} 100000\n") if path == limit else real_open(path, *args, **options)
        )

    monkeypatch.setattr(builtins, "open", opened)
    monkeypatch.setattr(os.path, "exists", lambda path: path == limit or exists(path))
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    factory = mintframe_executors.mintframe_executors()[name]
    assert (factory().workers, factory(workers=8).workers) == (workers, 8)


LOGGING = """
import logging

def state():
    names = ["", "tornado", "tornado.application", "bokeh", "asyncio", "py.warnings", "mine",
             "distributed.client"]
    return {name: (log.level, log.handlers[:], log.filters[:], log.propagate, log.disabled)
            for name in names for log in [logging.getLogger(name)]}

if __name__ == "__main__":
    logging.getLogger("tornado").setLevel(logging.WARNING)
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    before = state()
    import mintframe as mf

    names = ["lhe", "npz", "csv", "parquet", "root", "hepmc3", "histogram"]
    sinks = [{"name": name, "path": f"out.{name}"} for name in names]
    pipeline = mf.Pipeline("ee_mumu", train={"points": 20}, source="pcg64", sinks=sinks)
    pipeline.run(10, executor="dask", workers=1, progress=True)
    assert state() == before, state()
"""


def test_no_import_or_run_changes_the_users_logging(tmp_path):
    (tmp_path / "script.py").write_text(LOGGING)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
