"""`make sync`, and the warning that the package is behind its notebooks."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from export import book_files, exports

from neuropso.checkout import CHECKOUT, refuse_unsynced

NOTEBOOK = "# %% [markdown]\n# Prose.\n\n# %%\n# Exported to neuropso.method.toy\nRADIUS = 1\n\n# %%\nprint(RADIUS)\n"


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

    def git(self, *command):
        author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        subprocess.run(["git", *author, *command], cwd=self.root, check=True, capture_output=True)

    def commit(self):
        """And forget the last sync, as a new clone has."""
        for command in (["init"], ["add", "--all"], ["commit", "--no-verify", "--message", "Edit"]):
            self.git(*command)
        (self.root / ".sync-state.json").unlink()

    def edit(self, path, old, new):
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, (0, 0))  # timestamps must not matter


@pytest.fixture(scope="module")
def synced(tmp_path_factory):
    made = Project(tmp_path_factory.mktemp("synced"))
    assert made.sync().returncode == 0
    return made.root


@pytest.fixture
def project(synced, tmp_path):
    made = Project(tmp_path)
    shutil.copytree(synced, tmp_path, dirs_exist_ok=True)
    return made


@pytest.mark.parametrize("side", ["script", "book"])
@pytest.mark.slow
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
    before = nbformat.read(project.book, 4).cells[1:]
    project.edit(project.script, "Prose", "Verse")
    refuse_unsynced(project.script.parent)
    assert "executing" not in project.sync().stdout and nbformat.read(project.book, 4).cells[1:] == before
    project.edit(project.book, '"1\\n"', '"7\\n"')
    nbval = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", project.book]
    assert b"1 failed, 1 passed" in subprocess.run(nbval, cwd=project.root, capture_output=True).stdout
    project.edit(project.module, "= 1", "= 5")
    assert "is not what notebooks/01_toy.py exports" in project.sync("--check").stderr


def test_a_committed_edit_is_not_undone_from_the_other_file(project):
    project.edit(project.script, "RADIUS = 1", "RADIUS = 2")
    project.commit()
    assert "both edited" in project.sync().stderr
    assert "RADIUS = 2" in project.script.read_text()


def test_an_edit_saved_to_both_files_of_a_new_clone_is_executed(project):
    project.commit()
    for path in (project.script, project.book):
        project.edit(path, "print(RADIUS)", "print(7 * RADIUS)")
    assert "outputs may be older" in project.sync("--check").stderr
    assert project.sync().returncode == project.sync("--check").returncode == 0
    assert nbformat.read(project.book, 4).cells[-1].outputs[0].text == "7\n"


@pytest.mark.parametrize("was_synced", [False, True])
def test_an_edit_is_undone_by_restoring_both_files_and_kept_if_only_the_ipynb_is(project, was_synced):
    project.commit()
    for path in (project.script, project.book):  # as JupyterLab saves it
        project.edit(path, "RADIUS = 1", "RADIUS = 2")
    if was_synced:
        project.sync("--no-execute")
    project.git("restore", project.book)
    done = project.sync("--no-execute")
    assert "RADIUS = 2" in project.script.read_text()
    if was_synced:
        assert done.returncode and "git restore notebooks/01_toy.py" in done.stderr
    else:
        assert "copied notebooks/01_toy.py to 01_toy.ipynb" in done.stdout

    project.git("restore", project.book, project.script)
    assert project.sync().returncode == 0
    assert all("RADIUS = 1" in path.read_text() for path in (project.script, project.book, project.module))


def test_a_files_name_decides_nothing_and_no_module_is_deleted(project):
    exported = project.module.read_text()
    scratch = project.script.with_name("14_toy.py")
    scratch.write_text("# %%\nRADIUS = 5\n")
    assert project.sync("--no-execute").returncode == 0

    scratch.write_text(NOTEBOOK.replace("= 1", "= 5"))
    refusal = project.sync()
    assert refusal.returncode and "01_toy.py and notebooks/14_toy.py both export" in refusal.stderr

    for path in (project.script, scratch):
        path.write_text("# %%\nRADIUS = 5\n")
    assert "No notebook exports to neuropso/method/toy.py" in project.sync("--no-execute").stderr
    assert project.module.read_text() == exported


@pytest.mark.parametrize(
    "cell", ["# exported to toy\nA = 1", "#| export toy\nA = 1", "A = 1\n# Exported to neuropso.method.toy"]
)
def test_a_marker_that_would_export_nothing_is_refused(project, cell):
    project.script.write_text(f"# %%\n{cell}\n")
    with pytest.raises(ValueError, match="exports nothing"):
        refuse_unsynced(project.script.parent)


def test_a_failing_cell_is_named_with_the_state_of_things(project):
    project.edit(project.script, "RADIUS = 1", "RADIUS = 0")
    project.edit(project.script, "print(RADIUS)", "print(1 / RADIUS)")
    said = project.sync().stderr
    assert "notebooks/01_toy.ipynb: code cell 2 (line 8 of the .py) failed" in said
    assert "ZeroDivisionError" in said and "nbclient" not in said
    assert "This sync changed neuropso.method.toy" in said
    assert "not executed" in project.sync("--check").stderr


def test_a_saved_warning_about_unconfirmed_code_is_executed_away(project):
    project.edit(project.book, '"1\\n"', '"3 runs show the unedited code, and not your edit\\n"')
    assert project.sync().returncode == 0
    assert nbformat.read(project.book, 4).cells[-1].outputs[0].text == "1\n"


CLAIMS = """
# %%
assert RADIUS == 1, f"it is {RADIUS}"
for n in range(3):
    assert n * RADIUS < 2
area = RADIUS**2


# %%
def check():
    assert area == 1


check()

# %%
assert area > 0
assert area < 2
"""


def test_every_broken_assert_of_every_notebook_is_listed_and_fails_the_checks(project):
    project.script.write_text(NOTEBOOK.replace("= 1", "= 2") + CLAIMS)
    project.script.with_name("02_next.py").write_text("# %%\nassert 1 > 2\n")
    done = project.sync()
    assert done.returncode
    assert [line for line in done.stderr.splitlines() if line.startswith("notebooks/")] == [
        'notebooks/01_toy.py:12: assert RADIUS == 1, f"it is {RADIUS}" (it is 2)',
        "notebooks/01_toy.py:14: assert n * RADIUS < 2",
        "notebooks/01_toy.py:18: an assert in a function ended this cell:",
        "notebooks/01_toy.py:27: assert area < 2",
        "notebooks/02_next.py:2: assert 1 > 2",
    ]
    assert project.sync("--check").stderr.count("is not executed") == 2


def test_importing_a_package_that_is_behind_its_notebooks_warns(tmp_path):
    shutil.copytree(
        CHECKOUT / "neuropso", tmp_path / "neuropso", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(CHECKOUT / "tools", tmp_path / "tools")
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks" / "00_start_here.py").touch()
    lesson = (CHECKOUT / "notebooks" / "03_swarms.ipynb").read_text("utf-8")

    def warning(text):
        (tmp_path / "notebooks" / "03_swarms.ipynb").write_text(text, "utf-8")
        command = [sys.executable, "-c", "import neuropso"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr

    assert warning(lesson) == ""
    assert "03_swarms.ipynb differs from neuropso.method.swarms" in warning(lesson.replace("2.05", "2.5"))


def test_both_files_of_each_pair_export_the_same():
    """The .py is cut into cells by our own few lines, and the .ipynb was cut by Jupytext."""
    folder = CHECKOUT / "notebooks"
    for path in book_files(folder):
        assert exports(path, folder) == exports(path.with_suffix(".ipynb"), folder)
