"""`Tracker`, the public face of the method. docs/tracker.md says more."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from neuropso.catalog import resolve, wall_rule
from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import plain_interrupts
from neuropso.core.objective import Objective
from neuropso.core.validation import parse_bounds, parse_flag, parse_groups, parse_seed
from neuropso.method.details.safeguards import Guard, has_changed
from neuropso.method.neuro_pso import Algorithm, new_memory
from neuropso.tracking.dialogue import Dialogue
from neuropso.tracking.environment import EnvironmentRun
from neuropso.tracking.evaluator import spread, with_args
from neuropso.tracking.options import parse_options, usual_budget
from neuropso.tracking.record import Result
from neuropso.tracking.saving import storage
from neuropso.tracking.space import new_space
from neuropso.tracking.state import HISTORY, State

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DETECTION_BUDGET = 200  # for four change detectors, each repeated if it is noisy


class Tracker:
    """Follows the optimum of a black box that changes. One `solve` call is one environment.

    Parameters
    ----------
    bounds
        A finite (low, high) pair per variable, or a `scipy.optimize.Bounds`. Equal ends fix a variable.
    algorithm
        "neuro-pso", "ctr", "tmmo", "gcm-pso", "racing-es", "mqso", "spso-ap-ad", an `Algorithm`,
        or "module:name".
    maximize
        By default a tracker minimizes.
    seed
        The same seed gives the same result on one machine.
    groups
        Lists of the indices of variables that interact, which name each variable once. By default
        the first call finds them.
    decomposition
        The method that finds the groups: "dg2", "dg2-published", "rdg" or "none". By default it is
        the algorithm's own.
    settings
        Replacements for the algorithm's parameters, such as `{"predictor": {"hidden_units": 10}}`.
    walls
        The boundary handling: "mirror" (reflection), which is the default, or "stop" (clamping).
    safeguards
        Whether to spend a few evaluations on measuring how exact the objective is, on checking
        the groups, and on verifying a call with `changed=False`.
    integrality
        Which variables take whole numbers only. One flag for each, or one for all.
    log_scale
        Which variables are searched on a logarithmic scale. One flag for each, or one for all.

    Examples
    --------
    >>> tracker = Tracker([(-5, 5)] * 3, seed=0)
    >>> for day in range(3):
    ...     best = tracker.solve(lambda x: sum((x - day) ** 2), budget=1000)
    >>> best.x.round(1)
    array([2., 2., 2.])
    """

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
        memory = new_memory(space.bounds, parse_seed(seed), given_groups, wall_rule(walls, chosen))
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
        """The algorithm, with its settings. Between calls it may be replaced by one of the same class.

        Examples
        --------
        >>> Tracker([(-5, 5)], settings={"constriction": 0.6}).algorithm.constriction
        0.6
        """
        return self._state.algorithm

    @algorithm.setter
    def algorithm(self, algorithm: str | Algorithm) -> None:
        chosen, present = resolve(algorithm), type(self.algorithm)
        if type(chosen) is not present:
            raise ValueError(
                f"this tracker's state is that of {present.__name__}, from which {type(chosen).__name__} "
                "cannot go on; make a new Tracker, and pass it groups=tracker.groups"
            )
        with self._dialogue.lock, self._dialogue.turn("replace the algorithm"):
            if self._dialogue.transcript is not None:
                raise RuntimeError("cannot replace the algorithm now: the environment of `begin` is not over")
            self._state.algorithm = chosen

    @property
    def maximize(self) -> bool:
        """Whether a higher value is better.

        Examples
        --------
        >>> Tracker([(-5, 5)]).maximize
        False
        """
        return self._state.maximize

    @property
    def best(self) -> Result | None:
        """The best point of the last or the current call. None until an environment has its first value.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 3, seed=0)
        >>> tracker.solve(lambda x: x @ x, 300) is tracker.best
        True
        """
        return self._state.best

    @property
    def groups(self) -> list[Ints] | None:
        """The variables of each component; None until they are known.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 3, seed=0)
        >>> best = tracker.solve(lambda x: x @ x + x[0] * x[2], 300)
        >>> tracker.groups
        [array([0, 2]), array([1])]
        """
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
        """Search one environment, starting from what the earlier ones have taught.

        Parameters
        ----------
        objective
            Takes a vector and returns a number, or NaN if the evaluation failed.
        budget
            The most evaluations of this call. The first call's must also pay for grouping.
        vectorized
            The objective takes rows, and returns a value for each.
        changed
            Whether the objective has changed since the last call. False continues the last environment.
        progress
            Show a progress bar.
        callback
            Gets the best `Result` so far after each cycle, and ends the call by returning True.
        watch
            Detect changes of the objective within the call, by re-evaluating known points.
        bounds
            Other bounds, for this call alone.
        x0
            One or several known points. The result is no worse than any of them.
        constraints
            SciPy's constraints, one or a list, for this call alone.
        max_seconds
            A time limit. No evaluation starts after it, except the first.
        args
            Further arguments of the objective.
        workers
            A number of processes, -1 for all cores, or a function like `map`.

        Returns
        -------
        Result
            The best point of this call.

        Examples
        --------
        >>> def cost(x, target):
        ...     return sum((x - target) ** 2)
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> tracker.solve(cost, 1000, args=(3,)).x.round(1)
        array([3., 3.])
        >>> tracker.solve(cost, 1000, args=(3,), bounds=[(0, 1), (0, 5)]).x.round(1)
        array([1., 3.])
        """
        function = with_args(objective, args)
        with self._dialogue.turn("solve"):
            options = parse_options(
                self._state, budget, changed, progress, callback, watch, bounds, x0, constraints, max_seconds
            )
            with spread(function, vectorized, workers) as (function, takes_rows):
                self._dialogue.leave()
                self._state.vectorized = bool(vectorized)
                EnvironmentRun(self._state, options, function, takes_rows).run()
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
        """Start an environment for `ask` and `tell`, and drop any batch that is unanswered.

        The three may be called from any thread, greenlet or task. With a budget the result is that of `solve`.

        Parameters
        ----------
        budget
            The most evaluations. Without one, the environment lasts until the next `begin` or `solve`.
        changed
            Whether the objective has changed since the last call. False continues the last environment.
        progress
            Show a progress bar.
        callback
            As in `solve`. It runs within `tell`.
        watch
            Detect unannounced changes of the objective, by re-evaluating known points.
        bounds
            Other bounds, for this environment alone.
        x0
            One or several known points, which are asked for first.
        constraints
            SciPy's constraints, one or a list, for this environment alone.
        max_seconds
            The first `tell` after this time ends the environment.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> tracker.begin(1000)
        >>> while len(rows := tracker.ask()):
        ...     tracker.tell([sum((x - 3) ** 2) for x in rows])
        >>> tracker.best.x.round(1)
        array([3., 3.])
        """
        with self._dialogue.lock, self._dialogue.turn("begin"):
            planned = usual_budget(self._state) if budget is None else budget
            options = parse_options(
                self._state, planned, changed, progress, callback, watch, bounds, x0, constraints, max_seconds
            )
            self._dialogue.begin(options, open_ended=budget is None)

    def ask(self) -> Floats:
        """The rows to evaluate next: the same until they are answered, and none once the environment is over.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> tracker.begin(500, x0=[[1, 2], [3, 4]])
        >>> tracker.ask().tolist()
        [[1.0, 2.0], [3.0, 4.0]]
        """
        with self._dialogue.lock, self._dialogue.turn("ask"):
            return self._dialogue.ask()

    def tell(self, values: Any) -> None:
        """Answer the last `ask`. If this raises, the same rows still await their values.

        Parameters
        ----------
        values
            One for each row, in their order. NaN stands for an experiment that failed: it is paid
            for, and counts as the worst value.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> tracker.begin(500, x0=[[1, 2], [3, 4]])
        >>> rows = tracker.ask()
        >>> tracker.tell([float("nan"), 25.0])
        >>> tracker.best
        Result(value=25, evaluations=2, x=[3., 4.], reason='running')
        """
        with self._dialogue.lock, self._dialogue.turn("tell"):
            self._dialogue.tell(values)

    def detect_change(
        self, objective: Callable[..., Any], *, vectorized: bool | None = None, args: tuple[Any, ...] = ()
    ) -> bool:
        """Whether the objective has changed since the last call. True before the first call.

        It re-evaluates up to four points of the last call, the change detectors. These evaluations
        are outside any budget. Under noise it repeats them, up to 200 evaluations in all.

        Parameters
        ----------
        objective
            The function as it is now.
        vectorized
            Whether the objective takes rows. By default as in the last `solve`.
        args
            Further arguments of the objective.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> best = tracker.solve(lambda x: x @ x, 300)
        >>> tracker.detect_change(lambda x: x @ x), tracker.detect_change(lambda x: x @ x + 1)
        (False, True)
        """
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
        """A table with one row per cycle. Evaluations count from the first call.

        `swarms` is the number of subpopulations, and `active_swarms` leaves out the deactivated ones.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> results = [tracker.solve(lambda x: x @ x + day, 300) for day in range(2)]
        >>> list(tracker.history)
        ['environment', 'evaluations', 'best_value', 'swarms', 'active_swarms']
        >>> tracker.history.groupby("environment").evaluations.max().tolist()
        [300, 600]
        """
        import pandas as pd

        types = {name: float if name == "best_value" else int for name in HISTORY}
        return pd.DataFrame(self._state.history, columns=HISTORY).astype(types)

    def plot_history(self) -> "Figure":
        """A figure of the best value and the number of subpopulations, over the evaluations.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> best = tracker.solve(lambda x: x @ x, 300)
        >>> tracker.plot_history().savefig("history.png")
        """
        from neuropso.plotting import history

        return history(self.history)

    def plot_groups(self) -> "Figure":
        """A figure of which variables share a group.

        Examples
        --------
        >>> Tracker([(-5, 5)] * 3, groups=[[0, 2], [1]]).plot_groups().savefig("groups.png")
        """
        from neuropso.plotting import groups

        if self.groups is None:
            raise RuntimeError("plot_groups has nothing to show: the groups are found in the first call")
        return groups(self.groups)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tracker to one file, atomically: between any two calls, or from a callback.

        Parameters
        ----------
        path
            The file, a NumPy .npz whatever its name.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> best = tracker.solve(lambda x: x @ x, 100, callback=lambda best: tracker.save("checkpoint.npz"))
        """
        with self._dialogue.lock:
            storage.save(path, self._dialogue)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], algorithm: Any = None, *, constraints: Any = None
    ) -> "Tracker":
        """Read what `save` wrote. The tracker continues exactly as the original would. No code in the file runs.

        Parameters
        ----------
        path
            The file.
        algorithm
            Needed if the tracker had code of your own. Settings that it leaves at their defaults
            get their saved values, and any other difference gets a warning.
        constraints
            Needed if an environment that `begin` started is not over, and has nonlinear ones.

        Examples
        --------
        >>> tracker = Tracker([(-5, 5)] * 2, seed=0)
        >>> tracker.begin(500)
        >>> tracker.save("tracker.npz")
        >>> Tracker.load("tracker.npz").ask().tolist() == tracker.ask().tolist()
        True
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
