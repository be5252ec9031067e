"""``mintframe new-plugin``: a small package that installs and passes its own tests."""

import argparse
import importlib.resources
import importlib.util
import keyword
import re
import shlex
import shutil
import string
from pathlib import Path

from mintframe.errors import ArgumentError
from mintframe.registry.catalog import catalog
from mintframe.registry.hooks import KINDS
from mintframe.support.checks import choice

_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")
_LONGEST_NAME = 40


def run(args: argparse.Namespace) -> int:
    words = _words(args.name, choice("--kind", args.kind, KINDS))
    folder = Path(args.directory or ".").expanduser() / words["distribution"]
    _write(folder, _files(words))
    print(
        f"Wrote the {words['kind']} {words['name']!r} to {folder}. To install and test it:\n\n"
        f"  cd {shlex.quote(str(folder))}\n"
        '  python -m pip install -e ".[test]"\n'
        "  python -m pytest\n"
        f"  mintframe plugins {words['name']}"
    )
    return 0


def _words(given: str, kind: str) -> dict[str, str]:
    """What the templates are filled with."""
    name = given.lower()
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise ArgumentError(
            f"the name must be up to {_LONGEST_NAME} letters and digits, a letter first, with "
            f"single - or _ between words; {given!r} is not"
        )
    name = re.sub("^mintframe[-_](?=[a-z])", "", name)  # the distribution gets that prefix anyway
    parts = re.split("[-_]", name)
    package, class_name = "_".join(["mintframe", *parts]), "".join(map(str.capitalize, parts))
    for entry in catalog().named(name):
        if entry.kind == kind:
            raise ArgumentError(
                f"the {kind} {name!r} belongs to {entry.distribution}; pick another"
            )
    if importlib.util.find_spec(package):
        raise ArgumentError(f"a package {package} is installed already; pick another name")
    if keyword.iskeyword(class_name):
        class_name += kind.capitalize()
    return {
        "kind": kind,
        "name": name,
        "package": package,
        "distribution": package.replace("_", "-"),
        "Class": class_name,
    }


def _files(words: dict[str, str]) -> dict[str, str]:
    kind, package = words["kind"], words["package"]
    templates = importlib.resources.files("mintframe.cli") / "templates"
    sources = {
        "pyproject.toml": "pyproject.toml.in",
        "README.md": "README.md.in",
        f"src/{package}/__init__.py": f"{kind}.py.in",
        f"tests/test_{package}.py": f"test_{kind}.py.in",
    }
    return {
        path: string.Template((templates / source).read_text("utf-8")).substitute(words)
        for path, source in sources.items()
    }


def _write(folder: Path, files: dict[str, str]) -> None:
    if folder.exists() or folder.is_symlink():
        raise ArgumentError(f"{folder} exists already; nothing was written")
    made = False
    try:
        folder.mkdir(parents=True)
        made = True
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, "utf-8")
    except OSError as error:
        if made:
            shutil.rmtree(folder, ignore_errors=True)
        raise ArgumentError(f"cannot write {folder}: {error.strerror}") from None
