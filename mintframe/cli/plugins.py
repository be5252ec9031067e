"""``mintframe plugins``: what is installed, and what failed to load."""

import argparse
import inspect
import json
import textwrap
from typing import Any

import attrs

from mintframe.errors import ArgumentError
from mintframe.registry.catalog import Catalog, Entry, catalog
from mintframe.registry.hooks import KINDS
from mintframe.registry.options import REQUIRED, shown_defaults
from mintframe.support.checks import nearest

_WIDTH = 100


def run(args: argparse.Namespace) -> int:
    everything = catalog()
    shown = everything if args.name is None else _selected(everything, args.name)
    entries = sorted(shown.entries, key=lambda e: (list(KINDS).index(e.kind), e.name.lower()))
    components = [_described(entry, everything) for entry in entries]
    if args.json:
        failures = [attrs.asdict(failure) for failure in shown.failures]
        print(json.dumps({"components": components, "failures": failures}, indent=2))
    else:
        blocks = _listing(components) if args.name is None else map(_details, components)
        print("\n\n".join([*blocks, shown.failures_text().strip()]).strip())
    return 0


def _selected(everything: Catalog, name: str) -> Catalog:
    """The components of that name; failing that, all that a distribution has."""
    wanted = name.lower()
    entries = everything.named(name) or [
        entry for entry in everything.entries if entry.distribution.lower() == wanted
    ]
    failed = [
        f for f in everything.failures if wanted in (f.plugin.lower(), f.distribution.lower())
    ]
    if not (entries or failed):
        hint = nearest(name, {entry.name for entry in everything.entries})
        raise ArgumentError(
            f"no component or distribution is named {name!r}. {hint}{everything.failures_text()}"
        )
    return Catalog(entries, failed)


def _described(entry: Entry, everything: Catalog) -> dict[str, Any]:
    text = inspect.cleandoc(entry.factory.__doc__ or "").replace("``", "`")
    rivals = [e for e in everything.named(entry.name) if e.kind == entry.kind and e is not entry]
    return {
        "kind": entry.kind,
        "name": entry.name,
        "distribution": entry.distribution,
        "summary": text.partition("\n")[0],
        "description": text,
        "options": [_option(*pair) for pair in shown_defaults(entry.factory).items()],
        "conflicts": [rival.distribution for rival in rivals],
    }


def _option(name: str, default: object) -> dict[str, Any]:
    if default is REQUIRED:
        return {"name": name, "required": True}
    try:
        plain = json.loads(json.dumps(default, allow_nan=False))
    except (TypeError, ValueError):
        plain = repr(default)
    return {"name": name, "required": False, "default": plain}


def _listing(components: list[dict[str, Any]]) -> list[str]:
    blocks = []
    for kind in KINDS:
        lines = [f"{kind}s"]
        for component in (c for c in components if c["kind"] == kind):
            options = ", ".join(_option_text(option, "=") for option in component["options"])
            lines.append(f"  {_heading(component)}")
            for text in (component["summary"], options and f"options: {options}"):
                lines += textwrap.wrap(
                    text, _WIDTH, initial_indent=6 * " ", subsequent_indent=8 * " "
                )
        blocks.append("\n".join(lines))
    return blocks


def _details(component: dict[str, Any]) -> str:
    options = "\n".join(f"  {_option_text(option, ' = ')}" for option in component["options"])
    parts = (component["description"], f"options:\n{options}" if options else "It has no options.")
    body = textwrap.indent("\n\n".join(filter(None, parts)), "  ")
    return f"{component['kind']} {_heading(component)}\n{body}"


def _heading(component: dict[str, Any]) -> str:
    rivals = " and ".join(component["conflicts"])
    conflict = f": unusable, since {rivals} claims the name too" if rivals else ""
    return f"{component['name']} ({component['distribution']}){conflict}"


def _option_text(option: dict[str, Any], equals: str) -> str:
    if option["required"]:
        return f"{option['name']} (required)"
    if option["default"] is None:
        return str(option["name"])
    return f"{option['name']}{equals}{json.dumps(option['default'], ensure_ascii=False)}"
