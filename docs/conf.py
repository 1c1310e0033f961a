"""Sphinx settings for `make book`. The notebooks are shown with their committed outputs."""

import runpy
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes

from neuropso.checkout import in_repository

MARKER = runpy.run_path(str(in_repository("tools/export.py")))["MARKER"]

project = html_title = "neuropso"
author = copyright = "The neuropso contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/*.rst",
    "notebooks/**.ipynb",
    "notebooks/**.md",
    "paper_tables/*.md",
    "figures/*.md",
    "competition/*.md",
]
exclude_patterns = ["**-Copy*", "**Untitled*", "**.ipynb_checkpoints", "**neuropso-output"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3  # so that links to a section work
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # the default has no tables
highlight_language = "python"
default_role = "code"  # docstrings quote code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
html_theme = "sphinx_book_theme"
html_theme_options: dict[str, Any] = {"navbar_persistent": []}  # the sidebar has the search box
html_static_path = ["book.css"]
html_css_files = ["book.css"]
suppress_warnings = ["toc.not_included"]  # single tables are reached through their index

# For a page, the pages under it in the sidebar, by caption. GitHub would show these lists as code, so they live here.
SIDEBAR = {
    "README": {
        "The paper": ["notebooks/[0-9]*"],
        "Practice": ["notebooks/practice/*"],
        "Details": ["notebooks/details/*"],
        "Beyond the paper": ["notebooks/beyond/*"],
        "Reference": [
            "notebooks/README",
            "notebooks/solutions/README",
            "docs/*",
            "Tables <paper_tables/README>",
            "Figures <figures/README>",
            "CHANGELOG",
            "CONTRIBUTING",
        ],
    },
    "notebooks/solutions/README": {"": ["[0-9]*", "practice/*"]},
}


def add_sidebar(app: Any, page: str, source: list[str]) -> None:
    for caption, pages in SIDEBAR.get(page, {}).items():
        options = [":hidden:", ":glob:"] + [f":caption: {caption}"] * bool(caption)
        source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def mark_exported_cells(app: Any, tree: nodes.document) -> None:
    for block in tree.findall(nodes.literal_block):
        if MARKER.match(block.astext()):
            block.parent["classes"].append("exported")


def add_front_door(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("doctree-read", mark_exported_cells)
    app.connect("build-finished", add_front_door)
