"""From the program's rows of numbers to a record."""

import numpy as np

import mintframe as mf
from mintframe_powheg._child import Floats

_EVENT, _PARTICLE = 6, 12


def as_record(rows: Floats, draw: mf.Draw) -> mf.Record:
    _, scale, alpha_qed, alpha_s, restarts, failures = rows[:, :_EVENT].T
    legs = rows[:, _EVENT:].reshape(len(rows), -1, _PARTICLE)
    particles = mf.Particles(
        legs[..., [9, 6, 7, 8]],
        ids=legs[..., 0],
        status=legs[..., 1],
        mothers=legs[..., 2:4],
        colors=legs[..., 4:6],
        masses=legs[..., 10],
        helicities=legs[..., 11],
        scale=scale,
        alpha_qed=alpha_qed,
        alpha_s=alpha_s,
    )
    counts = {"flavor": draw.piece + 1, "restarts": restarts, "bound_failures": failures}
    columns = {name: values.astype(np.int32) for name, values in counts.items()}
    return mf.Record(particles=particles, columns={"scale": scale, **columns})
