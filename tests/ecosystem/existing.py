"""Integrands as people already have them, and a way to compile those beside this file."""

import functools
import math
import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def product(x):
    return x[0] * x[1] ** 2


class PaperFun:
    """The function of integrands.f, with scale 1. It logs its calls."""

    def __init__(self):
        self.calls = []

    def __call__(self, x, w, ifl):
        self.calls.append((ifl, *x))
        if ifl == 2:
            return self.total
        if ifl == 0:
            self.born, self.total = 2 * x[0], 0.0
        value = self.born * (1 + 2 * math.cos(2 * math.pi * x[1])) * w
        self.total += value
        return value


fun = PaperFun()


@functools.cache
def compiled(compiler, source, base):
    """The shared library of a source file, built once under the folder ``base``."""
    library = base / f"{source}.so"
    command = [compiler, "-O1", "-shared", "-fPIC", HERE / source, "-o", library]
    subprocess.run(command, cwd=base, check=True)
    return library
