"""Neuro-PSO in one picture, for notebook 00 and the README."""

import io
from typing import Any, NamedTuple

import numpy as np
from IPython.display import Image
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, PathPatch
from matplotlib.path import Path

from neuropso import plotting
from neuropso.core.arrays import Floats

Spot = tuple[float, float]  # on the page, in tenths of an inch from the lower left corner

WIDTH, HEIGHT = 112, 66
INK, GREY = "#222222", "#555555"
PINK = plotting.LOOKS["prediction"].color
VARIABLES_Y, GROUPS_Y, SEARCH_Y, CONTEXT_Y = 61.0, 49.0, 32.0, 11.5  # the middle of each row
MIDDLE = 55.0  # of those four rows
CELL = 5.0  # the side of a variable's square
REACH = 8.4  # half the side of a group's landscape


class DrawnGroup(NamedTuple):
    x: float
    variables: tuple[int, int]
    color: str
    peaks: list[Spot]  # relative to the landscape's middle; the tallest first, and the undiscovered one last


GROUPS = [
    DrawnGroup(MIDDLE - 18.6, (1, 4), plotting.COLORS[0], [(-3.6, 3.4), (4.4, 4.2), (1.6, -4.0)]),
    DrawnGroup(MIDDLE, (2, 6), plotting.COLORS[2], [(3.4, -3.4), (-4.6, -4.2), (-1.6, 4.0)]),
    DrawnGroup(MIDDLE + 18.6, (3, 5), plotting.COLORS[1], [(3.4, 3.4), (4.2, -4.6), (-3.8, -1.4)]),
]


def _tint(color: str, strength: float) -> tuple[float, float, float]:
    red, green, blue = 1 - strength * (1 - np.array(to_rgb(color)))
    return red, green, blue


def _write(page: Axes, at: Spot, text: str, size: float = 11, **style: Any) -> None:
    style = {"color": GREY, "ha": "center", "va": "center"} | style
    page.text(*at, text, fontsize=size, **style)


def _card(page: Axes, at: Spot, width: float, height: float, **style: Any) -> FancyBboxPatch:
    corner = (at[0] - width / 2, at[1] - height / 2)
    card = FancyBboxPatch(corner, width, height, boxstyle="round,pad=0,rounding_size=0.8", **style)
    page.add_patch(card)
    return card


def _arrow(page: Axes, start: Spot, end: Spot, color: str = GREY, heads: str = "-|>") -> None:
    style: dict[str, Any] = {"mutation_scale": 13, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0, "zorder": 2}
    page.add_patch(FancyArrowPatch(start, end, arrowstyle=heads, color=color, **style))


def _caption(page: Axes, at: Spot, number: int, title: str, text: str) -> None:
    x, y = at
    page.add_patch(Circle((x + 1.4, y), 1.4, color=INK))
    _write(page, (x + 1.4, y - 0.1), str(number), color="white", weight="bold")
    _write(page, (x + 3.8, y - 0.1), title, 13.5, color=INK, weight="bold", ha="left")
    _write(page, (x + 3.8, y - 1.9), text, ha="left", va="top", linespacing=1.3)


def _cell(page: Axes, at: Spot, variable: int, color: str, strength: float = 0.22) -> None:
    _card(page, at, CELL, CELL, facecolor=_tint(color, strength), edgecolor=color, linewidth=1.3, zorder=3)
    _write(page, at, f"$x_{variable}$", 14, color=INK, zorder=4)


def _grouping(page: Axes) -> None:
    """The row of variables, and a strand from each to its place in a group."""
    for group in GROUPS:
        for variable, side in zip(group.variables, (-1, 1)):
            above = MIDDLE + 7 * (variable - 3.5)
            below = group.x + side * (CELL + 0.5) / 2
            top, bottom = VARIABLES_Y - CELL / 2, GROUPS_Y + CELL / 2
            halfway = (top + bottom) / 2
            corners = [(above, top), (above, halfway), (below, halfway), (below, bottom)]
            strand = Path(corners, [Path.MOVETO, *[Path.CURVE4] * 3])
            page.add_patch(PathPatch(strand, fill=False, edgecolor=group.color, linewidth=1.8))
            _cell(page, (above, VARIABLES_Y), variable, GREY, strength=0.08)
            _cell(page, (below, GROUPS_Y), variable, group.color)
        _arrow(page, (group.x, GROUPS_Y - CELL / 2 - 0.6), (group.x, SEARCH_Y + REACH + 0.4), group.color)


def _ring(center: Floats, radius: float, count: int, rng: np.random.Generator) -> Floats:
    """Points around a centre that look random, but do not cover each other."""
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.4, count)) / count + rng.uniform(0, 6)
    return center + radius * rng.uniform(0.7, 1.1, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]


def _search(page: Axes, group: DrawnGroup, rng: np.random.Generator) -> None:
    """A group's landscape, with an exploiter on two peaks and the explorer closing in on the third."""
    middle = (group.x, SEARCH_Y)
    frame = _card(page, middle, 2 * REACH, 2 * REACH, fill=False, edgecolor=group.color, linewidth=1.5)
    peaks = np.add(group.peaks, middle)
    x, y = np.meshgrid(*np.linspace(np.subtract(middle, REACH), np.add(middle, REACH), 120).T)
    cones = [height - np.hypot(x - a, y - b) for height, (a, b) in zip([6.6, 5.0, 5.6], peaks)]
    shades = [_tint(group.color, strength) for strength in (0.04, 0.12, 0.21, 0.31, 0.43, 0.58)]
    levels = [-20, 1, 2.1, 3.2, 4.3, 5.4, 7]
    page.contourf(x, y, np.max(cones, axis=0), levels, colors=shades, zorder=0).set_clip_path(frame)
    plotting.dots(page, _ring(peaks[0], 1.6, 5, rng), "exploiter", size=26)
    plotting.dots(page, _ring(peaks[1], 0.6, 4, rng), "asleep", size=26)
    plotting.dots(page, _ring(peaks[2], 3.1, 6, rng), "explorer", size=36)


def _context(page: Axes) -> None:
    """The groups' best points side by side, and the objective that evaluates them."""
    _card(page, (MIDDLE, CONTEXT_Y), 36.4, CELL + 2.4, facecolor="white", edgecolor=INK, linewidth=1.5)
    for place, group in enumerate(GROUPS, -1):
        x = MIDDLE + 11.6 * place
        for variable, side in zip(group.variables, (-1, 1)):
            _cell(page, (x + side * (CELL + 0.5) / 2, CONTEXT_Y), variable, group.color)
        _arrow(page, (group.x, SEARCH_Y - REACH - 0.6), (x, CONTEXT_Y + CELL / 2 + 1.7), group.color)
    _arrow(page, (74, CONTEXT_Y + 1), (88.2, CONTEXT_Y + 1))
    _arrow(page, (88.2, CONTEXT_Y - 1), (74, CONTEXT_Y - 1))
    _write(page, (81, CONTEXT_Y + 2.7), "a solution", 10.5)
    _write(page, (81, CONTEXT_Y - 2.7), "its value", 10.5)
    _card(page, (100, CONTEXT_Y), 22, CELL + 2.4, color=INK)
    _write(page, (100, CONTEXT_Y + 1.3), "Objective", 13.5, color="white", weight="bold")
    _write(page, (100, CONTEXT_Y - 1.5), "a black box that changes", color="white")


def _predictor(page: Axes) -> None:
    """A network that takes a peak's last position and returns its next."""
    _card(page, (100, 43.6), 22, 40, facecolor=_tint(PINK, 0.08), edgecolor=PINK, linewidth=1.5, zorder=0)
    text = "After a change, a\nnetwork for each\ngroup predicts where\nits peaks have gone."
    _caption(page, (90, 60.4), 5, "Predictor", text)
    layers = [[(100 + 5 * (i - (n - 1) / 2), y) for i in range(n)] for n, y in [(2, 42), (3, 37), (2, 32)]]
    for upper, lower in zip(layers, layers[1:]):
        for start in upper:
            for end in lower:
                page.plot(*zip(start, end), color=PINK, linewidth=1.2, zorder=1)
    for layer in layers:
        for unit in layer:
            page.add_patch(Circle(unit, 1.25, facecolor="white", edgecolor=PINK, linewidth=1.8, zorder=2))
    _write(page, (100, 45.6), "a peak's last position", color=INK)
    _write(page, (100, 28.2), "its predicted position", color=INK)
    _arrow(page, (82.6, 28.2), (88.6, 28.2), PINK, "<|-")
    page.plot([78, 78], [SEARCH_Y + REACH + 0.6, 45.6], color=PINK, linewidth=1.5)
    _arrow(page, (78, 45.6), (88.6, 45.6), PINK)


def _key(page: Axes) -> None:
    entries = [
        (26.0, "explorer", "explorer: looks for peaks"),
        (49.5, "exploiter", "exploiter: tracks one peak"),
        (74.0, "asleep", "exploiter, deactivated until the next change"),
    ]
    for x, kind, meaning in entries:
        plotting.dots(page, np.array([[x, 2.4]]), kind, size=50)
        _write(page, (x + 1.4, 2.4), meaning, ha="left")


def method_diagram() -> Figure:
    """Variables, groups, subpopulations, the context vector and the predictor, on a problem of six variables."""
    figure = Figure(figsize=(WIDTH / 10, HEIGHT / 10), dpi=100, facecolor="white")
    figure.set_layout_engine("none")
    page = figure.add_axes((0, 0, 1, 1))
    searching = (
        "In each group, one\nparticle swarm explores,\nand each peak it finds\ngets a swarm of its own."
    )
    _caption(page, (1, VARIABLES_Y + 1.8), 1, "Variables", "The paper's problems\nhave 50 to 200 of them.")
    _caption(page, (1, GROUPS_Y + 1.8), 2, "Groups", "Variables that interact\nare searched together.")
    _caption(page, (1, SEARCH_Y + 5), 3, "Subpopulations", searching)
    _caption(
        page, (1, CONTEXT_Y + 3), 4, "Context vector", "The groups' best points\nform one whole solution."
    )
    _grouping(page)
    rng = np.random.default_rng(1)
    for group in GROUPS:
        _search(page, group, rng)
    _context(page)
    _predictor(page)
    _key(page)
    page.set(xlim=(0, WIDTH), ylim=(0, HEIGHT))
    page.set_axis_off()
    return figure


def show_method() -> Image:
    """The diagram as a notebook's output."""
    picture = io.BytesIO()
    method_diagram().savefig(picture, format="png", dpi=85)
    return Image(picture.getvalue())
