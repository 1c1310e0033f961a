"""Sphinx settings for `make book`. The notebooks are shown with their committed outputs."""

import re
import runpy
import shutil
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from docutils import nodes
from docutils.transforms import Transform
from sphinx.addnodes import pending_xref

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
html_static_path = ["book.css", "book.js"]
html_css_files = ["book.css"]
html_js_files = ["book.js"]
suppress_warnings = ["toc.not_included"]  # single tables are reached through their index

# For a page, the pages under it in the sidebar, by caption. GitHub would show these lists as code, so they live here.
SIDEBAR = {
    "README": {
        "": ["notebooks/README"],
        "The paper": ["notebooks/[0-9]*"],
        "Practice": ["notebooks/practice/*", "notebooks/solutions/README"],
        "Details": ["notebooks/details/*"],
        "Beyond the paper": ["notebooks/beyond/*"],
        "Findings": ["docs/reproduction", "docs/algorithms", "docs/open_questions"],
        "Using the package": [
            "docs/api",
            "docs/compare",
            "docs/trace",
            "docs/parts",
            "docs/benchmarks",
            "docs/tracker",
            "docs/tracker_details",
            "docs/api_reference",
            "docs/experiments",
            "docs/parameters",
            "docs/performance",
        ],
        "Reference": [
            "docs/glossary",
            "docs/reading",
            "docs/credits",
            "Tables <paper_tables/README>",
            "Figures <figures/README>",
            "CHANGELOG",
            "CONTRIBUTING",
        ],
    },
    "notebooks/solutions/README": {"": ["[0-9]*", "practice/*"]},
}
SENTENCE_END = re.compile(r"(?<=[.!?])(?<!\bal\.)(?<!\be\.g\.)(?<!\bi\.e\.) ")


def add_sidebar(app: Any, page: str, source: list[str]) -> None:
    for caption, pages in SIDEBAR.get(page, {}).items():
        options = [":hidden:", ":glob:"] + [f":caption: {caption}"] * bool(caption)
        source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def mark_exported_cells(app: Any, tree: nodes.document) -> None:
    for block in tree.findall(nodes.literal_block):
        if MARKER.match(block.astext()):
            block.parent["classes"].append("exported")


def slug(anchor: str) -> str:
    """JupyterLab writes a heading as `A-change-(Equation-2)`. GitHub and the book write `a-change-equation-2`."""
    return re.sub(r"[^\w-]", "", unquote(anchor).lower())


class RespellAnchors(Transform):
    """Let links in JupyterLab's spelling reach their sections, on other pages and on their own."""

    default_priority = 800  # MyST resolves the links within a page at 879

    def apply(self, **options: Any) -> None:
        for link in self.document.findall(pending_xref):
            if link.get("reftargetid"):
                link["reftargetid"] = slug(link["reftargetid"])
        for link in self.document.findall(nodes.reference):
            if link.get("id_link"):
                link["refuri"] = "#" + slug(link["refuri"])


def in_code_cell(node: Any) -> bool:
    return node is not None and (node.get("nb_element") == "cell_code" or in_code_cell(node.parent))


def describe_figures(app: Any, tree: nodes.document) -> None:
    """The alt text of a notebook's figure is the first sentence of the prose that follows its cell."""
    for image in filter(in_code_cell, tree.findall(nodes.image)):
        later = image.findall(nodes.paragraph, ascend=True)
        caption = next((paragraph for paragraph in later if not in_code_cell(paragraph)), None)
        text = " ".join(caption.astext().split()) if caption else "The figure that the code above draws."
        image["alt"] = SENTENCE_END.split(text)[0]


def keep_equation_numbers(app: Any, tree: nodes.document) -> None:
    """Sphinx would put an equation of several lines into a `split` environment, where MathJax refuses a tag."""
    for equation in tree.findall(nodes.math_block):
        if r"\tag" in equation.astext():
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
            equation["nowrap"] = equation["no-wrap"] = True  # the names before and since Sphinx 8.2


def add_front_door(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("doctree-read", mark_exported_cells)
    app.connect("doctree-read", describe_figures)
    app.connect("doctree-read", keep_equation_numbers)
    app.add_transform(RespellAnchors)
    app.connect("build-finished", add_front_door)
