"""The paper's three figures, redrawn. Notebooks 05, 06 and 09 show them."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from neuropso.core.arrays import Floats
from neuropso.plotting import COLORS, label


def network(inputs: int, hidden: int) -> Figure:
    """Figure 1."""
    figure, axes = plt.subplots(figsize=(6.5, 3.6))
    layers = [np.arange(count) - (count - 1) / 2 for count in (inputs, hidden, inputs)]
    names = [
        "input layer\nbest point at $t-1$",
        "hidden layer\n(we assume tanh)",
        "output layer\npredicted point at $t$",
    ]
    for x, (heights, name, symbol) in enumerate(zip(layers, names, ["x", "z", r"\hat y"])):
        for number, y in enumerate(heights[::-1], 1):
            for previous in layers[x - 1] if x else []:
                axes.plot([x - 1, x], [previous, y], color="0.7", linewidth=0.8, zorder=0)
            circle = {"boxstyle": "circle", "fc": "white", "ec": COLORS[x], "lw": 2}
            axes.text(x, y, f"${symbol}_{number}$", ha="center", va="center", bbox=circle)
        axes.text(x, -inputs / 2 - 0.1, name, ha="center", va="top")
    for between, name in [(0.5, "weights $A$"), (1.5, "weights $B$")]:
        axes.text(between, inputs / 2 - 0.4, name, ha="center")
    axes.set(xlim=(-0.4, 2.4), ylim=(-inputs / 2 - 1.1, inputs / 2))
    axes.axis("off")
    return figure


def structure() -> Figure:
    """Figure 2."""
    figure, axes = plt.subplots(figsize=(8.5, 4.2))
    boxes = [  # x, y, colour and text
        (0, 1, 0, "group the\nvariables\n(line 1)"),
        (1, 1, 1, "step explorers\nand exploiters\n(lines 5–17)"),
        (2, 1, 1, "extra steps by\ncontribution\n(lines 18–24)"),
        (3, 1, 6, "has the problem\nchanged?\n(line 25)"),
        (3, 0, 2, "archive the\nbest points\n(lines 26, 27)"),
        (2, 0, 2, "train a network\nper component\n(line 29)"),
        (1, 0, 2, "predict, and\nre-diversify\n(lines 30, 31)"),
    ]
    texts = [
        axes.text(
            x,
            y,
            text,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.6", "fc": "white", "ec": COLORS[color], "lw": 2},
        )
        for x, y, color, text in boxes
    ]
    for start, end, bend in [*((i, i + 1, 0) for i in range(6)), (6, 1, 0), (3, 1, 0.45)]:
        arrow = {"arrowstyle": "-|>", "color": "black", "connectionstyle": f"arc3,rad={bend}"}
        patches = {"patchA": texts[start].get_bbox_patch(), "patchB": texts[end].get_bbox_patch()}
        axes.annotate("", boxes[end][:2], boxes[start][:2], arrowprops=arrow | patches, zorder=4)
    for x, y, text in [(2, 1.62, "no"), (3.14, 0.47, "yes")]:
        axes.text(x, y, text, ha="center")
    for x, y, text in [
        (0, 0.56, "decomposition"),
        (1.6, 0.56, "optimization"),
        (2, -0.46, "learning and prediction"),
    ]:
        axes.text(x, y, text, ha="center", style="italic")
    axes.set(xlim=(-0.4, 3.5), ylim=(-0.5, 1.8), title="Neuro-PSO, with the line numbers of Algorithm 2")
    axes.axis("off")
    return figure


def moves(before: Floats, after: Floats) -> Figure:
    """Figure 3, from the training pairs of a component of two variables."""
    figure, axes = plt.subplots(figsize=(5.6, 5.9), layout="constrained")
    axes.quiver(
        *before.T, *(after - before).T, angles="xy", scale_units="xy", scale=1, width=0.004, color="0.3"
    )
    axes.plot(*before.T, "o", markersize=8, fillstyle="none", color=COLORS[0], label="best point at $t-1$")
    axes.plot(*after.T, "*", markersize=6, color=COLORS[4], label="the same exploiter at $t$")
    label(axes, "$x_1$", "$x_2$", "Training pairs from a run", aspect="equal", xlim=(-53, 53), ylim=(-53, 53))
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure
