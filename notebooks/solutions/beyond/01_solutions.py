# %% [markdown]
# # Solutions to Beyond 1 · One climber
#
# These are the exercises of [Beyond 1](../../beyond/01_climber.ipynb).

# %%
import numpy as np
import pandas as pd

from neuropso import plotting
from neuropso.method.beyond.climber import ClimberSettings, directions, learn, mirrored, new_climber
from neuropso.method.beyond.climber import propose, slopes_and_bends, tilt_and_drop

plotting.style()
rng = np.random.default_rng(0)


def cone(points):
    return -np.linalg.norm(points, axis=1)


# %% [markdown]
# ## 1. Tilt over drop
#
# The cone rises by 1 per unit, so the tilt is $r$. In many variables a random offset lies nearly across the hillside, and by Pythagoras it
# ends $\sqrt{R^2 + r^2} \approx R + r^2/2R$ from the top. Both points of the pair are lower by $r^2/2R$, which is the drop. So tilt / drop ≈ $2R/r$.
#
# More exactly, a share $1/d$ of an offset's squared length lies along the hillside and causes no drop. That raises the ratio by $d/(d-1)$.

# %%
ratios = {}
for away in (3, 10, 30):
    points = mirrored(away * np.eye(10)[0], directions(rng.standard_normal((10, 10))))
    tilt, drop = tilt_and_drop(*slopes_and_bends(cone(points)), 10)
    ratios[away] = {"measured": tilt / drop, "2R/r": 2 * away, "× d/(d − 1)": 2 * away * 10 / 9}
ratios = pd.DataFrame(ratios).rename_axis(columns="R")
assert np.allclose(ratios.iloc[0], ratios.iloc[2], rtol=0.05)
ratios.round(1)


# %% [markdown]
# ## 2. Other units
#
# The step and the radius use votes, and the shape uses ratios of bends. All three are blind to a factor. Only the fields that *are* heights should change:
# the best value and the promise. A power of 2 multiplies without rounding, so the others should agree to the last digit.

# %%
def climb(function, point, is_done, **changes):
    settings = ClimberSettings(**changes)
    rng = np.random.default_rng(0)
    climber = new_climber(point, 20)
    while not is_done(climber):
        generation = propose(climber, settings.pairs(len(point)), rng)
        learn(climber, generation, function(generation.points), settings)
    return climber


axes_of_ellipsoid = directions(rng.standard_normal((10, 10))) * np.geomspace(1, 1000, 10)


def ellipsoid(points):
    return -((points @ axes_of_ellipsoid) ** 2).sum(axis=1)


plain, scaled = (
    vars(climb(function, np.full(10, 20.0), lambda climber: climber.generations == 50))
    for function in (ellipsoid, lambda points: 1024 * ellipsoid(points))
)
changed = {name: scaled[name] / plain[name] for name in plain if not np.array_equal(plain[name], scaled[name])}
assert changed == {"best_value": 1024, "promise": 1024}
changed


# %% [markdown]
# ## 3. Fewer pairs
#
# A best step shortens the squared distance by a share $\cos^2\theta = k/d$, and costs $2k + 1$ evaluations. So progress per evaluation hardly depends on $k$:
# two pairs need about 11 times the generations of the usual 22, and each is 9 times cheaper. We give every climber 9,000 evaluations.

# %%
def error_after_9000(**changes):
    generations = 9000 // (2 * ClimberSettings(**changes).pairs(40) + 1)
    climber = climb(cone, np.full(40, 20.0), lambda climber: climber.generations == generations, shape_rate=0, **changes)
    return {"error": -climber.best_value, "radius": climber.radius}


ends = pd.DataFrame(
    {
        "22 pairs": error_after_9000(),
        "2 pairs": error_after_9000(pairs_per_variable=0.0),
        "2 pairs, no retreat": error_after_9000(pairs_per_variable=0.0, retreat=0.0),
    }
).T
(axes,) = plotting.panels(1, (7, 2.6))
ends.plot.barh(ax=axes, logx=True)
plotting.label(axes, "after 9,000 evaluations", "", legend=True)
assert ends.error["2 pairs"] > 1 and ends.error.drop("2 pairs").max() < 0.1

# %% [markdown]
# The retreat is to blame. With two pairs a step is small, so three generations often pass without a new best point. Each retreat then takes a tenth off the radius,
# which can grow back by less than 1% per generation. Without the retreat, two pairs work. Settings are tuned together: change one a long way, and another may have to follow.
