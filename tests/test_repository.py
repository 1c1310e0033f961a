"""Packaging, and the examples in the docs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import jupytext
import pytest
import yaml
from export import book_files

from neuropso.checkout import CHECKOUT


def test_the_conda_environment_has_what_pyproject_asks_for():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    extras = [
        name for extra in ("lab", "dask", "peers", "dev") for name in project["optional-dependencies"][extra]
    ]
    *conda, pip = yaml.safe_load((CHECKOUT / "environment.yml").read_text())["dependencies"]
    wanted = {name for name in project["dependencies"] + extras if not name.startswith("neuropso")}
    assert {*conda, *pip["pip"]} == wanted | {"python" + project["requires-python"], "pip", "-e ."}


GUIDES = ["compare", "trace", "parts", "benchmarks", "tracker", "tracker_details", "parameters"]
FORGET_NAMES = "[globals().pop(name) for name in list(globals()) if not name.startswith('__')]"


@pytest.mark.parametrize(
    "pages", [["README.md"], [f"docs/{name}.md" for name in GUIDES]], ids=["README", "docs"]
)
def test_the_examples_run(pages, tmp_path):
    """The pages share a process, to import and compile only once, but each must define the names that it uses."""
    script = []
    for page in pages:
        examples = re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text("utf-8"), re.DOTALL)
        assert examples, f"{page} has no example"
        script += [f"print('Running {page}')", *examples, FORGET_NAMES]
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(script)], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_notebooks_are_small_and_hold_no_local_paths():
    for path in book_files(CHECKOUT / "notebooks"):
        text = path.read_text("utf-8")
        assert path.stat().st_size < 1e6 and not re.search(r"ipykernel_\d|site-packages|\"stderr\"", text), (
            path.name
        )


def test_jupyterlab_opens_every_pair_whatever_the_timestamps(tmp_path):
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    contents = jupytext.TextFileContentsManager(root_dir=str(tmp_path))
    for script in {path.with_suffix(".py") for path in book_files(CHECKOUT / "notebooks")}:
        shutil.copy(script.with_suffix(".ipynb"), tmp_path)
        os.utime(shutil.copy(script, tmp_path), (0, 0))
        contents.save(contents.get(f"{script.stem}.ipynb"), f"{script.stem}.ipynb")
        assert (tmp_path / script.name).stat().st_mtime > 0 and (
            tmp_path / script.name
        ).read_bytes() == script.read_bytes()


def test_the_top_of_the_notebooks_folder_is_the_paper():
    folder = CHECKOUT / "notebooks"
    top = sorted({path.stem for path in book_files(folder) if path.parent == folder})
    assert [name.partition("_")[0] for name in top] == [f"{number:02}" for number in range(12)]


def test_links_between_files_lead_somewhere():
    pages = [*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("notebooks/*.md")]
    pages += [path for path in book_files(CHECKOUT / "notebooks") if path.suffix == ".py"]
    broken = [
        f"{page.name}: {target}"
        for page in pages
        for target in re.findall(
            r"\]\(([\w./-]+\.(?:ipynb|md|py|csv|png|gif|pdf|tex))[#)]", page.read_text("utf-8")
        )
        if not (page.parent / target).exists()
    ]
    assert not broken
