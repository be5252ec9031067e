"""The requests that the program answers. fortran/serving.f has the other end."""

import enum
import uuid
import zlib
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

import mintframe as mf
from mintframe_powheg._child import Floats, Launch
from mintframe_powheg._children import borrowed, end_all
from mintframe_powheg._weights import WEIGHTS_FILE, Weight
from mintframe_powheg._written import UNVARIED, Event, Header, events_in, refusal

_PROTOCOL = 2
_PIECES, _SUPPRESSION, _MAXIMA, _EVENTS, _VARIED = 1, 2, 3, 4, 5
# Whether a point gave an event, its restarts, its failures of the bound, and its suppression.
_ROW = 4
_EVENT_FILE = "pwgevents.lhe"
# POWHEG's generator has so many seeds.
_SEEDS = 900_000_000
# The results of so many points fit into the memory that is shared with the program.
_MOST_POINTS = 50_000
# A main program that skips an empty event writes too few. It is asked so often for the next one.
_MOST_TRIES = 100


class Part(enum.IntEnum):
    BORN = 0
    BTILDE = 1
    REMNANT = 2


@attrs.frozen(eq=False)
class Facts:
    """What the program says of itself.

    The emission has a bound for each of ``flavors``, ``regions`` and ``cells``; no cells means no
    emission. The bounds include the factor ``xupbound``. ``trials`` are points that follow the
    Born, and ``trial_pieces`` a flavour for each. A call sums so many ``real_terms``.
    """

    ndim: int
    has_remnant: bool
    suppressed: bool
    born_only: bool
    cells: int
    regions: int
    flavors: int
    real_terms: int
    pdf_ids: tuple[int, int]
    branching: float
    xupbound: float
    trials: Floats
    trial_pieces: Floats

    @classmethod
    def of(cls, greeting: Floats) -> "Facts":
        ndim, *flags, cells, regions, flavors, reals, first, second, count = map(
            int, greeting[1:12]
        )
        has_remnant, suppressed, born_only = map(bool, flags)
        trials, pieces = np.split(greeting[14:], [count * ndim])
        return cls(
            ndim=ndim,
            has_remnant=has_remnant,
            suppressed=suppressed,
            born_only=born_only,
            cells=cells,
            regions=regions,
            flavors=flavors,
            real_terms=reals,
            pdf_ids=(first, second),
            branching=float(greeting[12]),
            xupbound=float(greeting[13]),
            trials=trials.reshape(count, ndim),
            trial_pieces=pieces,
        )


@attrs.frozen(eq=False)
class Made:
    """For each point its event, or None if that was empty however often it was started again.

    ``read`` tells for each key whether the program has asked for it.
    """

    header: Header
    read: Floats
    events: Sequence[Event | None]
    restarts: Floats
    bound_failures: Floats
    suppression: Floats


@attrs.frozen
class Program:
    """Every request carries a seed, so that an answer does not depend on who gives it."""

    launch: Launch
    token: str = attrs.field(factory=lambda: uuid.uuid4().hex)

    def facts(self) -> Facts:
        with borrowed(self.token, self.launch) as child:
            if child.greeting[0] != _PROTOCOL:
                raise mf.ArgumentError(
                    f"{self.launch.program} was built with the Fortran of another mintframe. "
                    "Run mintframe-powheg --force on its folder, and make again."
                )
            return Facts.of(child.greeting)

    def end(self) -> None:
        end_all(self.token)

    def pieces(self, part: Part, x: Floats, weights: Floats) -> Floats:
        """Shape (n, pieces), for groups (n, members, ndim) whose members share their Born."""
        answer, _ = self._asked(_PIECES, x, [part, *weights.shape], x, weights)
        return answer.reshape(len(x), -1)

    def varied(
        self,
        part: Part,
        pieces: ArrayLike,
        x: Floats,
        weights: Floats,
        weight: Weight,
        *,
        born: bool,
    ) -> Floats:
        """One piece of each such group under a variation, and its Born if asked for: (2, n)."""
        files, found = {WEIGHTS_FILE: weight.alone}, []
        for start in range(0, len(x), _MOST_POINTS):
            own = slice(start, start + _MOST_POINTS)
            groups = [part, *weights[own].shape], x[own], weights[own]
            first = [weight.kept_densities, born, len(x[own])], np.asarray(pieces)[own]
            answer, _ = self._asked(_VARIED, x[own], *first, *groups, files=files)
            found.append(answer.reshape(2, -1))
        return np.hstack(found)

    def suppression(self, x: Floats) -> Floats:
        return self._asked(_SUPPRESSION, x, x)[0]

    def maxima(self, x: Floats, rng: np.random.Generator) -> Floats:
        return self._asked(_MAXIMA, x, x, rng=rng)[0]

    def events(
        self, part: Part, pieces: ArrayLike, x: Floats, maxima: Floats, rng: np.random.Generator
    ) -> Made:
        """The process's own main program makes and writes them."""
        events: list[Event | None] = []
        rows, fruitless = [], 0
        while len(events) < len(x):
            own = slice(len(events), len(events) + _MOST_POINTS)
            asked = [part, len(x[own]), maxima.size], maxima, np.asarray(pieces)[own], x[own]
            answer, text = self._asked(
                _EVENTS, x[own], *asked, rng=rng, files={WEIGHTS_FILE: UNVARIED}
            )
            table, read = np.split(answer, [_ROW * len(x[own])])
            events += (settled := _paired(table.reshape(-1, _ROW), events_in(text)))
            rows.append(table.reshape(-1, _ROW)[: len(settled), 1:])
            if (fruitless := 0 if settled else fruitless + 1) > _MOST_TRIES:
                raise refusal("its main program writes no event")
        return Made(Header.of(text), read, events, *np.concatenate(rows).T)

    def _asked(
        self,
        kind: int,
        points: Floats,
        *arrays: ArrayLike,
        rng: np.random.Generator | None = None,
        files: Mapping[str, str] | None = None,
    ) -> tuple[Floats, str]:
        """The answer, and the file of events if they were asked for."""
        flat: Sequence[Floats] = [np.ravel(np.asarray(a, np.float64)) for a in ([kind, 0], *arrays)]
        request = np.concatenate(flat)
        request[1] = 1 + (
            zlib.crc32(request.data) % _SEEDS if rng is None else rng.integers(_SEEDS)
        )
        with borrowed(self.token, self.launch) as child:
            answer = child.ask(request, points, files or {})
            return answer, child.take(_EVENT_FILE) if kind == _EVENTS else ""


def _paired(rows: Floats, written: Sequence[Event]) -> list[Event | None]:
    """The outcomes of the leading points, as far as the program has settled and written them."""
    left, outcomes = iter(written), list[Event | None]()
    for made, restarts in rows[:, :2].tolist():
        event = next(left, None) if made else None
        if event is None and (made or not restarts):
            break
        outcomes.append(event)
    return outcomes
