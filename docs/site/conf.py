"""Builds the manual with search: sphinx-build -W -c docs/site . build/site

The pages keep their places in the repository, so that their links work as plain Markdown too.
"""

import re

import mintframe

project, release = "mintframe", mintframe.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "docs/site/contents"
include_patterns = ["README.md", "docs/*.md", "docs/site/*.rst"]
myst_heading_anchors = 4
default_role = "py:obj"

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "description"

html_theme = "furo"
html_title = f"mintframe {release}"
html_show_copyright = html_copy_source = False
html_additional_pages = {"index": "start.html"}
templates_path = ["templates"]


def setup(app):
    app.connect("autodoc-process-docstring", _plain_signs, priority=400)


def _plain_signs(app, what, name, thing, options, lines):
    """In a docstring, bars mean a size and no underscore makes a link."""
    lines[:] = [re.sub(r"\|(?=\w+\|)|(?<=\w)_(?=\.)", r"\\\g<0>", line) for line in lines]
