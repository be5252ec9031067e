"""The manual's examples run, its printed output is current, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mintframe as mf
from mintframe.protocols.advice import ADVICE

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^(<!-- not run -->\n)?```(\w+)\n(.*?)^```\n")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def blocks(page, language):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [text for skipped, kind, text in found if kind == language and not skipped]


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *arguments],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def shape(text):
    """Text without its numbers, whose last digits depend on the installation."""
    return " ".join(NUMBER.sub("0", text).split())


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, folder):
    (folder / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = run(folder, "page.py")
    if page.stem in ("README", "tutorial", "channels", "everyday", "recipes", "integrands"):
        for name, text in re.findall(
            r"(?ms)^`([\w.]+)`:\n\n(?:<!--.*?\n)?```\w+\n(.*?)^```", page.read_text("utf-8")
        ):
            (folder / name).write_text(text, "utf-8")
        for line in "".join(blocks(page, "sh")).splitlines():
            if line.startswith("mintframe "):
                printed += run(folder, "-m", *shlex.split(line))
        assert blocks(page, "text")
        for shown in blocks(page, "text"):
            assert shape(shown) in shape(printed)


def test_the_picture_can_be_drawn(folder):
    run(folder, "docs/examples/picture.py", "picture.png")
    assert (folder / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_pictures_of_the_method_can_be_drawn(folder):
    run(folder, "docs/examples/method_pictures.py", "drawn")
    drawn, shown = (sorted(path.glob("*.png")) for path in (folder / "drawn", ROOT / "docs/method"))
    assert [path.name for path in drawn] == [path.name for path in shown] != []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_the_reference_has_every_public_name_and_warning():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert not [name for name in (*mf.__all__, *ADVICE) if not re.search(rf"\b{name}\b", reference)]
