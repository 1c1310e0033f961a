# %% [markdown]
# # Solutions to 01 · The benchmark
#
# The exercises are at the end of [notebook 01](../01_gmpb.ipynb#Exercises).

# %%
import numpy as np

from neuropso import GMPB, Peaks, plotting
from neuropso.drawings.benchmark import legend_below

plotting.style()

# %% [markdown]
# ## 1. How often does the optimum jump?
#
# *Over the 30 environments of `GMPB([2])`, how often does the optimum jump to another peak? How much would you lose by
# tracking the first tallest peak perfectly, and no other?*
#
# The peaks keep their order from one environment to the next, so a jump is a change in the `argmax` of the heights.

# %%
jumps, losses = [], []
for seed in range(15):
    heights = np.array([landscape.sub_functions[0].peaks.heights for landscape in GMPB([2], seed=seed)])
    winners = heights.argmax(axis=1)
    jumps.extend(winners[1:] != winners[:-1])
    losses.extend(heights.max(axis=1) - heights[:, winners[0]])

print(f"the optimum jumps at {np.mean(jumps):.0%} of the changes")
print(f"the first tallest peak is on average {np.mean(losses):.0f} below the optimum")
assert 0.4 < np.mean(jumps) < 0.8, "The optimum no longer jumps at roughly every other change."
assert np.mean(losses) > 10, "Tracking only one peak no longer loses much."


# %% [markdown]
# Jumps are no rare accident. Five to fifteen heights share a range of 40, so the best two are usually closer together
# than one random step of a height, whose severity is 5 to 9. An algorithm that tracks only one peak loses a large part
# of that range, however well it climbs.
#
# ## 2. Ripples at two scales
#
# *Draw `ripple` on $[-0.1, 0.1]$ and on $[-10, 10]$. Find four $\eta$, none of them 0, for which the two pictures are
# exactly alike but for the numbers on their axes.*
#
# The pictures are alike if $T(100\,y) = 100\,T(y)$. Multiplying $y$ by 100 adds $\ln 100$ to $\ln|y|$, and so adds
# $\eta \ln 100$ to the argument of each sine. A sine is unchanged if that is a multiple of $2\pi$. So it is enough that
# every $\eta$ is a whole multiple of $2\pi / \ln 100$.
#
# The package's class `Peaks` computes the notebook's `formula`. A lone peak of height 0 and width 1 has the value
# $-|T(y)|$, so we draw that. We divide each curve by the `edge` of its interval, to give both the same size.

# %%
def scaled_cut(eta, edge):
    peak = Peaks(centers=[[0]], heights=[0], widths=[[1]], rotations=[[[1]]], tau=[0.3], eta=[eta])
    return peak(edge * y[:, None]) / edge


y = np.linspace(-1, 1, 1001)
choices = {
    "η = 9, 4, −7, 13": np.array([9, 4, -7, 13]),
    "η = (7, 3, −5, 10) · 2π / ln 100": np.array([7, 3, -5, 10]) * 2 * np.pi / np.log(100),
}
alike = []
for axes, (title, eta) in zip(plotting.panels(2, (4.6, 3.4), sharey=True), choices.items()):
    axes.plot(y, scaled_cut(eta, 10), label="edge = 10")
    axes.plot(y, scaled_cut(eta, 0.1), "--", label="edge = 0.1")
    plotting.label(axes, "$y$ / edge", "$-|T(y)|$ / edge", title)
    alike.append(np.allclose(scaled_cut(eta, 10), scaled_cut(eta, 0.1)))
legend_below(axes)
assert alike == [False, True], "Only the special η should make the two curves coincide."

# %% [markdown]
# The panels show the ripples at two scales, which coincide exactly for the special $\eta$ on the right. On the left
# they differ in detail, but are equally rugged. Either way, a search that has come a hundred times closer to the top
# faces the same kind of ground as before.
#
# ## 3. Random search, whole and by groups
#
# *Score random search on the first environment of f1. Then cheat: from the same points, take the best values for each
# group separately, and put them together. Why does that help so much?*

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
points = np.random.default_rng(0).uniform(-50, 50, (benchmark.budget, benchmark.dimension))
whole_error = landscape.optimum - landscape(points).max()

assembled = np.empty(benchmark.dimension)
sizes, shortfalls = [], []
for variables, _, peaks in landscape.sub_functions:
    values = peaks(points[:, variables])
    assembled[variables] = points[values.argmax(), variables]
    sizes.append(len(variables))
    shortfalls.append(peaks.optimum - values.max())
assembled_error = landscape.optimum - landscape(assembled)

print(f"error of the best whole point: {whole_error:.0f}")
print(f"error of the assembled point:  {assembled_error:.0f}")

(axes,) = plotting.panels(1, (6, 3.2))
axes.plot(sizes, shortfalls, "o")
plotting.label(axes, "variables in the group", "tallest peak − best value")
assert assembled_error < whole_error / 2, "Assembling the groups no longer halves the error."

# %% [markdown]
# The figure shows how far random search ends below the optimum of each sub-function, which is further for larger
# groups.
#
# Cheating helps because a whole point is good only if it is lucky in every group at once. Taken apart, each group needs
# to be lucky just once, in any of the points. But $N$ random points in $d$ variables lie about $100 / N^{1/d}$ apart.
# That is tiny for $d = 1$, and over a third of a variable's range for $d = 10$. So guessing solves the smallest groups,
# and the large ones need a real search.
#
# We cheated twice: we knew the groups, and we saw each sub-function's value. [Notebook 02](../02_dg2.ipynb) finds the
# groups for itself, and [notebook 04](../04_cbcc.ipynb) manages with the value of the whole function alone.
#
# Back to [notebook 01](../01_gmpb.ipynb#Exercises).
