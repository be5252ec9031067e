"""The scale and density variations that ``rwl_file`` asks for.

POWHEG reads them more freely than XML allows: a group need not be closed, and & may stand bare.
"""

import html
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import attrs

import mintframe as mf
from mintframe_powheg._input import WEIGHTS, Input, number, read_text

WEIGHTS_FILE = "mintframe-weights.xml"

# POWHEG itself knows only these, though a process may know more.
_KNOWN = {"renscfact", "facscfact", "lhapdf"}
# So many sets of densities stay loaded in POWHEG, unless lhapdf6maxsets says otherwise.
_LOADED = 10
_ATTRIBUTES = r"""((?:\s+\w+\s*=\s*(?:'[^']*'|"[^"]*"))*)\s*>"""
_ITEM = re.compile(
    rf"<!--.*?-->|<\s*(/weightgroup)\s*>|<\s*weightgroup{_ATTRIBUTES}"
    rf"|<\s*weight{_ATTRIBUTES}([^<]*)</weight>|(<[^\n]{{0,60}})",
    re.DOTALL,
)
_Attributes = tuple[tuple[str, str], ...]


@attrs.frozen
class Weight:
    """``group`` is the place and the attributes of its group, if it has one.

    The program keeps the set ``kept_densities`` loaded between requests; 0 stands for none.
    """

    attributes: _Attributes
    text: str
    group: tuple[int, _Attributes] | None = None
    kept_densities: int = 0

    @property
    def id(self) -> str:
        return dict(self.attributes).get("id", "")

    @property
    def settings(self) -> dict[str, str]:
        return dict(re.findall(r"(\S+?)\s*=\s*(\S+)", self.text))

    @property
    def densities(self) -> int:
        return round(number(self.settings.get("lhapdf", "")) or 0)

    @property
    def meaning(self) -> str:
        """The same for any order and spelling of its settings."""
        values = {key: number(text) for key, text in sorted(self.settings.items())}
        return " ".join(f"{key}={value!r}" for key, value in values.items())

    @property
    def alone(self) -> str:
        """A weights file for the program."""
        return f"<initrwgt>\n<weight id='1'> {self.text} </weight>\n</initrwgt>\n"


def weights_of(given: Input) -> tuple[Weight, ...]:
    if (name := given.values.get("rwl_file")) is None:
        return ()
    if not isinstance(name, str):
        raise mf.ArgumentError(f"{given.path}: rwl_file must be a quoted name, or '-'")
    path = given.path if name == "-" else mf.input_path(given.path.parent / name)
    blocks = WEIGHTS.findall(read_text(path))
    if not blocks:
        raise mf.ArgumentError(f"{path} has no <initrwgt> block, on lines of its own")
    if len(blocks) > 1:
        raise mf.ArgumentError(
            f"{path} has a second <initrwgt> block, which POWHEG would pass over. Join the two."
        )
    weights = list(weights_in(blocks[0], path))
    sets = dict.fromkeys(weight.densities for weight in weights if weight.densities)
    kept = set(itertools.islice(sets, given.count("lhapdf6maxsets", _LOADED) - 1))
    return tuple(
        attrs.evolve(weight, kept_densities=weight.densities * (weight.densities in kept))
        for weight in weights
    )


def weights_in(block: str, path: Path) -> Iterator[Weight]:
    group, seen = None, set()
    for item in _ITEM.finditer(block):
        closing, opening, own, text, other = item.groups()
        if other:
            raise mf.ArgumentError(f"{path}: expected a weight or a group, and found {other!r}")
        if closing or opening is not None:
            group = None if closing else (item.start(), _attributes(opening))
        elif own is not None:
            weight = Weight(_attributes(own), " ".join(html.unescape(text).split()), group)
            if not weight.id or weight.id in seen:
                raise mf.ArgumentError(
                    f"{path}: each <weight> needs an id of its own, unlike {item[0][:60]!r}"
                )
            seen.add(weight.id)
            yield weight


def declarations(weights: Sequence[Weight]) -> str:
    """Sound XML with a line for each tag, as readers of event files expect."""
    lines = []
    for group, members in itertools.groupby(weights, lambda weight: weight.group):
        own = [f"{_tag('weight', w.attributes)} {escape(w.text)} </weight>" for w in members]
        lines += [_tag("weightgroup", group[1]), *own, "</weightgroup>"] if group else own
    return "\n".join(lines)


def doubtful(given: Input, weights: Sequence[Weight]) -> list[str]:
    """What may have no effect."""
    if "rwl_file" not in given.values:
        return ["<initrwgt>"] if WEIGHTS.search(given.text) else []
    keys = (key for weight in weights for key in weight.settings if key not in _KNOWN)
    return [f"{key}=" for key in dict.fromkeys(keys)]


def _attributes(text: str) -> _Attributes:
    pairs = re.findall(r"""(\w+)\s*=\s*(['"])(.*?)\2""", text, re.DOTALL)
    return tuple({name: html.unescape(value) for name, _, value in pairs}.items())


def _tag(name: str, attributes: _Attributes) -> str:
    return f"<{name}{''.join(f' {key}={quoteattr(value)}' for key, value in attributes)}>"
