"""``mintframe-reweight CARD FILE -o OUT``: adding the weights of rwl_file to a finished file."""

import argparse
import functools
import itertools
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_lhe import LheSink
from mintframe_powheg._identity import WEIGHTS
from mintframe_powheg._integrand import Powheg
from mintframe_powheg._origin import Origin
from mintframe_powheg._parts import Process
from mintframe_powheg._weights import Weight, declarations, weights_in


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="mintframe-reweight",
        description="Add the weights of a POWHEG process's rwl_file that an event file lacks.",
        allow_abbrev=False,
    )
    parser.add_argument("card", metavar="CARD", help="the run card of the process")
    parser.add_argument("file", metavar="FILE", help="a Les Houches file that it has made")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the new file")
    given = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_: print(f"warning: {text}", file=sys.stderr)
            added = add_weights(_process_of(Path(given.card)), given.file, given.output)
    except (mf.MintError, OSError) as error:
        print(f"mintframe-reweight: error: {error}", file=sys.stderr)
        return 2
    print(f"Wrote {given.output} with {added:,} more weight{'s' * (added > 1)}.")
    return 0


def _process_of(card: Path) -> Powheg:
    options: dict[str, Any] = dict(mf.Pipeline.from_card(card).integrand)
    if str(options.pop("name", "")).lower() != "powheg":
        raise mf.ArgumentError(f"the integrand of {card} is not powheg")
    try:
        for key in ("program", "input"):
            options[key] = card.parent / Path(options[key]).expanduser()
        return Powheg(**options)
    except (KeyError, TypeError) as error:
        raise mf.ArgumentError(f"{card}: the integrand's options are wrong ({error})") from None


def add_weights(powheg: Powheg, path: str, output: str) -> int:
    """Returns how many were added."""
    process, sink = powheg._process, LheSink(output)
    try:
        summary = sink.read_summary(path)
        _check_inputs(powheg, summary, path)
        header = summary["file_header"]
        old = list(weights_in(header.get("initrwgt", ""), Path(path)))
        new = _lacking(process.weights, old, path)
        meanings = {weight.id: weight.meaning for weight in (*old, *new)}
        changes = {
            "file_header": header | {"initrwgt": declarations([*old, *new])},
            "job_keys": summary["job_keys"] | {WEIGHTS: meanings},
            "weight_names": list(meanings),
        }
        ratios = functools.partial(_ratios, process, new)
        sink.add_weights(path, summary | changes, ratios, 2 * process.grouped)
    finally:
        powheg.end_run()
    return len(new)


def _check_inputs(powheg: Powheg, summary: Mapping[str, Any], path: str) -> None:
    if "powheg_input" not in summary.get("file_header", {}) or "input_keys" not in summary:
        raise mf.ArgumentError(
            f"{path} does not say where its events were drawn: it is not of a POWHEG process, or "
            "is from mintframe 1.2.0. Generate it again; the training still holds"
        )
    for name, now in powheg.input_keys.items():
        before = summary["input_keys"].get(name, {})
        for key in sorted(now.keys() | before.keys()):
            if now.get(key) != before.get(key):
                raise mf.ArgumentError(
                    f"{path} was made from other inputs: in {name}, {key} was "
                    f"{before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
                )


def _lacking(asked: Sequence[Weight], old: Sequence[Weight], path: str) -> list[Weight]:
    meanings = {weight.id: weight.meaning for weight in old}
    for weight in asked:
        if meanings.get(weight.id, weight.meaning) != weight.meaning:
            raise mf.ArgumentError(
                f"the weight {weight.id!r} is {meanings[weight.id] or 'default'} in {path}, and "
                f"{weight.meaning or 'default'} in rwl_file. Give it another id."
            )
    if not (new := [weight for weight in asked if weight.id not in meanings]):
        raise mf.ArgumentError(f"rwl_file names no weight that {path} lacks")
    return new


def _ratios(
    process: Process, weights: Sequence[Weight], events: Sequence[str]
) -> NDArray[np.float64]:
    """Of each new weight to the event's own, shape (events, weights)."""
    origins, ratios = list(map(Origin.in_event, events)), np.empty((len(events), len(weights)))
    kinds = [(origin.part, len(origin.weights)) for origin in origins]
    order = sorted(range(len(events)), key=kinds.__getitem__)
    for (part, _), places in itertools.groupby(order, kinds.__getitem__):
        rows = list(places)
        own = [origins[place] for place in rows]
        emulated = np.array([origin.emulated for origin in own])
        draw = mf.Draw(
            piece=np.array([origin.piece for origin in own]),
            members=np.array([origin.members for origin in own]),
            weights=np.array([origin.weights for origin in own]),
            emulated=emulated if emulated.any() else None,
        )
        nominal = np.nan_to_num(process.chosen(part, draw), posinf=0.0, neginf=0.0) + emulated
        if not nominal.all():
            raise mf.MintError("the process gives no value at a point where it once gave an event")
        varied = process.varied(part, draw, weights) + emulated[:, None]
        ratios[rows] = varied * ([origin.factor for origin in own] / nominal)[:, None]
    return ratios
