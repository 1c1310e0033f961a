# %% [markdown]
# # Solutions to Beyond 2 · A forecast
#
# [Back to the notebook](../../beyond/02_forecast.ipynb)
#
# ## 1. Speeding up
#
# Each move exceeds the last by as much as that exceeded the one before: $m_{t+1} - m_t = m_t - m_{t-1}$. So $a = 2$ and $b = -1$, which is the circle's rule with $\alpha = 0$.

# %%
import numpy as np
import pandas as pd

from neuropso.method.beyond.forecast import extended, next_place

places = np.cumsum(np.arange(6))[:, None] * np.array([0.6, 0.8])
assert np.allclose(next_place(places[:5]), places[5])
next_place(places[:5]).round(2)


# %% [markdown]
# It finds them, and the next move is 5 long.
#
# ## 2. Noisy places
#
# The circle has a radius of 20 and takes 20 changes per lap. Each place is off by the given share of a move, in the root mean square.

# %%
def believed(noise):
    rng = np.random.default_rng(0)
    angles = 2 * np.pi / 20 * np.arange(1000)
    path = 20 * np.c_[np.cos(angles), np.sin(angles)]
    move = np.linalg.norm(path[1] - path[0])
    trail, doubts = None, []
    for place in path + noise * move / np.sqrt(2) * rng.standard_normal(path.shape):
        trail = extended(trail, place)
        doubts.append(trail.doubt)
    return np.mean(np.array(doubts) < 0.55)


shares = pd.Series({noise: believed(noise) for noise in (0.01, 0.1, 0.2, 0.4)}, name="share believed")
assert shares[0.1] > 0.5 > shares[0.4]
shares.rename_axis("noise, in moves").round(2).to_frame().T

# %% [markdown]
# A tenth of a move is tolerated, and four tenths are not. A forecast adds up the errors of several places, so a climber must get well within a move of its top before its trail is of use.
