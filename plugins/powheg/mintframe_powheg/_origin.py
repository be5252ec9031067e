"""Where an event was drawn, as lines of the event, so that it can be weighed again.

They start with "#mintframe" and the version of their format. The rest of them, joined, is base64 of
zlib of little-endian doubles: the part, the piece, the factor on named weights, the emulated
part of the piece, the number of members, their weights, and their coordinates.
"""

import base64
import binascii
import re
import zlib

import attrs
import numpy as np

import mintframe as mf
from mintframe_powheg._child import Floats
from mintframe_powheg._program import Part

_FORMAT = 1
# POWHEG's readers take lines of up to 200 characters.
_WIDTH = 180
_LINE = re.compile(r"^#mintframe (\d+) (\S+)$", re.MULTILINE)


@attrs.frozen(eq=False)
class Origin:
    """``members`` (members, ndim) and ``weights`` (members,) are the event's fold group."""

    part: Part
    piece: int
    factor: float
    emulated: float
    members: Floats
    weights: Floats

    def as_lines(self) -> str:
        first = [self.part, self.piece, self.factor, self.emulated, len(self.weights)]
        numbers = np.concatenate([first, self.weights, self.members.ravel()]).astype("<f8")
        text = base64.b64encode(zlib.compress(numbers.tobytes())).decode()
        starts = range(0, len(text), _WIDTH)
        return "\n".join(f"#mintframe {_FORMAT} {text[i : i + _WIDTH]}" for i in starts)

    @classmethod
    def in_event(cls, event: str) -> "Origin":
        if not (lines := _LINE.findall(event)):
            raise mf.ArgumentError(
                "an event does not say where it was drawn. That takes storeinfo_rwgt 1, which is "
                "the default, and a later mintframe than 1.2.0"
            )
        if (version := int(lines[0][0])) != _FORMAT:
            raise mf.ArgumentError(f"its #mintframe lines have format {version}; upgrade mintframe")
        try:
            data = zlib.decompress(base64.b64decode("".join(text for _, text in lines)))
            numbers = np.frombuffer(data, "<f8")
            part, piece, factor, emulated, count = numbers[:5].tolist()
            weights, members = np.split(numbers[5:], [int(count)])
            return cls(
                Part(int(part)),
                int(piece),
                factor,
                emulated,
                members.reshape(int(count), -1),
                weights,
            )
        except (binascii.Error, zlib.error, ValueError) as error:
            raise mf.ArgumentError(f"an event's #mintframe lines are damaged ({error})") from None
