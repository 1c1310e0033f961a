"""Compiled code is never served from the cache after an edit to what it calls."""

import pytest

from neuropso.core import jit


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Of neuropso.method.idea, which names its functions' cache files, in a package of these files."""
    monkeypatch.setattr(jit, "PACKAGE_PARENT", tmp_path)
    (tmp_path / "neuropso" / "method").mkdir(parents=True)

    def of(files):
        for name, text in files.items():
            (tmp_path / "neuropso" / name).write_text(text)
        found = jit._digest("neuropso.method.idea")
        forget()
        return found

    def forget():
        for function in (jit._source, jit._imports, jit._digest):
            function.cache_clear()

    forget()
    return of


@pytest.mark.parametrize(
    "statement",
    [
        "from neuropso.method.helper import size",
        "from neuropso.method import helper",
        "from neuropso.method import (\n    absent,\n    helper as other,\n)",
        "import math, neuropso.method.helper as helper",
        "from . import helper",
        "from ..method.helper import size",
        "from neuropso import size",
        "if True:\n    from neuropso.method.helper import size",
    ],
)
def test_every_kind_of_import_counts(digest, statement):
    package = {"__init__.py": "from neuropso.method.helper import size", "method/__init__.py": ""}
    before = digest(package | {"method/idea.py": statement, "method/helper.py": "size = 1"})
    assert digest({"method/unrelated.py": "size = 3"}) == before
    assert digest({"method/helper.py": "size = 2"}) != before
