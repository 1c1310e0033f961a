"""The book's settings, on a small book of two notebooks, and the contents page."""

import importlib
import re
import runpy
import subprocess
import sys

import nbformat
import pytest
from doc_blocks import notebook_index
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from neuropso.checkout import CHECKOUT

CONTENTS = (CHECKOUT / "notebooks" / "README.md").read_text("utf-8")
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="
LESSON = r"""## A change (Equations 2 to 4)

$$\begin{aligned} a &= 1 \\ b &= 2 \end{aligned} \tag{2}$$

See [below](#Exercises).

## Exercises
"""
SOLUTION = """# Solutions

[Back](01_lesson.ipynb#Exercises), to [the equations](01_lesson.ipynb#A-change-(Equations-2-to-4)), or
[as GitHub spells it](01_lesson.ipynb#exercises).
"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    pytest.importorskip("myst_nb")
    root = tmp_path_factory.mktemp("book")
    outputs = [
        new_output("display_data", {"image/png": PIXEL}),
        new_output("display_data", {"text/markdown": "This output is no caption."}),
    ]
    cells = [
        new_markdown_cell("# Lesson\n\nThis comes before."),
        new_code_cell("draw()", outputs=outputs),
        new_markdown_cell('The **error** of `ctr` falls to 0.5,\ni.e. it "halves". It then stays.'),
        new_markdown_cell(LESSON),
    ]
    metadata = {"language_info": {"name": "python"}}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), root / "01_lesson.ipynb")
    nbformat.write(new_notebook(cells=[new_markdown_cell(SOLUTION)]), root / "01_solutions.ipynb")
    (root / "README.md").write_text("# Book\n")
    settings = ["-c", CHECKOUT / "docs", "-D", "include_patterns=*.ipynb,README.md"]
    build = [sys.executable, "-m", "sphinx", "-q", *settings, root, root / "html"]
    done = subprocess.run(build, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "[myst." not in done.stderr  # the sidebar's pages are missing here, but every link has to resolve
    return {path.stem: path.read_text("utf-8") for path in (root / "html").glob("*.html")}


def test_links_in_jupyterlabs_spelling_reach_their_sections(pages):
    anchors = re.findall(r'href="01_lesson.html#([^"]+)"', pages["01_solutions"])
    assert anchors == ["exercises", "a-change-equations-2-to-4", "exercises"]
    assert all(f'id="{anchor}"' in pages["01_lesson"] for anchor in anchors)
    assert re.search(r'href="#exercises">(<span[^>]*>)?below', pages["01_lesson"])


def test_a_figures_alt_text_is_the_first_sentence_after_it(pages):
    (alt,) = re.findall(r'<img alt="([^"]*)"[^>]* src="_images', pages["01_lesson"])
    assert alt == "The error of ctr falls to 0.5, i.e. it “halves”."


def test_a_numbered_equation_is_not_wrapped_in_an_environment_that_refuses_its_number(pages):
    assert r"\[\begin{aligned} a &amp;= 1 \\ b &amp;= 2 \end{aligned} \tag{2}\]" in pages["01_lesson"]


def test_the_sidebar_opens_with_the_contents_and_has_every_docs_page():
    pytest.importorskip("sphinx")
    sidebar = runpy.run_path(str(CHECKOUT / "docs" / "conf.py"))["SIDEBAR"]["README"]
    listed = [page for pages in sidebar.values() for page in pages]
    docs = {f"docs/{path.stem}" for path in (CHECKOUT / "docs").iterdir() if path.suffix in (".md", ".rst")}
    assert listed[0] == "notebooks/README"
    assert docs <= set(listed)


def test_the_contents_quote_the_rates_of_their_reading_times():
    rates = f"{notebook_index.WORDS_PER_MINUTE} words of prose or {notebook_index.LINES_PER_MINUTE} lines"
    assert rates in " ".join(CONTENTS.split())


def test_the_map_from_the_paper_names_code_that_exists():
    rows = re.findall(r"\| `(\w+)` \| (.+) \|\n", CONTENTS)
    assert len(rows) == 10
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert hasattr(importlib.import_module(f"neuropso.method.{module}"), name), (module, name)
