"""What all the integrands share: they hold options, and hand the work to a process."""

import functools
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.scales import ALPHA_S, Scales
from mintframe_physics._densities.files import locate
from mintframe_physics._densities.sets import PROTON, PdfSet
from mintframe_physics._reading import digest

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process
    from mintframe_physics._phase_space.channels.channel import Channel

# For each input, by its label: its keys with their values, in one spelling.
Keys = dict[str, dict[str, str]]

LHC = 13000.0  # the usual sqrt_s between protons, in GeV


class CrossSection(Protocol):
    ndim: int
    scales: Scales

    @property
    def born(self) -> "Process":
        """The leading order of this cross section."""

    def __call__(self, x: Floats) -> Floats: ...

    def record(self, x: Floats, rng: np.random.Generator) -> "mf.Record": ...


@attrs.frozen(kw_only=True, eq=False)
class Collision:
    """Only the options are pickled. Each worker builds the process again when it needs it."""

    def __attrs_post_init__(self) -> None:
        self._processes  # noqa: B018 - bad options are to fail now, not in the run
        for text in self._advice():
            warnings.warn(text, mf.MintWarning, stacklevel=3)

    def _advice(self) -> list[str]:
        """What the user should know before the run. Workers do not repeat it."""
        return []

    def _build(self) -> CrossSection:
        raise NotImplementedError

    @functools.cached_property
    def _process(self) -> CrossSection:
        return self._build()

    @property
    def _processes(self) -> Sequence[CrossSection]:
        """Those that a run uses: one, or the parts of a sum."""
        return [self._process]

    @property
    def ndim(self) -> int:
        return self._process.ndim

    @property
    def beams(self) -> "mf.Beams | None":
        """None for a decay."""
        return self._processes[0].born.beams

    @property
    def channels(self) -> "tuple[Channel, ...]":
        """Other ways to draw the points, each for some of the peaks. None for up to two legs."""
        return self._process.born.region.channels

    @property
    def earlier_channels(self) -> "tuple[Channel, ...]":
        """Those that the samplers and checkpoints of releases up to 1.2 were made with."""
        return self._process.born.region.earlier_channels

    @property
    def missing_colors(self) -> str | None:
        """Why the events lack colour tags, if they do."""
        return next(filter(None, (own.born.missing_colors for own in self._processes)), None)

    @property
    def column_names(self) -> tuple[str, ...]:
        return self._processes[0].scales.names

    @property
    def setup_calls(self) -> int:
        """The calls of |M|² at trial points."""
        return sum(own.born.setup_calls for own in self._processes)

    @property
    def record_calls(self) -> int:
        """The calls of |M|² for each event's helicities."""
        return self._processes[0].born.record_calls

    @property
    def record_axes(self) -> tuple[int, ...]:
        return tuple(range(self.ndim))

    def __call__(self, x: Floats, /) -> Floats:
        """Picobarns at points (n, ndim): shape (n,), or (n, columns) with variations."""
        return squeezed(self._process(self._checked(x)))

    def record(self, x: Floats, rng: np.random.Generator, /) -> "mf.Record":
        """The particles at points (n, ndim), and the columns mass, rapidity and cos_theta."""
        return self._process.record(self._checked(x), rng)

    def _checked(self, x: Floats) -> Floats:
        x = np.asarray(x, dtype=np.float64)
        if x.ndim != 2 or x.shape[1] != self.ndim:
            raise mf.ArgumentError(f"points must have shape (n, {self.ndim}), not {x.shape}")
        return x


@attrs.frozen(kw_only=True, eq=False)
class ScaledCollision(Collision):
    """A collision with options for the densities, the scales and the strong coupling."""

    mu_f: Any = attrs.field(default="mass", converter=options.referenced)
    mu_r: Any = attrs.field(default=None, converter=options.referenced)
    alpha_s: float | str | None = ALPHA_S
    alpha_s_scale: float | None = None
    scale_variations: Any = attrs.field(default=False, converter=options.snapshot)
    pdf: Any = attrs.field(default=None, converter=locate)
    # None keeps an option out of a run's card, and so out of the identity of its checkpoints.
    pdf_variations: bool | None = None
    negative_densities: str | None = None
    beam_energies: Any = attrs.field(default=None, converter=options.snapshot)

    @property
    def input_keys(self) -> Keys:
        """What the input files say, as far as it changes the cross section."""
        used = self._processes[0].born.densities
        return {"pdf": keys} if used and (keys := used[0].keys()) else {}

    @property
    def job_keys(self) -> Keys:
        """What each further weight stands for."""
        used, names = self._processes[0].born.densities, self._pdfs.names if self._pdfs else ()
        members = {name: digest(own.keys()) for name, own in zip(names, used[1:], strict=True)}
        return {"pdf": members} if members else {}

    def _option(self, name: str) -> Any:
        """The value of an option, which an adaptor may take from a card."""
        return getattr(self, name)

    @functools.cached_property
    def _pdfs(self) -> PdfSet | None:
        pdf, variations, negative = map(
            self._option, ("pdf", "pdf_variations", "negative_densities")
        )
        if not isinstance(variations, bool | None):
            raise mf.ArgumentError(f"pdf_variations must be true or false, not {variations!r}")
        if negative is not None and (negative := str(negative).lower()) not in ("clip", "keep"):
            raise mf.ArgumentError(f"negative_densities must be 'clip' or 'keep', not {negative!r}")
        if pdf is None and variations:
            raise mf.ArgumentError("pdf_variations needs the option 'pdf'")
        return None if pdf is None else PdfSet(pdf, bool(variations), negative)

    def _scales(self, reference: float = ALPHA_S, **resolved: object) -> Scales:
        given = {name: self._option(name) for name in ("mu_f", "mu_r", "alpha_s", "alpha_s_scale")}
        return Scales(
            **given | resolved,
            variations=self._option("scale_variations"),
            pdfs=self._pdfs,
            reference=reference,
        )

    def _energies(self, sqrt_s: object, default: float) -> dict[str, Any]:
        """For a process whose ``sqrt_s`` has a default, which ``beam_energies`` replace."""
        if self.beam_energies is not None and sqrt_s == default:
            return {"sqrt_s": None, "beam_energies": self.beam_energies}
        return {"sqrt_s": options.number("sqrt_s", sqrt_s), "beam_energies": self.beam_energies}

    def _advice(self) -> list[str]:
        from mintframe_physics._cross_section.advice import advice_on_densities

        if self._pdfs is None:
            return []
        found = advice_on_densities([own.born for own in self._processes], self._uses_alpha_s())
        member = self._pdfs.central
        if self.beams and abs(member.particle) != PROTON == abs(self.beams.ids[0]):
            found.append(
                f"{member.name} describes the particle {member.particle}, "
                "but beam_ids has the events say that they come from protons"
            )
        return found

    def _uses_alpha_s(self) -> bool:
        return any(own.born.alpha_s_power != 0 for own in self._processes)


@attrs.frozen(eq=False)
class Part(Collision):
    """One of the processes that a ``whole`` is the sum of."""

    whole: Collision
    index: int
    least_batch: int | None = None
    process_id: int | None = None

    def _build(self) -> CrossSection:
        return self.whole._processes[self.index]


def squeezed(columns: Floats) -> Floats:
    return columns[:, 0] if columns.shape[1] == 1 else columns
