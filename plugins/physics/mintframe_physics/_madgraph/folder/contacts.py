"""The diagrams that MadEvent shares |M|² among, with three legs at each vertex."""

import itertools
import operator
from collections.abc import Iterator

from mintframe_physics._madgraph.reading.source import NO_POLE, Diagram, Line, Source

Group = frozenset[int]


def with_three_legs(source: Source) -> list[Diagram]:
    """Those whose largest vertex is smallest. Lines without a coupling split larger vertices."""
    every = frozenset(range(source.legs))
    each = [(own, list(_vertices(own, every))) for own in source.diagrams]
    least = min((max(map(len, vertices)) for _, vertices in each), default=0)
    return [
        own._replace(lines=(*own.lines, *_splitting(vertices, root=source.incoming - 1)))
        for own, vertices in each
        if max(map(len, vertices)) == least
    ]


def _vertices(diagram: Diagram, every: Group) -> Iterator[tuple[Group, ...]]:
    """Each as the groups of legs that meet there."""
    yield from ((*line.joined, every - line.legs) for line in diagram.lines)
    yield diagram.joined


def _splitting(vertices: list[tuple[Group, ...]], root: int) -> Iterator[Line]:
    """Seen from the last incoming leg, the groups are joined from the last leg backwards."""
    for groups in vertices:
        away = sorted((own for own in groups if root not in own), key=min, reverse=True)
        for joined in zip(itertools.accumulate(away, operator.or_), away[1:-1], strict=False):
            yield Line(joined[0] | joined[1], NO_POLE, "", joined)
