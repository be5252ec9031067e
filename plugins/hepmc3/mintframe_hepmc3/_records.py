"""From Les Houches conventions to HepMC3's."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyhepmc
from numpy.typing import NDArray

import mintframe as mf

# HepMC3 fixes 1 (final) and 4 (beam), and leaves 11 to 200 to the generator; these are Pythia's.
_BEAM, _FINAL, _INCOMING, _RESONANCE = 4, 1, 21, 22
_NO_HELICITY = 9

# Delphes looks for these anywhere in an attribute's line, and stops unless numbers follow.
_DELPHES_WORDS = "mpi|signal_process_id|event_scale|alphaQCD|alphaQED|GenCrossSection|GenPdfInfo"
# It also cuts lines at 16,383 bytes, and takes a piece that starts with one of these for a record.
_DELPHES_KEYS = "[AEPUVW]"
# So long may a text be and still fit, even if HepMC3's escapes double it.
_SURELY_UNCUT = 8000


def run_info(run: mf.Run) -> Any:
    """The names of the weights, and what repeats the run."""
    # The format parts names by white space, and has no escape for it.
    names = [re.sub(r"[\s\\\x00-\x1f]", "_", name) or "_" for name in run.weight_names]
    names.insert(0, "Default")
    if len(set(names)) < len(names):
        raise mf.ArgumentError(f"the weights of a HepMC3 file need distinct names, not {names}")
    info = pyhepmc.GenRunInfo()
    info.weight_names = names
    info.tools = [pyhepmc.GenRunInfo.ToolInfo("mintframe", mf.__version__, "MINT event generator")]
    summary = run.summary(mf.EventStats()) | {"events": run.events}
    del summary["stats"]  # this precedes the events
    info.attributes["mintframe_summary"] = _hidden_from_delphes(json.dumps(summary))
    return info


def _hidden_from_delphes(text: str) -> str:
    """The same JSON, with an escape for the last letter of all that Delphes would misread."""

    def escaped(found: re.Match[str]) -> str:
        return f"{found[0][:-1]}\\u{ord(found[0][-1]):04x}"

    text = re.sub(_DELPHES_WORDS, escaped, text)
    return text if len(text) <= _SURELY_UNCUT else re.sub(_DELPHES_KEYS, escaped, text)


def records(events: mf.Events, run: mf.Run, info: Any, written: int) -> Iterator[Any]:
    """A GenEvent for each event, numbered from ``written + 1``."""
    if (particles := events.particles) is None or run.beams is None:
        raise mf.MintError("the integrand has `beams`, but its record holds no particles")
    weights = np.column_stack(
        [events.weights, *(events.extra_weights[n] for n in run.weight_names)]
    )
    _check(particles, weights, written)
    integrals = np.column_stack([run.estimate.value, run.estimate.error]).tolist()
    lengths = 2 + np.count_nonzero(particles.status, axis=1)
    for i, arrays in enumerate(zip(*_hepevt(particles, run.beams), strict=True)):
        record = pyhepmc.GenEvent(info)
        record.from_hepevt(written + i + 1, *(array[: lengths[i]] for array in arrays))
        record.weights = weights[i].tolist()
        _set_cross_sections(record, integrals)
        _annotate(record, particles, i)
        yield record


def _check(particles: mf.Particles, weights: NDArray[np.float64], written: int) -> None:
    p, before = particles, np.arange(particles.ids.shape[1])[:, None]
    present = np.logical_or.accumulate(p.status[:, ::-1] != 0, axis=1)[:, ::-1]
    misplaced = ((p.mothers < (1, 0)) | (p.mothers > before)).any(axis=2)
    faults = {
        "a weight is not finite": ~np.isfinite(weights),
        "a momentum or mass is not finite": ~np.isfinite(p.momenta + p.masses[..., None]),
        "the first two particles must have status -1": p.status[:, :2] != -1,
        "later particles must have status 1 or 2": (present & ~np.isin(p.status, (1, 2)))[:, 2:],
        "mothers must be earlier particles": (present & misplaced)[:, 2:],
    }
    for reason, failed in faults.items():
        if failed.any():
            number = written + np.argwhere(failed)[0, 0] + 1
            raise mf.MintError(f"cannot write event {number} as HepMC3: {reason}")


def _hepevt(particles: mf.Particles, beams: mf.Beams) -> list[NDArray[Any]]:
    """px, py, pz, E, mass, id, status and mothers, with two massless beams put in front."""

    def with_beams(front: Any, rest: NDArray[Any]) -> NDArray[Any]:
        front = np.broadcast_to(np.array(front, rest.dtype), (len(rest), 2, *rest.shape[2:]))
        return np.concatenate([front, rest], axis=1)

    energy, px, py, pz = np.moveaxis(particles.momenta, 2, 0)
    status = np.select(
        [particles.status == 1, particles.status == 2], [_FINAL, _RESONANCE], _INCOMING
    )
    mothers = np.maximum.accumulate(particles.mothers, axis=2) + 2  # (m, 0) becomes (m, m)
    mothers[:, :2] = [[1, 1], [2, 2]]
    return [
        with_beams(0, px),
        with_beams(0, py),
        with_beams(np.multiply(beams.energies, (1, -1)), pz),
        with_beams(beams.energies, energy),
        with_beams(0, particles.masses),
        with_beams(beams.ids, particles.ids),
        with_beams(_BEAM, status.astype(np.int32)),
        with_beams(0, mothers),
    ]


def _set_cross_sections(record: Any, integrals: list[list[float]]) -> None:
    """One for each weight. The attribute takes its size from the event, so it is attached first."""
    record.cross_section = section = pyhepmc.GenCrossSection()
    section.set_cross_section(*integrals[0])
    for column, (value, error) in enumerate(integrals[1:], 1):
        section.set_xsec(column, value)
        section.set_xsec_err(column, error)


def _annotate(record: Any, particles: mf.Particles, i: int) -> None:
    """Scale, couplings and colour tags, under the names that HepMC3 gives them; and helicities."""
    p = particles
    for name, values in (
        ("event_scale", p.scale),
        ("alphaQED", p.alpha_qed),
        ("alphaQCD", p.alpha_s),
    ):
        if values[i] >= 0:
            record.attributes[name] = float(values[i])
    for leg, particle in enumerate(record.particles[2:]):
        for name, tag in zip(("flow1", "flow2"), p.colors[i, leg].tolist(), strict=True):
            if tag:
                particle.attributes[name] = tag
        if p.helicities is not None and p.helicities[i, leg] != _NO_HELICITY:
            particle.attributes["helicity"] = float(p.helicities[i, leg])
