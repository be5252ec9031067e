"""The ids and groups of the extra weights, which follow from their names."""

import collections
import itertools
import re
from collections.abc import Callable, Sequence

import attrs

from mintframe_lhe._xml import attributes, one_line

_FACTOR = r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_SCALE = re.compile(f"mur{_FACTOR}_muf{_FACTOR}", re.ASCII)
_PDF = re.compile(r"pdf(_member)?(\d+)", re.ASCII)

# CMS looks for these two names, and skips a group that does not say how to combine it.
_SCALES, _PDFS, _OTHERS = "scale_variation", "PDF_variation", "other"
_COMBINE = {_SCALES: "envelope", _PDFS: "none", _OTHERS: "none"}

# Pythia takes 1001 to 1009 for these factors on (mu_r, mu_f), whatever the header says.
_RESERVED = dict(zip(itertools.product((1.0, 2.0, 0.5), repeat=2), itertools.count(1001)))
_FIRST_FREE = 2001


@attrs.frozen
class _Meaning:
    """``label`` says it in the words that CMS, Herwig and Pythia look for."""

    group: str
    label: str
    factors: tuple[str, str] | tuple[None, None] = (None, None)
    pdf: int | None = None


def _meaning(name: str, central_pdf: int = 0) -> _Meaning:
    if scale := _SCALE.fullmatch(name):
        mu_r, mu_f = scale.groups()
        return _Meaning(_SCALES, f"muR={mu_r} muF={mu_f}", (mu_r, mu_f), central_pdf)
    if member := _PDF.fullmatch(name):
        if member[1]:
            return _Meaning(_PDFS, f"Member {member[2]}", ("1", "1"))
        return _Meaning(_PDFS, f"PDF={member[2]}", ("1", "1"), int(member[2]))
    return _Meaning(_OTHERS, name)


def ids(names: Sequence[str], *, numbered: bool) -> dict[str, str]:
    """The id of each weight, by name."""
    if not numbered:
        return {name: name for name in names}
    reserved, free, found = dict(_RESERVED), itertools.count(_FIRST_FREE), {}
    for name in names:
        scale = _SCALE.fullmatch(name)
        usual = reserved.pop((float(scale[1]), float(scale[2])), None) if scale else None
        found[name] = str(usual or next(free))
    return found


def declarations(names: Sequence[str], central_pdf: int, *, numbered: bool) -> list[str]:
    """The lines of ``<initrwgt>``.

    A group holds neighbours of one kind, so that the weights keep the order that they have in the
    events, for programs that pair them by place.
    """
    weight_ids = ids(names, numbered=numbered)
    kinds = itertools.groupby(names, lambda name: _meaning(name).group)
    groups = [(kind, list(members)) for kind, members in kinds]
    if numbered and groups and groups[0][0] == _PDFS:
        groups.insert(0, (_SCALES, []))  # CMS takes the first group for the scales
    lines, seen = [], collections.Counter[str]()
    for kind, members in groups:
        seen[kind] += 1
        title = kind if seen[kind] == 1 else f"{kind} {seen[kind]}"
        lines += [
            f"<weightgroup{attributes(name=title, combine=_COMBINE[kind])}>",
            *(_declaration(name, weight_ids[name], central_pdf, numbered) for name in members),
            "</weightgroup>",
        ]
    return ["<initrwgt>", *lines, "</initrwgt>"] if lines else []


def _declaration(name: str, weight_id: str, central_pdf: int, numbered: bool) -> str:
    """Herwig takes the first attribute for the id, and the text for the name."""
    meaning = _meaning(name, central_pdf)
    details = attributes(MUR=meaning.factors[0], MUF=meaning.factors[1], PDF=meaning.pdf)
    if numbered and meaning.group == _PDFS:
        details = ""  # CMS passes over a member that has any attribute but its id
    label = one_line(meaning.label if numbered else name)
    return f"<weight{attributes(id=weight_id)}{details}>{label}</weight>"


def start_tag(weight_id: str) -> str:
    return f"<wgt{attributes(id=weight_id)}>"


def numbering(names: Sequence[str]) -> Callable[[bytes], bytes]:
    """A function that turns the names in whole lines of events into numbers."""
    tags = {
        start_tag(name).encode(): start_tag(number).encode()
        for name, number in ids(names, numbered=True).items()
    }
    return lambda lines: re.sub(rb"<wgt [^>]*>", lambda tag: tags.get(tag[0], tag[0]), lines)
