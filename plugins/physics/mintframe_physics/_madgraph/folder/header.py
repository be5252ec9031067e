"""The cards that go into an event file, under MadEvent's tags, where MadSpin and Pythia look."""

from collections.abc import Sequence

import mintframe as mf
from mintframe_physics._madgraph.run_card.card import RunCard


def run_card_text(card: RunCard | None, beams: "mf.Beams | None", own: Sequence[str]) -> str:
    """The card, or nothing, with the beams as they were, and a note of the user's ``own`` options.

    Of two lines for one key, MadGraph takes the last.
    """
    values: dict[str, object] = {}
    for i, (pdg_id, energy) in enumerate(
        zip(beams.ids, beams.energies, strict=True) if beams else (), 1
    ):
        values |= {f"lpp{i}": {2212: 1, -2212: -1}.get(pdg_id, 0), f"ebeam{i}": energy}
    if card is None:
        values |= {"event_norm": "average", "use_syst": False}
        lines = ["# No run card was read. MadEvent's defaults for other keys did not apply."]
    else:
        values |= _for_systematics(beams, own) if card["use_syst"] else {}
        values = {key: value for key, value in values.items() if card[key] != value}
        lines = [card.text.rstrip("\n")]
    if own:
        lines.append(f"# These options of mintframe took precedence: {', '.join(own)}.")
    return "\n".join([*lines, *(f" {value} = {key}" for key, value in values.items()), ""])


def _for_systematics(beams: "mf.Beams | None", own: Sequence[str]) -> dict[str, object]:
    """It divides by the weight with the card's densities and scale, so those must be the true ones.

    With the choice -1 it takes the scales from the events.
    """
    values: dict[str, object] = {}
    if "pdf" in own and beams and beams.pdf_ids[0]:
        values |= dict.fromkeys(("pdlabel", "pdlabel1", "pdlabel2"), "lhapdf")
        values["lhaid"] = beams.pdf_ids[0]
    if {"mu_f", "mu_r"} & set(own):
        values["dynamical_scale_choice"] = -1
    return values
