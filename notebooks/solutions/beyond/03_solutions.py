# %% [markdown]
# # Solutions to Beyond 3 · A race of climbers
#
# These are the exercises of [Beyond 3](../../beyond/03_racing_es.ipynb).

# %%
import numpy as np
import pandas as pd

from neuropso import GMPB, Setting, plotting
from neuropso.method.climber import ClimberSettings, learn, new_climber, propose
from neuropso.method.racing_es import RacingES, Team, front_runners, hopefuls, restarted
from neuropso.method.statistics import compare_seeds
from neuropso.study.run import measure

plotting.style()
gentle = Setting(peaks=(5, 5), width=(2, 4), tau=(-0.1, 0.1), weight=(1, 1), shift=(3, 3))
landscape = next(iter(GMPB([2], gentle, seed=0)))
peaks = landscape.sub_functions[0].peaks


# %% [markdown]
# ## 1. Too little optimism, and too much
#
# We put A about 14 units from its top, so that it starts below B, and count each racer's generations over 60 rounds.

# %%
def race(optimism):
    rng = np.random.default_rng(0)
    starts = peaks.centers[np.argsort(-peaks.heights)] + [[-10, -10], [2, 2], [2, -3], [-3, 2], [3, 2]]
    team = Team(0, 2, 2, 3.0, racers=[new_climber(point, 4.0) for point in starts])
    for _ in range(60):
        level = np.array([team.leader.best_value])
        for _, racer, _ in front_runners(hopefuls([team], level, optimism), 0.1):
            generation = propose(racer, 2, rng)
            learn(racer, generation, landscape(generation.points), ClimberSettings())
    counts = {name: racer.generations for name, racer in zip("ABCDE", team.racers)}
    return counts | {"leader": "ABCDE"[team.racers.index(team.leader)]}


races = pd.DataFrame({optimism: race(optimism) for optimism in (0.3, 2.2, 30)}).T.rename_axis("optimism")
wasted = races[list("BCDE")].sum(axis=1)
assert races.leader.tolist() == ["B", "A", "A"] and wasted[30] > 1.5 * wasted[2.2]
races

# %% [markdown]
# With too little, A is written off after one look, and the team settles on the wrong peak. With too much, A wins, but the losers go on
# climbing long after it is plain that they have lost. In the whole tracker those evaluations are taken from the scouts and from other components.
#
# ## 2. When does a resting racer return?
#
# After $n$ changes its promise is $\sqrt{n}$ rises. It is hopeful once $2.2\sqrt{n} > 4$, that is from $n > 3.3$: at the fourth change.

# %%
team = Team(0, 2, 2, shift=3.0, rise=1.0, racers=[new_climber(np.zeros(2), 0.1)])
team.racers[0].promise = 0.0
is_hopeful = {}
for change in range(1, 6):
    team.racers = [restarted(team.racers[0], team, carry=0.25, shape_memory=0.85)]
    team.racers[0].best_value = -4.0  # what the roll call finds
    is_hopeful[change] = bool(hopefuls([team], np.zeros(1), optimism=2.2))
assert list(is_hopeful.values()) == [False, False, False, True, True]
is_hopeful


# %% [markdown]
# In a real run it returns sooner or later than that, since heights drift too.
#
# ## 3. One move ahead
#
# The last move of a racer that ran is the way from its previous best point to its present one. We keep the previous best points in `origin`,
# where `restarted` puts them, and move only `mean` and `best_x`. The test is on the offline error, which rewards a good start.

# %%
class Anticipating(RacingES):
    def react(self, state, rng):
        moves = [{tuple(racer.best_x): racer.best_x - racer.origin for racer in team.racers} for team in state.teams]
        super().react(state, rng)
        for team, move_of in zip(state.teams, moves):
            for racer in team.racers:
                move = move_of[tuple(racer.best_x)]
                if np.linalg.norm(move) < 2 * team.shift:  # a longer way was a climb
                    racer.best_x = np.clip(racer.best_x + move, -50, 50)
                    racer.mean = racer.best_x.copy()


def offline_errors(algorithm, correlation):
    setting = Setting(peaks=(1, 1), correlation=correlation, evaluations_per_variable=100)
    runs = [measure(GMPB([5], setting, seed, environments=20), algorithm) for seed in range(8)]
    return np.array([np.mean(run["offline_errors"][10:]) for run in runs])


tests = pd.DataFrame(
    {
        name: compare_seeds(offline_errors(Anticipating(), correlation), offline_errors(RacingES(), correlation))
        for name, correlation in {"straight lines": 1.0, "random moves": 0.0}.items()
    }
).T.astype(float)
(axes,) = plotting.panels(1, (6, 2))
axes.errorbar(tests.ratio, tests.index, xerr=[tests.ratio - tests.low, tests.high - tests.ratio], fmt="o", capsize=4)
axes.axvline(1, color="black", linewidth=0.8)
plotting.label(axes, "offline error, anticipating over plain (95% interval)", "", ylim=(-0.6, 1.6))
assert tests.ratio["straight lines"] < 0.9 < tests.ratio["random moves"]

# %% [markdown]
# On a single peak that moves in a straight line, it pays. Where the moves are random it does not, since the last move says nothing about the next.
