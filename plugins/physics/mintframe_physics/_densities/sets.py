"""A set of parton densities, as the options of an integrand choose it."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Scale
from mintframe_physics._densities.files import other_members
from mintframe_physics._densities.info import Info, split_name

PROTON = 2212

# The least value of a density, by the set's ForcePositive.
_FLOORS = {"1": 0.0, "true": 0.0, "2": 1e-10}


class Member:
    """One grid, or one object with ``xfxQ2``. ``pdf`` has been through `locate`."""

    def __init__(self, pdf: Any) -> None:
        self.source = pdf.load() if isinstance(pdf, mf.Reference) else pdf
        self.info = Info.of_member(pdf) if isinstance(pdf, Path) else Info({}, pdf)
        self.name = split_name(pdf)[0] if isinstance(pdf, Path) else "the pdf"
        particle = self.info.word("Particle", "")
        self.particle = int(particle) if particle.removeprefix("-").isdecimal() else PROTON
        self.floor = _FLOORS.get(self.info.word("ForcePositive", "0"), -np.inf)

    @property
    def lhapdf_id(self) -> int:
        """The member's number in LHAPDF's index, or 0 if it has none."""
        if not isinstance(self.source, Path):
            return max(int(getattr(self.source, "lhapdfID", 0)), 0)
        first, member = int(self.info.number("SetIndex", 0)), split_name(self.source)[1]
        return first + member if first > 0 and member is not None else 0

    @functools.cached_property
    def coupling(self) -> Callable[[Scale], Floats] | None:
        """The member's αs as a function of the scale in GeV, if it states one."""
        from mintframe_physics._densities.coupling import read_coupling  # SciPy is slow to import

        if isinstance(self.source, Path):
            return read_coupling(self.info)
        if not hasattr(self.source, "alphasQ2"):
            return None
        one_by_one = np.vectorize(lambda q2: self.source.alphasQ2(float(q2)), otypes=[float])
        return lambda mu: one_by_one(np.square(mu))


class PdfSet:
    """``members`` starts with the one in use. Each further one gives a weight, named in ``names``.

    ``negative`` is the option negative_densities, which is None if the user did not choose.
    """

    def __init__(self, pdf: Any, variations: bool, negative: str | None) -> None:
        if variations and not isinstance(pdf, Path):
            raise mf.ArgumentError("pdf_variations needs a set's name or path, not an object")
        others = other_members(pdf) if variations else {}
        self.members = [Member(pdf), *map(Member, others.values())]
        self.names = tuple(
            f"pdf{member.lhapdf_id}" if member.lhapdf_id else f"pdf_member{k}"
            for k, member in zip(others, self.members[1:], strict=True)
        )
        self.central, self.negative = self.members[0], negative
