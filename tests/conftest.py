import gc
import os
import shutil
import signal

import pytest
from hypothesis import given, settings, strategies

# Test processes run side by side, and threads of BLAS would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Without bytecode, each of the many child processes would spend a second on compiling mintframe.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# A shell's background jobs ignore Ctrl-C, and so would the runs that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spares the garbage collector its walks through all the libraries that the tests import."""
    # Hypothesis first looks up who holds its generator, which it could not find once frozen.
    given(strategies.none())(lambda _: None)()
    gc.freeze()


@pytest.fixture(scope="session")
def compiler():
    """Finds a compiler by name. Without it a test skips, except in CI."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def powheg_program(compiler, tmp_path_factory):
    from powheg.toy import built

    return built(tmp_path_factory.mktemp("process"), compiler("gfortran"))
