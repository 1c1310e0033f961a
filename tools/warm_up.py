"""After an install, compile what a first run needs, on two cores at once.

Otherwise every worker of that run would compile the same functions, while its notebooks import on one core alone.
"""

from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

# Importing them writes their bytecode, and Matplotlib's list of fonts.
LIBRARIES = ["papermill", "jupytext", "ipykernel.kernelapp", "seaborn", "matplotlib.backends.backend_pdf"]


def compile_the_landscape() -> None:
    from neuropso import GMPB
    from neuropso.catalog import resolve
    from neuropso.study.run import measure

    measure(GMPB([1, 2], environments=1), resolve("ctr"))


def compile_the_rest() -> None:
    for name in LIBRARIES:
        import_module(name)
    from neuropso import Tracker

    Tracker([(-5, 5)] * 2, seed=0).solve(lambda x: x @ x, 1000)


if __name__ == "__main__":
    with ProcessPoolExecutor(1) as pool:
        rest = pool.submit(compile_the_rest)
        compile_the_landscape()
        rest.result()
