"""Write the README's two pictures from notebook 00: the diagram of the method, and the animation as a GIF."""

import base64
import io

from PIL import Image, ImageSequence

from neuropso import plotting
from neuropso.checkout import NOTEBOOKS
from neuropso.drawings.method_diagram import method_diagram
from neuropso.study.notebooks import read

DOCS = NOTEBOOKS.parent / "docs"


def write_diagram() -> None:
    plotting.style()
    method_diagram().savefig(DOCS / "method.png", dpi=150)


def copy_animation() -> None:
    (cell,) = [
        cell for cell in read(NOTEBOOKS / "00_start_here.ipynb").cells if "tracking.film(" in cell.source
    ]
    film = Image.open(io.BytesIO(base64.b64decode(cell.outputs[0].data["image/png"])))
    first, *rest = [still.copy() for still in ImageSequence.Iterator(film)]
    milliseconds = [still.info["duration"] for still in (first, *rest)]
    first.save(DOCS / "tracking.gif", save_all=True, append_images=rest, duration=milliseconds, loop=0)


if __name__ == "__main__":
    write_diagram()
    copy_animation()
