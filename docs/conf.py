"""Sphinx's settings. The source is the whole repository, so the same relative links work in both places."""

import re

from solargis import __version__

project, release, root_doc = "solargis", __version__, "README"
include_patterns = [
    "README.md",
    "docs/**.md",
    "docs/**.rst",
    "workflows/**README.md",
    "sample_data/README.md",
]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types, with their units
napoleon_use_ivar, napoleon_use_rtype = True, False
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no lexer for CSV
default_role = "literal"
html_theme, html_title, html_show_copyright = "furo", "solargis", False


def add_contents(app, page, source):
    """Make the README's table of pages the site's contents."""
    if page == root_doc:
        pages = re.findall(r"\]\((\S+\.(?:md|rst))\)", source[0].partition("## Documentation")[2])
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def setup(app):
    app.connect("source-read", add_contents)
