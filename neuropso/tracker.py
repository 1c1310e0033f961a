"""`Tracker`: input checks, reporting and saving around `run_environment` of notebook 06."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from neuropso import saving
from neuropso.catalog import describe, rebuild, resolve
from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.core.settings import whole_number
from neuropso.core.validation import parse_bounds, parse_groups
from neuropso.method.cbcc import new_context
from neuropso.method.dg2 import rounding_floor
from neuropso.method.neuro_pso import Algorithm, component_edges, new_memory, run_environment

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

HISTORY = ["environment", "evaluations", "best_value", "swarms", "active_swarms"]


@dataclass(frozen=True, eq=False)
class Result:
    """The best point of one `solve` call, the value returned for it, and the evaluations spent."""

    x: Floats
    value: float
    evaluations: int

    def __repr__(self) -> str:
        x = np.array2string(self.x, precision=4, threshold=6, separator=", ")
        return f"Result(value={self.value:.6g}, evaluations={self.evaluations}, x={x})"


class Tracker:
    """Follows the optimum of a black box that changes. One `solve` call is one environment."""

    def __init__(
        self, bounds: Any, algorithm: str | Algorithm | type[Algorithm] = "neuro-pso", *, maximize: bool = False,
        seed: int | None = None, groups: Iterable[Iterable[int]] | None = None, decomposition: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:  # fmt: skip
        pairs = parse_bounds(bounds)
        self.algorithm = resolve(algorithm, settings)
        if decomposition is not None:
            self.algorithm = resolve(self.algorithm, {"decomposition": decomposition})
        if maximize not in (True, False):
            raise ValueError(f"maximize must be True or False; got {maximize!r}")
        self.maximize = bool(maximize)
        self.best: Result | None = None
        self._name = algorithm if isinstance(algorithm, str) else type(self.algorithm).__name__
        seed = None if seed is None else whole_number(seed, "seed", least=0)
        self._memory = new_memory(pairs, seed, None if groups is None else parse_groups(groups, len(pairs)))
        self._history: Floats = np.empty((0, len(HISTORY)))
        self._witnesses: Floats = np.empty(
            (0, len(pairs) + 1)
        )  # evaluated points, each with its oriented value
        self._environments, self._evaluations, self._vectorized, self._warned = 0, 0, False, False

    @property
    def groups(self) -> list[Ints] | None:
        """The variables of each component; None until they are known."""
        return None if self._memory.groups is None else [group.copy() for group in self._memory.groups]

    def _objective(self, function: Callable[..., Any], budget: int, vectorized: bool) -> Objective:
        if not callable(function):
            raise TypeError(f"the objective must be callable; got {function!r:.60}")
        box = make_box(self._memory.low, self._memory.high)
        objective = Objective(function, box, whole_number(budget, "budget"), self.maximize, vectorized)
        objective.warned = self._warned
        return objective

    def solve(
        self, objective: Callable[..., Any], budget: int, *, vectorized: bool = False, changed: bool = True,
        progress: bool = False, callback: Callable[[Result], Any] | None = None,
    ) -> Result:  # fmt: skip
        """Spend at most `budget` evaluations. With `changed=False`, go on in the last environment.

        `callback` gets the best so far after each cycle, and ends the call by returning True.
        """
        paid, memory, rows = self._objective(objective, budget, vectorized), self._memory, []
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable; got {callback!r:.60}")
        environment = self._environments - (not changed and self._environments > 0)
        bar = _progress_bar(paid.budget, environment) if progress else None

        def note() -> None:
            census = (0, 0) if memory.context is None else self.algorithm.census(memory.state)
            rows.append((environment, self._evaluations + paid.used, paid.sign * paid.best_value, *census))
            if bar is not None:
                bar.update(paid.used - bar.n)

        def report() -> bool:
            note()
            self.best = _result(paid)
            stop = callback(self.best) if callback else False
            return isinstance(stop, bool | np.bool_) and bool(stop)

        try:
            if paid.dimension == 0:
                memory.groups = memory.groups or list(np.arange(len(memory.low))[:, None])
                paid.evaluate_rows(memory.low[None])
            else:
                if not changed and self.best is not None and memory.context is not None:
                    paid.evaluate_rows(self.best.x[None])  # so that this call is no worse than the last
                run_environment(self.algorithm, memory, paid, changed, report)
        finally:
            if paid.used:  # also after an exception
                if not rows or rows[-1][1] < self._evaluations + paid.used:
                    note()
                self._history = np.vstack([self._history, rows])
                self._environments, self._evaluations = environment + 1, self._evaluations + paid.used
            if paid.best_x is not None:
                self.best, self._vectorized, self._warned = _result(paid), vectorized, paid.warned
                self._witnesses = np.array(
                    [np.append(*seen) for seen in [(paid.best_x, paid.best_value), *paid.samples]]
                )
            if bar is not None:
                bar.close()
        return _result(paid)

    def detect_change(self, objective: Callable[..., Any], *, vectorized: bool | None = None) -> bool:
        """Re-evaluate up to four points of the last `solve`, outside any budget. True before the first."""
        vectorized = self._vectorized if vectorized is None else vectorized
        paid, then = self._objective(objective, 4, vectorized), self._witnesses[:, -1]
        paid.warned = True
        now = paid.evaluate_rows(self._witnesses[:, :-1])
        tolerance = self._memory.noise / 2 + rounding_floor(paid, then)
        return len(then) == 0 or not np.isclose(now, then, rtol=0, atol=tolerance).all()

    @property
    def history(self) -> "pd.DataFrame":
        """One row per cycle. Evaluations count from the first `solve`."""
        import pandas as pd

        return pd.DataFrame(self._history, columns=HISTORY).astype(
            {name: int for name in HISTORY if name != "best_value"}
        )

    def plot_history(self) -> "Figure":
        from neuropso.plotting import history

        return history(self.history)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tracker to one file, atomically."""
        memory = self._memory
        header = {
            "algorithm": describe(self.algorithm), "name": self._name, "maximize": self.maximize,
            "bounds": np.column_stack([memory.low, memory.high]), "groups": memory.groups, "noise": memory.noise,
            "rng": memory.rng.bit_generator.state, "started": memory.context is not None,
            "counters": [self._environments, self._evaluations, bool(self._vectorized)],
        }  # fmt: skip
        nest = {
            "history": self._history, "witnesses": self._witnesses, "best": self.best,
            "context": memory.context, "state": memory.state,
        }  # fmt: skip
        arrays = dict(saving.flatten(nest, "tracker"))
        if (
            memory.context is not None
            and arrays.keys() != dict(saving.flatten(nest | self._blank(), "tracker")).keys()
        ):
            raise TypeError(
                "cannot save: the algorithm's state no longer has the entries that its `start` makes"
            )
        saving.write(path, header, arrays)

    def _blank(self) -> dict[str, Any]:
        """A context and a state of the right form, made without touching the tracker's generator."""
        edges, rng = component_edges(self._memory, self._memory.groups or []), np.random.default_rng(0)
        return {"context": new_context(edges, rng), "state": self.algorithm.start(edges, rng)}

    @classmethod
    def load(cls, path: str | os.PathLike[str], algorithm: Any = None) -> "Tracker":
        """Read what `save` wrote. No code in the file runs, so an algorithm of your own must be passed again."""
        header, arrays = saving.read(path)
        try:
            chosen = rebuild(header["algorithm"]) if algorithm is None else resolve(algorithm)
        except LookupError as error:
            raise ValueError(f"{path} was saved with {error}; pass its algorithm as algorithm=") from None
        try:
            tracker = cls(
                np.array(header["bounds"]), chosen, maximize=header["maximize"], groups=header["groups"]
            )
            memory, tracker._name = tracker._memory, header["name"]
            memory.noise, memory.rng.bit_generator.state = header["noise"], header["rng"]
            tracker._environments, tracker._evaluations, tracker._vectorized = header["counters"]
            nest: dict[str, Any] = {"history": tracker._history, "witnesses": tracker._witnesses}
            nest |= {"best": Result(memory.low, 0.0, 0)} if "tracker.best.x" in arrays else {}
            nest = saving.refill(nest | (tracker._blank() if header["started"] else {}), "tracker", arrays)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged, or was saved with another algorithm: {error}") from None
        tracker._history, tracker._witnesses, tracker.best = (
            nest["history"],
            nest["witnesses"],
            nest.get("best"),
        )
        memory.context, memory.state = nest.get("context"), nest.get("state")
        return tracker

    def __repr__(self) -> str:
        groups = "not yet grouped" if self.groups is None else f"in {len(self.groups)} groups"
        best = "" if self.best is None else f", best {self.best.value:.6g}"
        goal = "maximizing" if self.maximize else "minimizing"
        problem = f"{goal} over {len(self._memory.low)} variables {groups}"
        return f"<Tracker {self._name}: {problem}, {self._environments} environments{best}>"


def _progress_bar(budget: int, environment: int) -> Any:
    from tqdm import tqdm

    return tqdm(total=budget, unit=" evaluations", desc=f"environment {environment}")


def _result(objective: Objective) -> Result:
    if objective.best_x is None:
        raise RuntimeError("nothing was evaluated")
    return Result(objective.best_x.copy(), objective.sign * objective.best_value, objective.used)
