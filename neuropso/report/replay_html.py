"""The replay of a traced run: its data, put into the page that the folder `replay_page` holds."""

import base64
import gzip
import json
import re
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.study.grid import Run
from neuropso.tracing.recorder import EnvironmentRecord, Recorder
from neuropso.tracing.truth import ComponentTruth

SAMPLES = {1: 601, 2: 101}  # along each axis of a picture, by the component's dimension; 51 for more


def _plain(numbers: Any) -> list[Any]:
    """For JSON. Bytes hold particles, in the cube; other numbers may have any units."""
    if isinstance(numbers, bytes):
        return list(np.frombuffer(numbers).round(2))
    return [float(f"{number:.6g}") for number in np.ravel(numbers).tolist()]


def _picture(landscape: Any, truth: ComponentTruth, best_x: Floats) -> Floats:
    """Values on a grid over the component's first two variables, or over its only one.

    A true group shows the highest of the slices through its peaks' centres, so that each peak has its true place
    and height. Any other component shows the slice of the whole function through the best point.
    """
    axes = min(len(truth.variables), 2)
    ticks = np.linspace(-EDGE, EDGE, SAMPLES.get(len(truth.variables), 51))
    grid = np.stack(np.meshgrid(*[ticks] * axes), axis=-1).reshape(-1, axes)
    if truth.group is None:
        function, anchors, columns = landscape, best_x[None], truth.variables[:axes]
    else:
        function, columns = landscape.sub_functions[truth.group].peaks, np.arange(axes)
        anchors = truth.centers if len(truth.variables) > 2 else truth.centers[:1]
    slices = []
    for anchor in anchors:
        rows = np.tile(anchor, (len(grid), 1))
        rows[:, columns] = truth.middle[:axes] + truth.scale[:axes] * grid
        slices.append(np.ravel(function(rows)))
    return np.max(slices, axis=0)


def _environment(landscape: Any, record: EnvironmentRecord) -> dict[str, Any]:
    scenery = [
        {
            "values": _picture(landscape, truth, np.asarray(record.best_x)),
            "peaks": truth.centers[:, :2],
            "heights": truth.heights,
            "group": truth.group,
        }
        for truth in record.truths
    ]
    return {"scenery": scenery, "frames": record.frames}


def replay_page(run: Run, recorder: Recorder, curve: pd.DataFrame) -> str:
    """The landscapes are made again from the seed, since those of a long run would fill the memory."""
    benchmark = run.benchmark()
    bounds = np.array(benchmark.bounds, float)
    data = {
        "followsAlgorithm2": recorder.follows_algorithm_2,
        "budget": int(benchmark.budget),
        "curve": {"evaluations": curve.evaluations.tolist(), "errors": curve.error},
        "components": [
            {"variables": truth.variables.tolist(), "bounds": bounds[truth.variables[:2]].tolist()}
            for truth in recorder.records[-1].truths
        ],
        "environments": [
            _environment(landscape, record) for record, landscape in zip(recorder.records, benchmark)
        ],
    }
    text = re.sub("-?Infinity|NaN", "null", json.dumps(data, default=_plain, separators=(",", ":")))
    packed = base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
    folder = files("neuropso.report") / "replay_page"
    html, css, js = ((folder / f"replay.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    return Template(html).substitute(title=escape(str(run)), css=css, js=js, data=packed)


def framed(page: str) -> str:
    """For a notebook. The frame keeps the page's styles and scripts apart from the notebook's."""
    style = "width: 100%; height: 900px; border: 0"
    return f'<div><iframe title="Replay of a run" style="{style}" srcdoc="{escape(page)}"></iframe></div>'
