"""What a component of each kind must do."""

import concurrent.futures
from typing import Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mintframe.protocols.arrays import Floats
from mintframe.protocols.events import Events, EventStats
from mintframe.protocols.run import Run


@runtime_checkable
class Integrand(Protocol):
    """A function of many points at once.

    These members are optional. `mintframe.capabilities` has protocols with their types.

    ``bounds``
        ``(low, high)`` for each axis, finite or not. The default is the unit cube.
    ``column_names``
        One name for each column of the result. Those after the first name the extra weights.
    ``fold_sum(x, weights)`` and ``shared_axes``
        Shares work within a fold group. ``x`` has shape (n, members, ndim) and ``weights``
        (n, members); the result is the sum of weight times value over the members, of shape
        (n,) or (n, k). It is used only if no axis in ``shared_axes`` (default: none) is folded,
        so those coordinates are equal within a group.
    ``surrogate(x)``
        A cheap approximation of column 0, shape (n,). If there are ``shared_axes`` it is called
        once for each fold group, at the first member.
    ``record(x, rng)`` and ``record_axes``
        Returns a `Record` for accepted points. ``x`` has shape (n, ndim) and is NaN on folded
        axes. The axes in ``record_axes`` are those it reads; folding one is refused.
    ``beams``
        A `Beams`. It promises that the record holds particles.
    ``channels``
        A sequence of `Channel`, one for each structure of the integrand.
    ``earlier_channels``
        Those that it had up to mintframe 1.2.0, if they differ, for what was stored with them.
    ``file_header``
        A mapping from tag to text, which event files carry.
    ``process_id``
        Its number in a Les Houches file. By default 1, or for a part its place counted from 1.
    ``run_defaults``
        A mapping with "events", "seed" or keywords of `train`, for those that a run leaves out.
    ``setup_calls`` and ``record_calls``
        How many calls it made for itself, and makes for each record. They count among ``calls``.
    ``least_batch``
        The points below which a call hardly gets cheaper. Work is then cut into fewer pieces.
    ``least_events``
        The same for the events that ``record`` and ``varied_pieces`` get at once.
    ``end_run()``
        Called when a run is over, to release what it holds. It may be used again afterwards.
    ``summed_parts``
        A mapping from name to integrand, as the integrand "sum" takes. It is their sum. A wrapper
        that has its own ``__call__`` and only forwards this member is called as a whole.
    ``scan_points(**options)``
        A class method of a registered integrand. For each point of a scan that its inputs ask for,
        a mapping of options that replace those given. It is empty if they ask for none.
    ``signed_pieces(x, weights)``
        Like ``fold_sum``, but of shape (n, pieces): numbers that add up to the integrand, each with
        its own sign. An event is one piece, and ``record`` gets a `Draw` as its third argument.
    ``surrogate_pieces(x)``
        The surrogate as such pieces, shape (n, pieces). An emulator then fits only their ratios.
    ``varied_pieces(draw)``
        Each event's piece once more for each extra weight, shape (n, k - 1).
    ``record_maxima(x, weights, rng)`` and ``maxima_points``
        Bounds that ``record`` needs: an array from points (n, ndim), whose ``weights`` make them
        uniform. Training calls it on so many points in all, and keeps the largest of each entry.
    ``input_keys``
        A mapping from an input's label to its keys with their values, all as text that is the same
        for the same meaning. They must stay as they were in training.
    ``job_keys``
        The same for what may change after training, but must be alike in files that are merged.
    ``free_options``
        The names of options that may change at any time, such as a folder for logs.
    """

    @property
    def ndim(self) -> int:
        """The number of axes."""

    def __call__(self, x: Floats, /) -> ArrayLike:
        """Map points of shape (n, ndim) to values of shape (n,) or (n, k)."""


@runtime_checkable
class Channel(Protocol):
    """A map that follows one structure of an integrand. An optional ``name`` shows in reports."""

    def map(self, y: Floats, /) -> ArrayLike:
        """Map points (n, ndim) of the unit cube into the integrand's domain.

        A row that is NaN, or outside the domain, costs no call.
        """

    def density(self, x: Floats, /) -> ArrayLike:
        """The density of ``map(y)`` at any points (n, ndim) of the domain, shape (n,).

        It is 0 where the map never lands. ``x`` must not be changed.
        """


@runtime_checkable
class Source(Protocol):
    """Points in the open unit cube."""

    @property
    def independent(self) -> bool:
        """True for pseudo-random points, False for a randomised low-discrepancy sequence."""

    def fill(self, out: Floats, seed: np.random.SeedSequence, start: int, /) -> None:
        """Write points ``start`` to ``start + n`` of the sequence that ``seed`` names.

        ``out`` has shape (n, ndim) and Fortran order. The points depend on the arguments alone.
        An independent source gets a new seed for every block, and ``start`` is then always 0.
        """


@attrs.frozen(eq=False)
class BinStatistics:
    """What one iteration saw in each bin of one axis. Every array has shape (bins,).

    The weights w are in an arbitrary unit. While a few points carry nearly all of the sum, the
    default method flattens them first, by a power below 1.
    """

    hits: Floats
    sum_abs: Floats
    sum_squares: Floats


@runtime_checkable
class Rebinner(Protocol):
    """A rule that moves the edges of one axis.

    An optional ``takes_rows = True`` says that it also accepts several rows at once: edges of shape
    (rows, bins + 1), with statistics of shape (rows, bins).
    """

    def __call__(self, edges: Floats, statistics: BinStatistics, /) -> ArrayLike:
        """Return new edges: as many as before, strictly increasing from 0 to 1."""


@runtime_checkable
class Sink(Protocol):
    """A destination for events.

    These members are optional:

    ``path``
        The file it writes. It is tried before any work starts.
    ``check(integrand)``
        Raises `ArgumentError`, before any work starts, if it cannot take that integrand's events.
    ``suffixes``, ``read_summary(path)`` and ``merge(paths, summary)``
        Serve ``mintframe merge``. ``suffixes`` is a class attribute that lists file endings.
        ``read_summary`` returns the `Run.summary` that a file holds, or raises `ArgumentError`
        if the file is not whole. ``merge`` writes the events of ``paths``, in order, to the
        sink's own ``path``, with the given summary.
    """

    def open(self, run: Run, /) -> None:
        """Start the output afresh. One sink may serve several runs in turn."""

    def write(self, events: Events, /) -> None:
        """Take one batch."""

    def commit(self, stats: EventStats, /) -> None:
        """Finish. Only now may a file appear under its name."""

    def abort(self) -> None:
        """Discard the output. It may be called at any time, also after a failed `open`."""


@runtime_checkable
class Executor(Protocol):
    """A place where blocks of work run. An optional ``workers`` says how many run at once."""

    def start(self) -> concurrent.futures.Executor:
        """Return a new pool. The caller shuts it down, and asks for another if it breaks."""
