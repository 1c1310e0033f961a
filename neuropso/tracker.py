"""`Tracker`, the public face of the method. docs/api.md describes its arguments."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from neuropso.catalog import resolve
from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import plain_interrupts
from neuropso.core.objective import Objective
from neuropso.core.settings import choose
from neuropso.core.validation import parse_bounds, parse_flag, parse_groups, parse_seed
from neuropso.method.neuro_pso import Algorithm, new_memory
from neuropso.method.safeguards import Guard, has_changed
from neuropso.method.swarms import WALLS
from neuropso.tracking.dialogue import Dialogue
from neuropso.tracking.evaluator import spread, with_args
from neuropso.tracking.options import parse_options, usual_budget
from neuropso.tracking.record import Result
from neuropso.tracking.run import Run
from neuropso.tracking.saving import storage
from neuropso.tracking.space import new_space
from neuropso.tracking.state import HISTORY, State

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DETECTION_BUDGET = 200  # four witnesses, each repeated if it is noisy


class Tracker:
    """Follows the optimum of a black box that changes. One `solve` call is one environment."""

    def __init__(
        self,
        bounds: Any,
        algorithm: str | Algorithm | type[Algorithm] = "neuro-pso",
        *,
        maximize: bool = False,
        seed: int | np.random.Generator | np.random.SeedSequence | None = None,
        groups: Iterable[Iterable[int]] | None = None,
        decomposition: str | Callable[..., Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        walls: str | None = None,
        safeguards: bool = True,
        integrality: Any = None,
        log_scale: Any = None,
    ) -> None:
        space = new_space(parse_bounds(bounds), integrality, log_scale)
        dimension = len(space.bounds)
        chosen = resolve(algorithm, settings)
        if decomposition is not None:
            chosen = resolve(chosen, {"decomposition": decomposition})
        given_groups = None if groups is None else parse_groups(groups, dimension)
        memory = new_memory(space.bounds, parse_seed(seed), given_groups, _wall_rule(walls, chosen))
        guard = Guard(parse_flag(safeguards, "safeguards"), users_groups=groups is not None)
        name = algorithm if isinstance(algorithm, str) else type(chosen).__name__
        witnesses = np.empty((0, dimension + 1))
        state = State(name, chosen, parse_flag(maximize, "maximize"), space, memory, guard, witnesses)
        self._dialogue = Dialogue(state)

    @property
    def _state(self) -> State:
        return self._dialogue.state

    @property
    def algorithm(self) -> Algorithm:
        return self._state.algorithm

    @algorithm.setter
    def algorithm(self, algorithm: Algorithm) -> None:
        self._state.algorithm = algorithm

    @property
    def maximize(self) -> bool:
        return self._state.maximize

    @property
    def best(self) -> Result | None:
        """The best point of the last or the current call; None before the first."""
        return self._state.best

    @property
    def groups(self) -> list[Ints] | None:
        """The variables of each component; None until they are known."""
        groups = self._state.memory.groups
        return None if groups is None else [group.copy() for group in groups]

    def solve(
        self,
        objective: Callable[..., Any],
        budget: int,
        *,
        vectorized: bool = False,
        changed: bool = True,
        progress: bool = False,
        callback: Callable[[Result], Any] | None = None,
        watch: bool = False,
        bounds: Any = None,
        x0: Any = None,
        constraints: Any = None,
        max_seconds: float | None = None,
        args: tuple[Any, ...] = (),
        workers: int | Callable[..., Any] = 1,
    ) -> Result:
        """Spend at most `budget` evaluations. With `changed=False`, go on in the last environment.

        `callback` gets the best so far after each cycle, and ends the call by returning True.
        """
        function = with_args(objective, args)
        with self._dialogue.turn("solve"):
            options = parse_options(
                self._state, budget, changed, progress, callback, watch, bounds, x0, constraints, max_seconds
            )
            with spread(function, vectorized, workers) as (function, takes_rows):
                self._dialogue.leave()
                self._state.vectorized = bool(vectorized)
                Run(self._state, options, function, takes_rows).run()
            assert self.best is not None
            return self.best

    def begin(
        self,
        budget: int | None = None,
        *,
        changed: bool = True,
        progress: bool = False,
        callback: Callable[[Result], Any] | None = None,
        watch: bool = False,
        bounds: Any = None,
        x0: Any = None,
        constraints: Any = None,
        max_seconds: float | None = None,
    ) -> None:
        """Start an environment for `ask` and `tell`. Without a budget it lasts until the next `begin`."""
        with self._dialogue.lock, self._dialogue.turn("begin"):
            planned = usual_budget(self._state) if budget is None else budget
            options = parse_options(
                self._state, planned, changed, progress, callback, watch, bounds, x0, constraints, max_seconds
            )
            self._dialogue.begin(options, open_ended=budget is None)

    def ask(self) -> Floats:
        """The rows to evaluate next; the same again until they are answered, and none once the budget is spent."""
        with self._dialogue.lock, self._dialogue.turn("ask"):
            return self._dialogue.ask()

    def tell(self, values: Any) -> None:
        """Answer the last `ask`, with one value for each row."""
        with self._dialogue.lock, self._dialogue.turn("tell"):
            self._dialogue.tell(values)

    def detect_change(
        self, objective: Callable[..., Any], *, vectorized: bool | None = None, args: tuple[Any, ...] = ()
    ) -> bool:
        """Re-evaluate up to four points of the last call, outside any budget. True before the first."""
        with self._dialogue.lock:
            state = self._state
            box, witnesses, known = state.space.box, state.witnesses_within(state.space), state.guard.known
        vectorized = state.vectorized if vectorized is None else vectorized
        paid = Objective(with_args(objective, args), box, DETECTION_BUDGET, self.maximize, vectorized)
        paid.warned = True
        with plain_interrupts(), np.errstate(all="ignore"):
            return not len(witnesses) or has_changed(paid, witnesses, known)

    @property
    def history(self) -> "pd.DataFrame":
        """One row per cycle. Evaluations count from the first call."""
        import pandas as pd

        types = {name: float if name == "best_value" else int for name in HISTORY}
        return pd.DataFrame(self._state.history, columns=HISTORY).astype(types)

    def plot_history(self) -> "Figure":
        from neuropso.pictures.plotting import history

        return history(self.history)

    def plot_groups(self) -> "Figure":
        from neuropso.pictures.plotting import groups

        if self.groups is None:
            raise RuntimeError("plot_groups has nothing to show: the groups are found in the first call")
        return groups(self.groups)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tracker to one file, atomically."""
        with self._dialogue.lock:
            storage.save(path, self._dialogue)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], algorithm: Any = None, *, constraints: Any = None
    ) -> "Tracker":
        """Read what `save` wrote. No code in the file runs, so your own algorithm must be passed again.

        So must the nonlinear constraints of an environment that `begin` started and that is not over.
        """
        dialogue = storage.load(path, algorithm, constraints)
        tracker = cls(dialogue.state.space.bounds, dialogue.state.algorithm)
        tracker._dialogue = dialogue
        return tracker

    def __repr__(self) -> str:
        groups = "not yet grouped" if self.groups is None else f"in {len(self.groups)} groups"
        best = "" if self.best is None else f", best {self.best.value:.6g}"
        goal = "maximizing" if self.maximize else "minimizing"
        problem = f"{goal} over {len(self._state.space.bounds)} variables {groups}"
        return f"<Tracker {self._state.name}: {problem}, {self._state.environments} environments{best}>"


def _wall_rule(walls: str | None, algorithm: Algorithm) -> str:
    if walls is None:
        return "mirror"
    rule = choose(walls, WALLS, "walls")
    own = getattr(algorithm, "walls", None)
    if own in WALLS and own != rule:
        raise ValueError(f"walls={rule!r} contradicts the algorithm's setting walls={own!r}")
    return rule
