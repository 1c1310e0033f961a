"""`make sync` in a repository where only one file of a pair was committed."""

import subprocess
import sys

from neuropso.checkout import CHECKOUT
from neuropso.study.history import git


def test_a_committed_edit_is_not_undone_from_the_other_file(tmp_path):
    script = tmp_path / "notebooks" / "01_toy.py"
    script.parent.mkdir()
    script.write_text("# %%\nRADIUS = 1\n")
    sync = [sys.executable, CHECKOUT / "tools" / "sync.py", "--root", tmp_path, "--no-execute"]
    subprocess.run(sync, check=True)
    script.write_text("# %%\nRADIUS = 2\n")
    git(tmp_path, "init", "--quiet")
    git(tmp_path, "add", "notebooks")
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    git(tmp_path, *author, "commit", "--quiet", "--no-verify", "--message", "Edit")
    (tmp_path / ".sync-state.json").unlink()  # as in a new clone

    assert "both edited" in subprocess.run(sync, capture_output=True, text=True).stderr
    assert "RADIUS = 2" in script.read_text()
