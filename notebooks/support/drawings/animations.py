"""Figures that move."""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from IPython.display import Image as Shown
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image


def looping(stills: Iterable[Figure], milliseconds: int | list[int] = 350) -> Any:
    """Figures of one size as an animated PNG, which every notebook viewer shows."""
    images = []
    for figure in stills:
        still = io.BytesIO()
        figure.savefig(still, format="png")
        images.append(Image.open(still).convert("RGB"))
    samples = Image.fromarray(np.vstack([np.asarray(image) for image in images[::5]]))
    palette = samples.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)  # keeps the colours of small marks
    first, *rest = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    animated = io.BytesIO()
    first.save(animated, "PNG", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    return Shown(animated.getvalue())


def animation(draw: Callable[[Axes, Any], None], frames: Sequence[Any]) -> Any:
    """A small looping picture, with a still for each frame."""
    stills = [Figure(figsize=(4, 4), dpi=70) for _ in frames]
    for figure, frame in zip(stills, frames):
        draw(figure.subplots(), frame)
    return looping(stills)
