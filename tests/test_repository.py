"""Syncing, packaging, and the examples in the docs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import jupytext
import nbformat
import pytest
import yaml

from neuropso.checkout import CHECKOUT, book_files, refuse_unsynced

NOTEBOOK = '# %% [markdown]\n# Prose.\n\n# %% tags=["export"]\nRADIUS = 1\n\n# %%\nprint(RADIUS)\n'


class Project:
    def __init__(self, root):
        self.root, self.module = root, root / "neuropso" / "method" / "toy.py"
        self.script, self.book = (root / "notebooks" / f"01_toy{suffix}" for suffix in (".py", ".ipynb"))
        for path in (self.module, self.script):
            path.parent.mkdir(parents=True)
        self.script.write_text(NOTEBOOK)

    def sync(self, *flags):
        command = [sys.executable, CHECKOUT / "tools" / "sync.py", "--root", self.root, *flags]
        return subprocess.run(command, capture_output=True, text=True)

    def edit(self, path, old, new):
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, (0, 0))  # timestamps must not matter


@pytest.fixture
def project(tmp_path):
    assert (made := Project(tmp_path)).sync("--no-execute").returncode == 0
    return made


@pytest.mark.parametrize("side", ["script", "book"])
def test_an_edit_to_either_file_is_noticed_and_reaches_the_others(project, side):
    project.edit(getattr(project, side), "RADIUS = 1", "RADIUS = 2")
    assert "differ" in project.sync("--check").stderr
    with pytest.raises(ValueError, match="make sync"):
        refuse_unsynced(project.script.parent)
    assert project.sync().returncode == project.sync("--check").returncode == 0
    assert (
        project.script.read_text() == NOTEBOOK.replace("= 1", "= 2")
        and "RADIUS = 2" in project.module.read_text()
    )
    assert nbformat.read(project.book, 4).cells[-1].outputs[0].text == "2\n"


def test_a_readers_edited_duplicate_is_left_alone(project):
    project.sync()
    copy = project.book.with_name("01_toy-Copy1.ipynb")
    copy.write_text(edited := project.book.read_text().replace("RADIUS = 1", "RADIUS = 2"))
    refuse_unsynced(project.script.parent)
    assert project.sync("--check").returncode == project.sync().returncode == 0
    assert copy.read_text() == edited and list(project.module.parent.iterdir()) == [project.module]


def test_conflicting_edits_are_both_kept(project):
    project.edit(project.script, "RADIUS = 1", "RADIUS = 2")
    project.edit(project.book, "RADIUS = 1", "RADIUS = 3")
    assert "both edited" in project.sync().stderr
    assert "RADIUS = 2" in project.script.read_text() and "RADIUS = 3" in project.book.read_text()


def test_prose_keeps_outputs_and_ids_and_a_wrong_output_fails_nbval(project):
    project.sync()
    before = nbformat.read(project.book, 4).cells[1:]
    project.edit(project.script, "Prose", "Verse")
    refuse_unsynced(project.script.parent)
    assert "executing" not in project.sync().stdout and nbformat.read(project.book, 4).cells[1:] == before
    project.edit(project.book, '"1\\n"', '"7\\n"')
    nbval = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", project.book]
    assert b"1 failed, 1 passed" in subprocess.run(nbval, cwd=project.root, capture_output=True).stdout
    project.edit(project.module, "= 1", "= 5")
    assert "is not what 01_toy.py exports" in project.sync("--check").stderr


def test_the_conda_environment_has_what_pyproject_asks_for():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    extras = [
        name for extra in ("lab", "dask", "peers", "dev") for name in project["optional-dependencies"][extra]
    ]
    *conda, pip = yaml.safe_load((CHECKOUT / "environment.yml").read_text())["dependencies"]
    wanted = {name for name in project["dependencies"] + extras if not name.startswith("neuropso")}
    assert {*conda, *pip["pip"]} == wanted | {"python" + project["requires-python"], "pip", "-e ."}


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_the_examples_run(page, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text("utf-8"), re.DOTALL)
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(examples)], cwd=tmp_path, capture_output=True, text=True
    )
    assert examples and done.returncode == 0, done.stderr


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
