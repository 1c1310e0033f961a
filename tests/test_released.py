"""Programs written against a release, copied unchanged into `released/`."""

import json
import os
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from neuropso import Setting, Tracker
from neuropso.catalog import resolve

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("program", sorted(RELEASED.glob("*/*.txt")), ids=lambda path: path.stem)
def test_programs_still_run(program, tmp_path):
    environment = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(
        [sys.executable, program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("algorithm", ["neuro-pso", "ctr", "tmmo", "gcm-pso", "racing-es"])
def test_every_setting_keeps_its_name_and_place(algorithm):
    old = json.loads((RELEASED / "ad349ab" / "settings.json").read_text())
    given = Tracker([(0, 1)], algorithm, settings=old[algorithm]).algorithm
    if algorithm == "racing-es":  # ours to tune; the others' values are the paper's
        assert {name: getattr(given, name) for name in old[algorithm]} == old[algorithm]
    else:
        assert given == resolve(algorithm)
    positional = [field.name for field in fields(resolve(algorithm)) if not field.kw_only]
    assert positional[: len(old[algorithm])] == list(old[algorithm])
    assert resolve("neuro-pso", {"predictor": old["network"]}) == resolve("neuro-pso")
    assert Setting(*old["setting"].values()) == Setting(**old["setting"]) == Setting()
