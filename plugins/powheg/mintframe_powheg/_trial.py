"""Trying a process before any training: what it writes, and whether that can be honoured."""

import collections

import attrs
import numpy as np

import mintframe as mf
from mintframe_powheg._child import Floats
from mintframe_powheg._events import Recorder
from mintframe_powheg._program import Facts, Made, Part, Program
from mintframe_powheg._written import refusal

_EVENTS, _REMNANTS, _REPEATED = 30, 10, 4
# Room for events with more particles than the trial ones had.
_SPARE_LEGS = 2
# A cache within the program may change the last digits of an unstable amplitude.
_SAME = 1e-5
# A larger share of unsound events is no accident.
_MOST_LOST = 0.2


@attrs.frozen
class Trial:
    """The writer multiplies the cross section by ``factor``, and may ``rescale`` named weights.

    ``read`` tells for each key whether the program has asked for it.
    """

    recorder: Recorder
    factor: float
    rescales: bool
    calls: int
    read: Floats


def tried(program: Program, facts: Facts, *, reweightable: bool, has_weights: bool) -> Trial:
    _check_repeatable(program, facts.trials[:_REPEATED])
    draws = {Part.BTILDE: _draw(facts.trials[:_EVENTS], facts.trial_pieces[:_EVENTS])}
    if facts.has_remnant:
        x = facts.trials[:_REMNANTS]
        sizes = np.nan_to_num(_pieces(program, Part.REMNANT, x), posinf=0.0)
        if (seen := sizes.max(axis=1) > 0).any():
            draws[Part.REMNANT] = _draw(x[seen], sizes[seen].argmax(axis=1))
    rng = np.random.default_rng(0)
    made = {
        part: program.events(part, draw.piece, draw.members[:, 0], np.empty(0), rng)
        for part, draw in draws.items()
    }
    written = [event for own in made.values() for event in own.events if event]
    if has_weights and any(event.named is None for event in written):
        raise refusal("its writer leaves out the weights of rwl_file")
    legs = max((len(event.particles) for event in written), default=0) + _SPARE_LEGS
    recorder = _recorder(made[Part.BTILDE], facts, legs, reweightable)
    records = [recorder(made[part], part, draws[part]) for part in made]
    _check_sound([reason for record in records for reason in record.lost or ()])
    rescales = any((np.asarray(record.weight_factors) != 1).any() for record in records)
    calls = 2 * _REPEATED + facts.has_remnant * _REMNANTS
    read = np.max([own.read for own in made.values()], axis=0)
    return Trial(recorder, made[Part.BTILDE].header.factor, rescales, calls, read)


def _pieces(program: Program, part: Part, x: Floats) -> Floats:
    return program.pieces(part, x[:, None], np.ones((len(x), 1)))


def _draw(x: Floats, pieces: Floats) -> mf.Draw:
    return mf.Draw(piece=pieces.astype(np.intp), members=x[:, None], weights=np.ones((len(x), 1)))


def _recorder(made: Made, facts: Facts, legs: int, reweightable: bool) -> Recorder:
    header = made.header
    beams = mf.Beams(header.beam_ids, header.energies, facts.pdf_ids)
    return Recorder(beams, header.process_id, legs, facts.branching * header.factor, reweightable)


def _check_repeatable(program: Program, x: Floats) -> None:
    first, again = (_pieces(program, Part.BTILDE, x[::step])[::step] for step in (1, -1))
    if (np.abs(first - again) > _SAME * np.abs(first).sum(axis=1, keepdims=True)).any():
        raise refusal(
            "it gives two values at one point, so an event would not be the point that was "
            "accepted. It may draw from a generator other than POWHEG's random()"
        )


def _check_sound(lost: list[str]) -> None:
    reasons = collections.Counter(filter(None, lost))
    if reasons.total() > _MOST_LOST * len(lost):
        raise refusal(
            f"{reasons.total()} of its first {len(lost)} events cannot be written, most often "
            f"because {reasons.most_common(1)[0][0]}"
        )
