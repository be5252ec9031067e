"""The folder in which one copy of the program runs."""

import fnmatch
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

# What POWHEG and mintframe write, and so what POWHEG must not find, or write through a link.
_OUTPUTS = ("pwg*", "*-pwg*", "*.lhe", "*.lhe.gz", "*.top", "pwhg_checklimits*", "*.checkpoint")
# A smaller file is copied, since the program may write to it. A larger one is data.
_COPIED_BYTES = 2**22


def scratch_folder(beside: Path, files: Mapping[str, str]) -> Path:
    """A new folder with these ``files``, and with all else that a run in ``beside`` would find.

    Processes read tables and cards from their working folder, and some from the one above. So the
    folder returned stands in a new one, which has links to what stands next to ``beside``.
    """
    above = Path(tempfile.mkdtemp(prefix="mintframe-powheg-"))
    folder = above / (beside.name or "run")
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    for source in _listed(beside):
        if source.name in files or any(fnmatch.fnmatch(source.name, own) for own in _OUTPUTS):
            continue
        try:
            if source.is_file() and source.stat().st_size <= _COPIED_BYTES:
                shutil.copy(source, folder)
            else:
                (folder / source.name).symlink_to(source)
        except OSError:  # gone, or not ours to read. If POWHEG needs it, it will say so.
            continue
    for source in _listed(beside.parent):
        if not (above / source.name).exists():
            (above / source.name).symlink_to(source)
    return folder


def _listed(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []
