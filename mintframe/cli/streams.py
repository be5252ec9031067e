"""Standard output, kept for the result."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import TextIO


def tolerate_any_text() -> None:
    """A result must not be lost because the terminal has no ``±``."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


@contextlib.contextmanager
def reserved_output(reserve: bool, own_process: bool) -> Iterator[TextIO]:
    """Standard output. If it is reserved, whatever else is printed goes to standard error."""
    if not reserve:
        yield sys.stdout
    elif own_process:
        # Compiled code and workers write to the descriptor. It is never put back, because
        # Fortran and C empty their buffers only as the process ends.
        with open(os.dup(1), "w") as output:
            os.dup2(2, 1)
            yield output
    else:
        original = sys.stdout
        with contextlib.redirect_stdout(sys.stderr):
            yield original
