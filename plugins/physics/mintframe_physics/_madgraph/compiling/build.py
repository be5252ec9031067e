"""Compiling a copy of a folder's Fortran, once for each content."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mintframe as mf
from mintframe_physics._madgraph.compiling import glue
from mintframe_physics._madgraph.reading.source import Source
from mintframe_physics._madgraph.scale import kt
from mintframe_physics._reading import read_source

# Nothing that is tied to one processor, since a cache may be shared, or that reorders arithmetic.
_FLAGS = ["-fPIC", "-w", "-ffixed-line-length-none"]
# Compiling is much of the time for a small process, and -O2 gains nothing. The vertices multiply by
# i and by real numbers all the time, which is cheap only if zeros need no sign and are not met by
# infinities. The rest of the model runs once, or once for a leg.
_AMPLITUDES = "-O1 -fno-signed-zeros -ffinite-math-only -fcx-limited-range"
_OFTEN, _SELDOM = "-O1", "-O0"
_SUFFIXES = (".f", ".f90", ".inc")
_SHOWN = 2000  # characters of a compiler's complaint


def compiled(folder: Path, sources: list[Source], rewritten: dict[int, list[str]]) -> Path:
    """The shared library of ``folder``, from the cache or else built into it.

    It has every source as it is, and beside some of them their ``rewritten`` lines.
    """
    files, units = _files(folder, sources, rewritten)
    recipe = (sorted(files.items()), units, _FLAGS, platform.machine(), platform.libc_ver())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "mintframe").expanduser()
    library = (
        cache.absolute() / f"madgraph-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]}.so"
    )
    if library.is_file():
        return library
    try:
        cache.mkdir(parents=True, exist_ok=True)
        # Several jobs may build at once. Each has a place of its own, and renames what it made.
        with tempfile.TemporaryDirectory(dir=library.parent, ignore_cleanup_errors=True) as place:
            _build(Path(place), files, units, folder).replace(library)
    except OSError as error:
        raise mf.ArgumentError(
            f"cannot compile {folder} into {cache}: {error}. XDG_CACHE_HOME chooses another place."
        ) from None
    return library


def _files(
    folder: Path, sources: list[Source], rewritten: dict[int, list[str]]
) -> tuple[dict[str, str], dict[str, str]]:
    """Texts by relative path, and the optimisation of each of those that are to be compiled."""
    found = [path for path in (folder / "Source").rglob("*") if path.suffix in _SUFFIXES]
    # The include files of a subprocess are links, some to files that do not exist.
    found += [path for source in sources for path in source.path.parent.glob("*.inc")]
    texts = {path: read_source(path) for path in found if path.is_file()}
    model = "\n".join(text for path, text in texts.items() if path.parent.name == "MODEL")
    shared = folder / "Source" / "MODEL" / "mint_shared.f"
    texts[shared], units = glue.SHARED + kt.FORTRAN, {shared: _OFTEN}
    for i, source in enumerate(sources):
        path = source.path
        texts[path] = glue.subprocess_text(source, source.lines, glue.start_of(i, False), model)
        units[path] = _SELDOM if i in rewritten else _AMPLITUDES
        if i in rewritten:
            path = path.with_name("mint_rewritten.f")
            texts[path] = glue.subprocess_text(source, rewritten[i], glue.start_of(i, True), model)
            units[path] = _AMPLITUDES
    helas = sorted(folder.glob("Source/DHELAS/*.f"))
    external = [path for path in helas if path.name == "aloha_functions.f"]
    vertices = [path for path in helas if path not in external]
    # Starting the compiler costs more than most files do, so one file includes several.
    joined = (model_files(shared.parent), _SELDOM), (external, _SELDOM), (vertices, _AMPLITUDES)
    for i, (paths, level) in enumerate(own for own in joined if own[0]):
        unit = paths[0].with_name(f"mint_unit{i}.f")
        texts[unit], units[unit] = "".join(f"      INCLUDE '{p.name}'\n" for p in paths), level
    names = {path: path.relative_to(folder).as_posix() for path in texts}
    return {names[p]: texts[p] for p in texts}, {names[p]: units[p] for p in units}


def model_files(model: Path) -> list[Path]:
    """Those in MadGraph's own list, which leaves out its test programs."""
    listing = model / "makeinc.inc"
    if not listing.is_file():
        raise mf.ArgumentError(f"{listing} is missing: generate the standalone output again")
    names = dict.fromkeys(re.findall(r"\b(\w+)\.o\b", read_source(listing)))
    paths = [model / f"{name}.f" for name in names]
    if missing := [path for path in paths if not path.is_file()]:
        raise mf.ArgumentError(f"{missing[0]} is missing: generate the standalone output again")
    return paths


def _build(place: Path, files: dict[str, str], units: dict[str, str], folder: Path) -> Path:
    compiler = _compiler(folder)
    for name, text in files.items():
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (place / name).write_text(text, "latin-1")

    def run(*arguments: str) -> None:
        done = subprocess.run([*compiler, *_FLAGS, *arguments], cwd=place, capture_output=True)
        if done.returncode:
            complaint = (done.stdout + done.stderr).decode(errors="replace")[:_SHOWN]
            raise mf.ArgumentError(f"{compiler[0]} cannot compile {folder}:\n{complaint}")

    with ThreadPoolExecutor(_cores()) as pool:
        list(pool.map(lambda name: run(*units[name].split(), "-c", name, "-o", f"{name}.o"), units))
    run("-shared", "-o", "library.so", *(f"{name}.o" for name in units))
    return place / "library.so"


def _compiler(folder: Path) -> list[str]:
    command = shlex.split(os.environ.get("FC", "")) or ["gfortran"]
    if (program := shutil.which(command[0])) is None:
        raise mf.ArgumentError(
            f"compiling {folder} needs {command[0]}, which is not on PATH. "
            "Install gfortran, or name it in the variable FC."
        )
    return [os.path.abspath(program), *command[1:]]


def _cores() -> int:
    """A batch job may have fewer than its machine."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
