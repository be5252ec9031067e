"""Pieces of HTML. Every text that comes from a run passes through `text`."""

import html
from collections.abc import Iterable

from matplotlib.figure import Figure

from mintframe_report._canvas import data_address
from mintframe_report._findings import Finding
from mintframe_report._tables import Table

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem; margin: 0 }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .4rem; border-bottom: 1px solid #d8dde4 }
p { margin: .4rem 0 }
img { width: 100% }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem 2rem .2rem 0; border-bottom: 1px solid #eceff3 }
th { font-weight: 600; color: #4b5563 }
pre { background: #f4f6f8; padding: .8rem 1rem; white-space: pre-wrap; font-size: .85rem }
.result { font-size: 2rem; font-weight: 600; margin: .2rem 0 0 }
.aside { color: #4b5563 }
.good, .doubt, .remark { border-left: 4px solid; padding: .5rem .9rem; margin: .7rem 0 }
.good { border-color: #1a7f4b; background: #edf8f1 }
.doubt { border-color: #d1580d; background: #fdf1e7 }
.remark { border-color: #1f6fb2; background: #eef5fb }
"""


def text(value: str) -> str:
    """Escaped for HTML, with control characters spelt out as TOML spells them."""
    spelt = (c if c.isprintable() or c in "\n\t" else _spelt(ord(c)) for c in value)
    return html.escape("".join(spelt))


def _spelt(code: int) -> str:
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def element(tag: str, content: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{tag}{attribute}>{text(content)}</{tag}>"


def boxes(findings: Iterable[Finding], style: str) -> list[str]:
    return [
        f'<p class="{style}">{element("strong", heading)}<br>{text(words)}</p>'
        for heading, words in findings
    ]


def table(rows: Table) -> str:
    lines = [
        "".join(element("td" if number else "th", cell) for cell in row)
        for number, row in enumerate(rows)
    ]
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def image(figure: Figure, description: str) -> str:
    return f'<img alt="{text(description)}" src="{data_address(figure)}">'


def document(title: str, body: Iterable[str]) -> str:
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, *body, "</body>\n</html>\n"])
