# %% [markdown]
# # Solutions to Beyond 3 · A race of climbers
#
# These are the exercises of [Beyond 3](../../beyond/03_racing_es.ipynb).

# %%
import numpy as np
import pandas as pd
from scipy.stats import gmean

from neuropso import GMPB, Setting
from neuropso.method.beyond.climber import ClimberSettings, learn, new_climber, propose
from neuropso.method.beyond.racing_es import RacingES, Team, front_runners, hopefuls, restarted
from neuropso.study.run import measure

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
# ## 3. Leaping and following
#
# Five cones go round circles in five variables. We judge by the offline error from the eleventh environment on.

# %%
circles = Setting(evaluations_per_variable=200, peaks=(5, 5), width=(2, 2), tau=(0, 0), movement="circle")


def late_error(algorithm):
    runs = [measure(GMPB([5], circles, seed, environments=25), algorithm) for seed in range(5)]
    return gmean([np.mean(run["offline_errors"][10:]) for run in runs])


neither = late_error(RacingES(most_doubt=0))
leaping = late_error(RacingES(follow=0))
both = late_error(RacingES())
assert both < leaping / 1.5 and leaping > neither / 2

# %% [markdown]
# Leaping alone does not even halve the error, because the lead often passes to a racer that has rested and has no trail. Following makes the difference.
