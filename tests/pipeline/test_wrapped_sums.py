"""A wrapper with its own call is called, though it forwards ``summed_parts``."""

from pathlib import Path

import pytest

import mintframe as mf

CODE = """\
class Half:
    ndim = 1

    def __call__(self, x):
        return x[:, 0]

class Both:
    ndim = 1
    summed_parts = {"a": Half(), "b": Half()}

    def __call__(self, x):
        return 2 * x[:, 0]

class Forwarding:
    def __getattr__(self, name):
        return getattr(both, name)

class Tripled(Forwarding):
    def __call__(self, x):
        return 3 * both(x)

both, forwarding, tripled = Both(), Forwarding(), Tripled()
"""


@pytest.mark.parametrize(
    ("name", "by_file", "value", "parts"),
    [
        *(("tripled", by_file, 3, []) for by_file in (False, True)),
        ("both", True, 1, ["a", "b"]),
        ("forwarding", False, 1, ["a", "b"]),
    ],
)
def test_only_a_wrapper_without_a_call_is_the_sum(folder, name, by_file, value, parts):
    Path("wrapped.py").write_text(CODE)
    text = f"wrapped.py:{name}"
    integrand = {"function": text} if by_file else mf.Reference(text).load()
    estimate = mf.Pipeline(integrand, train={"points": 4000}).run(10, seed=1).estimate
    assert estimate.value == pytest.approx(value, rel=0.01)
    assert list(estimate.parts) == parts
