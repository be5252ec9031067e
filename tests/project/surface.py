"""Lists the public surface, a line for each promise. Run it to write surface.txt."""

import argparse
import importlib
import inspect
import re
from importlib.metadata import distribution
from pathlib import Path

import attrs

from mintframe import Integrand
from mintframe.cli.arguments import parser
from mintframe.pipeline.card import keys
from mintframe.protocols.advice import ADVICE
from mintframe.registry.catalog import discover
from mintframe.registry.hooks import Hooks

PINNED = Path(__file__).with_name("surface.txt")
POINTS = distribution("mintframe").entry_points.select(group="mintframe")
# Programs get these from mintframe and do not build them.
RESULTS = {"Sampler", "Result"}


def parameters(label, function):
    """A line for each parameter, so that adding one adds a line and changes none."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return
    for position, p in enumerate(p for p in found if p.name != "self"):
        place = "keyword" if p.kind is p.KEYWORD_ONLY else position
        default = "" if p.default is p.empty else f" = {p.default!r}"
        yield f"{label}({p.name}) [{place}]{default}"


def members(label, value):
    yield label
    if inspect.isfunction(value):
        yield from parameters(label, value)
    elif inspect.isclass(value) and not issubclass(value, BaseException):
        if value.__name__ not in RESULTS and not getattr(value, "_is_protocol", False):
            yield from parameters(label, value)
        if label.startswith("mintframe."):
            fields = attrs.fields_dict(value) if attrs.has(value) else ()
            names = {*dir(value), *fields} - {*dir(tuple)}
            for name in sorted(name for name in names if not name.startswith("_")):
                member = inspect.getattr_static(value, name, None)
                yield from members(f"{label}.{name}", getattr(member, "__func__", member))


def python():
    for module in (
        "mintframe",
        "mintframe.protocols.capabilities",
        "mintframe.classic",
        "mintframe.testing",
        *(p.module for p in POINTS),
    ):
        loaded = importlib.import_module(module)
        for name in sorted(loaded.__all__):
            yield from members(f"{module.replace('.protocols', '')}.{name}", getattr(loaded, name))


def components():
    yield from (f"hook {name}" for name in vars(Hooks) if not name.startswith("_"))
    for entry in discover(POINTS).entries:
        yield f"{entry.kind} {entry.name}"
        yield from parameters(f"{entry.kind} {entry.name}", entry.factory)


def optional_members():
    """An integrand's, as its docstring lists them."""
    for line in inspect.getdoc(Integrand).splitlines():
        if line.startswith("``"):
            yield from (f"member {name}" for name in re.findall("``(.+?)``", line))


def commands():
    yield from (f"card {key}" for key in keys.KEYS)
    yield from (f"card train.{key}" for key in keys._TRAIN_KEYS)
    yield from (f"warning {name}" for name in ADVICE)
    (action,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in action.choices.items():
        for argument in command._actions:
            yield from (
                f"command {name} {flag}" for flag in argument.option_strings or [argument.metavar]
            )


def surface():
    return [*python(), *components(), *optional_members(), *commands()]


if __name__ == "__main__":
    promised, lines = set(PINNED.read_text("utf-8").splitlines()), []
    for line in surface():
        required = line.partition(" = ")[0]  # an argument that gains a default keeps its old line
        lines += [required, line] if required != line and required in promised else [line]
    PINNED.write_text("\n".join(lines) + "\n", "utf-8")
