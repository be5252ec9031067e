"""The sink. The module that imports uproot is imported only once it is built."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

import mintframe as mf
from mintframe_root._branches import branches_of, check_names, types_of

if TYPE_CHECKING:
    from mintframe_root._file import Output


@attrs.define(eq=False)
class RootSink:
    """ROOT file with the tree "events": a branch for each column, and the particles as arrays."""

    suffixes: ClassVar[tuple[str, ...]] = (".root",)

    path: str = attrs.field(converter=os.fsdecode)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _output: "Output" = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        mf.require("uproot", needed_by="the root sink")

    def check(self, integrand: object, /) -> None:
        names = getattr(integrand, "column_names", None)
        check_names([] if names is None else [str(name) for name in names][1:])

    def open(self, run: mf.Run, /) -> None:
        from mintframe_root._file import Output

        self._run, self._output = run, Output(self.path)

    def write(self, events: mf.Events, /) -> None:
        if len(events):
            branches = branches_of(events)
            before, now = self._output.types, types_of(branches)
            if before and now != before:
                names = sorted({name for name, _ in before.items() ^ now.items()})
                raise mf.MintError(f"the branches {names} changed in type, shape or presence")
            self._output.write(branches)

    def commit(self, stats: mf.EventStats, /) -> None:
        self._output.commit(self._run.summary(stats))

    def abort(self) -> None:
        if hasattr(self, "_output"):
            self._output.abort()

    def read_summary(self, path: str | os.PathLike[str], /) -> dict[str, Any]:
        """The summary in a file, after reading all of it to see that it is whole."""
        from mintframe_root._file import Input

        source = Input(path)
        for _ in source.batches():
            pass
        return source.summary

    def merge(self, paths: Sequence[str | os.PathLike[str]], summary: Mapping[str, Any], /) -> None:
        """Write the events of ``paths``, in order, into one tree."""
        from mintframe_root._file import Input, Output

        if not paths:
            raise mf.ArgumentError("there are no files to merge")
        # A file without events cannot know the columns of the record.
        firsts = ((path, next(Input(path).batches(), None)) for path in paths)
        types = {path: types_of(first) for path, first in firsts if first}
        columns = mf.MergedColumns(types or {self.path: {}})
        self._output = Output(self.path)
        try:
            for path in paths:
                for own in Input(path).batches():
                    rows = len(own["weight"])
                    self._output.write(
                        {name: columns.filled(name, own.get(name), rows) for name in columns.types}
                    )
            self._output.commit(summary)
        finally:
            self.abort()
