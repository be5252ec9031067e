"""The folder in which one copy of the program runs."""

import contextlib
import errno
import fnmatch
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import mintframe as mf

# What POWHEG and mintframe write, and so what POWHEG must not find, or write through a link.
_OUTPUTS = ("pwg*", "*-pwg*", "*.lhe", "*.lhe.gz", "*.top", "pwhg_checklimits*", "*.checkpoint")
# A smaller file is copied, since the program may write to it. A larger one is data.
_COPIED_BYTES = 2**22
# Clears up if its input closes before a second line, which it does however this process ends. It
# leaves its parent at once, or it would be killed with a worker's descendants.
_KEEPER = """exec 3<&0
{ read -r group; read -r _ || { kill -s KILL -- "-$group"; rm -rf -- "$0"; }; } <&3 &"""


class Scratch:
    """A new ``folder`` with these ``files``, and with all else that a run in ``beside`` would find.

    Processes read tables and cards from their working folder, and some from the one above. So the
    folder stands in a new one, which has links to what stands next to ``beside``.
    """

    def __init__(self, beside: Path, files: Mapping[str, str]) -> None:
        self._above = Path(tempfile.mkdtemp(prefix="mintframe-powheg-"))
        self.folder = self._above / (beside.name or "run")
        self._keeper = subprocess.Popen(
            ["/bin/sh", "-c", _KEEPER, self._above],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        try:
            self.folder.mkdir()
            self.write(files)
            self._furnish(beside)
        except BaseException:
            self.close()
            raise

    def write(self, files: Mapping[str, str]) -> None:
        for name, text in files.items():
            try:
                (self.folder / name).write_text(text, "utf-8")
            except OSError as error:
                raise mf.MintError(f"cannot write {self.folder / name}: {error.strerror}") from None

    def guard(self, group: int) -> None:
        """End this group of processes if we end without `close`."""
        self._tell(f"{group}\n")

    def close(self) -> None:
        shutil.rmtree(self._above, ignore_errors=True)
        self._tell("\n\n")
        with self._keeper:
            pass

    def _tell(self, lines: str) -> None:
        assert self._keeper.stdin
        with contextlib.suppress(BrokenPipeError):
            self._keeper.stdin.write(lines.encode())

    def _furnish(self, beside: Path) -> None:
        for source in _listed(beside):
            target = self.folder / source.name
            if target.exists() or any(fnmatch.fnmatch(source.name, own) for own in _OUTPUTS):
                continue
            try:
                if source.is_file() and source.stat().st_size <= _COPIED_BYTES:
                    shutil.copy(source, target)
                else:
                    target.symlink_to(source)
            except (
                OSError
            ) as error:  # If it is gone or not ours, and POWHEG needs it, that says so.
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise mf.MintError(f"cannot write {target}: {error.strerror}") from None
        for source in _listed(beside.parent):
            if not (self._above / source.name).exists():
                (self._above / source.name).symlink_to(source)


def _listed(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []
