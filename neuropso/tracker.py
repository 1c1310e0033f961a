"""`Tracker`, the public face of the method. docs/api.md describes its arguments."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from neuropso.catalog import resolve
from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import plain_interrupts
from neuropso.core.objective import Objective
from neuropso.core.settings import choose
from neuropso.core.validation import (
    fitted_bounds,
    parse_bounds,
    parse_flag,
    parse_flags,
    parse_groups,
    parse_seed,
)
from neuropso.method.neuro_pso import Algorithm, new_memory
from neuropso.method.safeguards import Guard, has_changed
from neuropso.method.swarms import WALLS
from neuropso.tracking import storage
from neuropso.tracking.call import Call, require_room, usual_budget
from neuropso.tracking.dialogue import Dialogue
from neuropso.tracking.functions import spread, with_args
from neuropso.tracking.options import parse_options
from neuropso.tracking.record import HISTORY, Record, Result, Setup, new_record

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
        decomposition: str | None = None,
        settings: Mapping[str, Any] | None = None,
        walls: str | None = None,
        safeguards: bool = True,
        integrality: Any = None,
        log_scale: Any = None,
    ) -> None:
        pairs = parse_bounds(bounds)
        integrality = parse_flags(integrality, len(pairs), "integrality")
        log_scale = parse_flags(log_scale, len(pairs), "log_scale")
        pairs = fitted_bounds(pairs, integrality, log_scale)
        chosen = resolve(algorithm, settings)
        if decomposition is not None:
            chosen = resolve(chosen, {"decomposition": decomposition})
        given_groups = None if groups is None else parse_groups(groups, len(pairs))
        memory = new_memory(pairs, parse_seed(seed), given_groups, _wall_rule(walls, chosen))
        guard = Guard(parse_flag(safeguards, "safeguards"), users_groups=groups is not None)
        self._name = algorithm if isinstance(algorithm, str) else type(chosen).__name__
        self._setup = Setup(chosen, parse_flag(maximize, "maximize"), pairs, integrality, log_scale)
        self._own_record = new_record(memory, guard)
        self._dialogue: Dialogue | None = None

    @property
    def _record(self) -> Record:
        return self._dialogue.record if self._dialogue else self._own_record

    @property
    def algorithm(self) -> Algorithm:
        return self._setup.algorithm

    @algorithm.setter
    def algorithm(self, algorithm: Algorithm) -> None:
        self._setup = replace(self._setup, algorithm=algorithm)

    @property
    def maximize(self) -> bool:
        return self._setup.maximize

    @property
    def best(self) -> Result | None:
        """The best point of the last or the current call; None before the first."""
        return self._record.best

    @property
    def groups(self) -> list[Ints] | None:
        """The variables of each component; None until they are known."""
        groups = self._record.memory.groups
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
        options = parse_options(
            self._setup,
            self._record,
            budget,
            changed,
            watch,
            bounds,
            x0,
            constraints,
            max_seconds,
            progress,
            callback,
        )
        require_room(self._setup, self._record, options)
        with spread(function, vectorized, workers) as (function, takes_rows):
            self._end_dialogue()
            self._record.vectorized = bool(vectorized)
            return Call(self._setup, self._record, options, function, takes_rows).run()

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
        planned = usual_budget(self._setup, self._record) if budget is None else budget
        options = parse_options(
            self._setup,
            self._record,
            planned,
            changed,
            watch,
            bounds,
            x0,
            constraints,
            max_seconds,
            progress,
            callback,
        )
        require_room(self._setup, self._record, options)
        self._end_dialogue()
        self._dialogue = Dialogue.begin(self._setup, self._record, options, open_ended=budget is None)

    def ask(self) -> Floats:
        """The rows to evaluate next; the same again until they are answered, and none once the budget is spent."""
        return self._open_dialogue("ask").ask()

    def tell(self, values: Any) -> None:
        """Answer the last `ask`, with one value for each row."""
        self._open_dialogue("tell").tell(values)

    def _open_dialogue(self, method: str) -> Dialogue:
        if self._dialogue is None:
            raise RuntimeError(f"{method} needs an environment: call begin first")
        return self._dialogue

    def _end_dialogue(self) -> None:
        if self._dialogue is not None:
            self._dialogue.end()
            self._own_record = self._dialogue.record
            self._dialogue = None

    def detect_change(
        self, objective: Callable[..., Any], *, vectorized: bool | None = None, args: tuple[Any, ...] = ()
    ) -> bool:
        """Re-evaluate up to four points of the last call, outside any budget. True before the first."""
        record = self._record
        box = self._setup.box(record.frame, record.limits)
        vectorized = record.vectorized if vectorized is None else vectorized
        paid = Objective(with_args(objective, args), box, DETECTION_BUDGET, self.maximize, vectorized)
        paid.warned = True
        witnesses = record.witnesses[box.holds(record.witnesses[:, :-1])]
        with plain_interrupts(), np.errstate(all="ignore"):
            return not len(witnesses) or has_changed(paid, witnesses, record.guard.known)

    @property
    def history(self) -> "pd.DataFrame":
        """One row per cycle. Evaluations count from the first call."""
        import pandas as pd

        types = {name: float if name == "best_value" else int for name in HISTORY}
        return pd.DataFrame(self._record.history, columns=HISTORY).astype(types)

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
        storage.save(path, self._name, self._setup, self._record, self._dialogue)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], algorithm: Any = None, *, constraints: Any = None
    ) -> "Tracker":
        """Read what `save` wrote. No code in the file runs, so your own algorithm must be passed again.

        So must the nonlinear constraints of an environment that `begin` started and that is not over.
        """
        name, setup, record, dialogue = storage.load(path, algorithm, constraints)
        tracker = cls(setup.bounds, setup.algorithm)
        tracker._name = name
        tracker._setup = setup
        tracker._own_record = record
        tracker._dialogue = dialogue
        return tracker

    def __repr__(self) -> str:
        groups = "not yet grouped" if self.groups is None else f"in {len(self.groups)} groups"
        best = "" if self.best is None else f", best {self.best.value:.6g}"
        goal = "maximizing" if self.maximize else "minimizing"
        problem = f"{goal} over {len(self._setup.bounds)} variables {groups}"
        return f"<Tracker {self._name}: {problem}, {self._record.environments} environments{best}>"


def _wall_rule(walls: str | None, algorithm: Algorithm) -> str:
    if walls is None:
        return "mirror"
    rule = choose(walls, WALLS, "walls")
    own = getattr(algorithm, "walls", None)
    if own in WALLS and own != rule:
        raise ValueError(f"walls={rule!r} contradicts the algorithm's setting walls={own!r}")
    return rule
