"""The scale and density variations that ``rwl_file`` asks for."""

import re
from xml.etree import ElementTree

import attrs

import mintframe as mf
from mintframe_powheg._input import WEIGHTS, Input, read_text

# POWHEG itself knows only these, though a process may know more.
_KNOWN = {"renscfact", "facscfact", "lhapdf"}


@attrs.frozen
class Weights:
    """Their ``ids`` in order, the ``xml`` that declares them, and keys that may have no effect."""

    ids: tuple[str, ...] = ()
    xml: str = ""
    doubtful: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Input) -> "Weights":
        if (name := given.values.get("rwl_file")) is None:
            return cls(doubtful=("<initrwgt>",) if WEIGHTS.search(given.text) else ())
        if not isinstance(name, str):
            raise mf.ArgumentError(f"{given.path}: rwl_file must be a quoted name, or '-'")
        path = given.path if name == "-" else mf.input_path(given.path.parent / name)
        if not (block := WEIGHTS.search(read_text(path))):
            raise mf.ArgumentError(f"{path} has no <initrwgt> block, on lines of its own")
        try:
            root = ElementTree.fromstring(f"<initrwgt>{block[1]}</initrwgt>")
        except ElementTree.ParseError as error:
            raise mf.ArgumentError(f"{path}: the <initrwgt> block is not XML ({error})") from None
        weights = list(root.iter("weight"))
        ids = tuple(weight.get("id", "") for weight in weights)
        if "" in ids or len(set(ids)) < len(ids):
            raise mf.ArgumentError(f"{path}: each <weight> needs an id of its own, not {list(ids)}")
        keys = (key for weight in weights for key in re.findall(r"(\w+)\s*=", weight.text or ""))
        doubtful = tuple(dict.fromkeys(f"{key}=" for key in keys if key not in _KNOWN))
        return cls(ids, "\n".join(map(_line_by_line, root)), doubtful)


def _line_by_line(element: ElementTree.Element) -> str:
    """A line for each tag, as readers of event files expect. Comments are gone."""
    for each in element.iter():
        each.text, each.tail = (
            "\n" if len(each) else f" {' '.join((each.text or '').split())} ",
            "\n",
        )
    return ElementTree.tostring(element, encoding="unicode").strip()
