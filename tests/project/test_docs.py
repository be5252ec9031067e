"""The manual's examples run, its printed output is current, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from optional import needed

import mintframe as mf
from mintframe.protocols.advice import ADVICE

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^(<!-- not run -->\n)?```(\w+)\n(.*?)^```\n")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
SIGMAS, SHARE = 5, 0.05
# Errors and the excess rest on few scrambles or few points.
NOISY, NOISY_SHARE = re.compile(r"(±|excess) $"), 0.5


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


def figures(text):
    """The text with 0 for each number; the numbers; and how far each may move.

    Another installation draws other points, so a value moves by its error, and anything else by a
    share of itself.
    """
    text = " ".join(text.split())
    found, slacks = list(NUMBER.finditer(text)), []
    values = [float(match[0].replace(",", "")) for match in found]
    for i, (match, value) in enumerate(zip(found, values, strict=True)):
        if text[match.end() :].startswith(" ± "):
            slacks.append(SIGMAS * values[i + 1])
        elif NOISY.search(text[max(match.start() - 20, 0) : match.start()]):
            slacks.append(NOISY_SHARE * value)
        else:
            slacks.append(SHARE * value)
    return NUMBER.sub("0", text), values, slacks


def is_printed(shown, printed):
    (words, values, slacks), (all_words, all_values, _) = figures(shown), figures(printed)
    for place in re.finditer(f"(?={re.escape(words)})", all_words):
        found = all_values[all_words.count("0", 0, place.start()) :]
        if all(abs(a - b) <= slack for a, b, slack in zip(values, found, slacks, strict=False)):
            return True
    return False


@pytest.mark.parametrize(
    ("old", "new", "passes"),
    [
        ("1.2345", "1.2349", True),
        ("99,152", "99,000", True),
        ("0.0002", "0.00025", True),
        ("1.2345", "1.2365", False),
        ("0.0002", "0.0006", False),
        ("99,152", "120,000", False),
        ("seed 1", "seed 2", False),
        ("calls", "points", False),
    ],
)
def test_stale_output_is_told_from_that_of_another_installation(old, new, passes):
    shown = "integral 1.2345 ± 0.0002\ncalls 99,152\nseed 1"
    assert is_printed(shown, f"x0 = 10\n{shown.replace(old, new)}") == passes


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, folder):
    if "NNPDF" in "".join(blocks(page, "python")):
        needed("pythia8mc")  # it brings those parton densities
    (folder / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = run(folder, "page.py")
    if page.stem in (
        "README",
        "tutorial",
        "channels",
        "everyday",
        "recipes",
        "integrands",
        "models",
    ):
        for name, text in re.findall(
            r"(?ms)^`([\w.]+)`:\n\n(?:<!--.*?\n)?```\w+\n(.*?)^```", page.read_text("utf-8")
        ):
            (folder / name).write_text(text, "utf-8")
        for line in "".join(blocks(page, "sh")).splitlines():
            if line.startswith("mintframe "):
                printed += run(folder, "-m", *shlex.split(line))
        assert blocks(page, "text")
        stale = [shown for shown in blocks(page, "text") if not is_printed(shown, printed)]
        assert not stale, f"the page shows\n{stale[0]}\nand its examples print\n{printed}"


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
