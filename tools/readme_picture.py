"""Copy notebook 00's animation for the README, as a GIF."""

import base64
import io

from PIL import Image, ImageSequence

from neuropso.checkout import NOTEBOOKS
from neuropso.study.notebooks import read

TARGET = NOTEBOOKS.parent / "docs" / "tracking.gif"


def main() -> None:
    (cell,) = [
        cell for cell in read(NOTEBOOKS / "00_start_here.ipynb").cells if "tracking.film(" in cell.source
    ]
    film = Image.open(io.BytesIO(base64.b64decode(cell.outputs[0].data["image/png"])))
    first, *rest = [still.copy() for still in ImageSequence.Iterator(film)]
    milliseconds = [still.info["duration"] for still in (first, *rest)]
    first.save(TARGET, save_all=True, append_images=rest, duration=milliseconds, loop=0)


if __name__ == "__main__":
    main()
