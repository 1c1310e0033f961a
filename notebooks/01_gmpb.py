# %% [markdown]
# # 01 · The benchmark: peaks that move
#
# **What does a problem that changes over time look like, and how do we score an algorithm on it?**
#
# To score an algorithm we must know the right answer, which for a real problem we rarely do. So the field tests on a
# *benchmark*: a made-up problem whose optimum is known to us and hidden from the algorithm.
#
# We start from the classic moving peaks. The *Generalized Moving Peaks Benchmark* (GMPB) makes them harder with three
# ingredients: rotation, irregularity and modularity. We add these one at a time, and end with the paper's 15 functions
# and its measure of error (Sections 4.1, 4.2 and 4.5). Everything here is maximized, and the numbered equations carry
# the paper's numbers.
#
# Cells that begin with `# Exported to` *are* the package: `make sync` copies them to the module that they name. The
# other cells demonstrate and check. Exported code has type annotations, which use these names:
#
# | Name | Meaning |
# |---|---|
# | `Floats`, `Ints`, `Flags` | NumPy arrays of floats, integers and booleans |
# | `Range` | A pair (low, high) |
# | `Generator` | NumPy's source of random numbers |
#
# The other names that we import are explained where they are first used.

# %%
# Exported to neuropso.method.gmpb
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import count

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.kernels.subfunctions import Family
from neuropso.core.landscape import Landscape
from neuropso.core.parts import checked_path, checked_sizes
from neuropso.core.settings import Assumed, Code, Paper, Range, Settings, choose, whole_number
from neuropso.method.details.rotations import random_frames, rotations

# %%
from functools import partial

import pandas as pd

from neuropso import plotting
from neuropso.drawings import benchmark as draw

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## Moving peaks (Equation 1)
#
# A *peak* is a hill. Peak $k$ has a centre $c_k$, a height $h_k$ and a width $w_k$. Its value at a point $x$ is $h_k$
# at the centre, and falls with the squared distance from there, which is a sum over the variables $j$. Where peaks
# overlap, the highest counts:
#
# $$f(x) = \max_k \frac{h_k}{1 + w_k \sum_j (x_j - c_{kj})^2} \tag{1}$$
#
# As everywhere in these notebooks, `x` holds one point per row.

# %%
def moving_peaks(x, centers, heights, widths):
    squared_distances = ((x[:, None] - centers) ** 2).sum(axis=2)  # [point, peak]
    return (heights / (1 + widths * squared_distances)).max(axis=1)


centers = np.array([[-30], [0], [30]])
heights = np.array([45, 65, 55])
widths = np.array([0.005, 0.2, 0.02])
draw.peaks_on_a_line(moving_peaks, centers, heights, widths)


# %% [markdown]
# The curve shows three peaks in one variable. Despite its name, a larger "width" makes a peak *narrower*.
#
# The optimum is the top of the tallest peak, so we know it without a search. An algorithm has a harder time. From most
# starting points, walking uphill leads to one of the two lower tops. Such a top is a *local optimum*.
#
# ## A change (Equations 2 to 4)
#
# The problem holds still for a while, which is called an *environment*, and then changes. The number of evaluations
# that an environment lasts is the *change frequency* (`budget` in the code).
#
# At a change, each height and each width takes a random step. The step is a standard normal number $\mathcal N(0,1)$
# times a *severity*, $S_h$ or $S_w$, which says how violent the changes are. Environments are numbered by $t$:
#
# $$h_k(t) = h_k(t-1) + S_h\,\mathcal N(0,1) \tag{2}$$
#
# $$w_k(t) = w_k(t-1) + S_w\,\mathcal N(0,1) \tag{3}$$
#
# Left alone, such steps would wander off without limit. So each quantity has a range, and is *reflected* at its ends,
# as a ball bounces off a wall.

# %%
# Exported to neuropso.method.gmpb
def reflect(values: Floats, limits: Range) -> tuple[Floats, Flags]:
    """Reflect values back into the limits. Also say which now travel the other way."""
    low, high = limits
    if low == high:
        return np.full_like(values, low), np.zeros(values.shape, bool)
    bounces, rest = np.divmod(values - low, high - low)
    turned = bounces % 2 == 1
    return np.where(turned, high - rest, low + rest), turned


def drift(values: Floats, severity: Floats, limits: Range, rng: Generator) -> Floats:
    """Equations 2 and 3, with one severity per row."""
    steps = (severity * rng.standard_normal(values.shape).T).T
    drifted, _ = reflect(values + steps, limits)
    return drifted


# %%
bounced, _ = reflect(np.array([72.0, 25.0, 50.0]), (30, 70))
assert bounced.tolist() == [68, 35, 50], "The reflected values are no longer those of the text."
print("in the range 30 to 70, the values 72, 25 and 50 become", bounced)


# %% [markdown]
# A height of 72 is 2 above the upper limit, so it ends 2 below that limit. A value inside the range is left alone.
#
# A centre moves by a fixed distance $S$, the *shift severity* (`shift`), in a random direction. To get a direction,
# draw a vector $\varepsilon$ of standard normal numbers and divide it by its length:
#
# $$c_k(t) = c_k(t-1) + S\,\frac{\varepsilon}{\lVert\varepsilon\rVert} \tag{4}$$

# %%
# Exported to neuropso.method.gmpb
def directions(shape: tuple[int, ...], rng: Generator) -> Floats:
    """One uniformly random unit vector per row."""
    vectors = rng.standard_normal(shape)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


# %% [markdown]
# That is all we need to watch four peaks change, with $S_h = 7$ and $S = 3$. We keep their widths fixed.

# %%
centers = np.array([[-25.0, 25.0], [20.0, 20.0], [-20.0, -20.0], [25.0, -25.0]])
heights = np.array([60.0, 55.0, 45.0, 35.0])
tallest = []
panels = plotting.panels(3, (3.6, 3.6))
for t, axes in enumerate(panels):
    landscape = partial(moving_peaks, centers=centers, heights=heights, widths=0.01)
    draw.peak_map(axes, landscape, centers, f"environment {t}", scale=(0, 75), bar=t == 2)
    tallest.append(heights.argmax())
    heights = drift(heights, np.full(4, 7.0), (30, 70), rng)
    centers = centers + 3 * directions(centers.shape, rng)
draw.legend_below(panels[0])
assert len(set(tallest)) > 1, "The same peak is now the tallest in all three environments."


# %% [markdown]
# The panels show four peaks, labelled with their heights, in three environments. Each peak moves only a little, but the
# optimum *jumps* when another peak grows taller. An algorithm therefore has to track every peak, and not only the best.
#
# ## Ingredient 1: rotation
#
# Those peaks are too kind. On a round peak, the best $x_1$ is the same whatever $x_2$ is, so you can climb it one
# variable at a time.
#
# GMPB's peak is a cone with its own axes, and a width $w_j$ along each. A *rotation matrix* $R$ turns those axes away
# from the coordinate axes. From here on we call a point $z$, because it will later be only some of the variables of
# $x$. To find its value, express the point in the peak's own axes as $y$, stretch each coordinate by its width, and
# subtract the resulting length from the height:
#
# $$y = R\,(z - c), \qquad \text{value} = h - \sqrt{\textstyle\sum_j (w_j\,y_j)^2}$$
#
# Let us climb such a cone one variable at a time, before and after rotating it. Each move goes to the highest point
# along its line.

# %%
def cone(z, R):
    """Height 50, centre 0, and widths 1 and 4."""
    return 50 - np.linalg.norm([1, 4] * (z @ R.T), axis=1)


def one_at_a_time(function, start, moves):
    path = [start]
    for move in range(moves):
        points = np.tile(path[-1], (1001, 1))
        points[:, move % 2] = np.linspace(-50, 50, 1001)
        path.append(points[function(points).argmax()])
    return np.array(path)


turn = np.array([[0.8, -0.6], [0.6, 0.8]])
for axes, title, R in zip(plotting.panels(2, (4.4, 3.7)), ["not rotated", "rotated"], [np.eye(2), turn]):
    path = one_at_a_time(partial(cone, R=R), start=np.array([-10.0, 35.0]), moves=6)
    draw.climb(axes, partial(cone, R=R), path, title)
    assert np.allclose(path[-1], 0) == (title == "not rotated"), "Only the unrotated climb should reach the top."
draw.legend_below(axes)

# %% [markdown]
# The two paths show that moving one variable at a time reaches the top of an unrotated cone in two moves, but zigzags
# along the ridge of a rotated one. Six moves are not enough there, because the best $x_1$ depends on $x_2$. Rotation
# makes the variables *interact*.
#
# ### Rotations that change
#
# The rotation changes with the environment too. Each peak has a fixed random rotation $R_0$, its *frame*, and an angle
# $\theta$ that takes random steps as its height does:
#
# $$R = R_0\,G(\theta)$$
#
# With two variables, $G(\theta)$ is the ordinary turn of the plane by $\theta$. With more, every pair of variables
# spans a plane, and $G$ turns each of those planes by $\theta$, in a random order. We import two functions for this.
# `random_frames` draws a random $R_0$ for each peak, and `rotations` takes those frames and the angles, and returns
# each peak's $R$.

# %%
panels = plotting.panels(3, (3.4, 3.2))
for axes, degrees in zip(panels, (0, 30, 90)):
    (R,) = rotations(np.eye(2)[None], np.radians([degrees]), rng)
    plotting.surface(axes, partial(cone, R=R), f"θ = {degrees}°", heights=(-90, 60), bar=axes is panels[-1])


# %% [markdown]
# The panels show the cone's ridge swinging round as $\theta$ grows. So after a change, the direction that was easy to
# walk along may be steep.
#
# ## Ingredient 2: irregularity
#
# A cone is still smooth. GMPB roughens it by passing each coordinate $y$ through a function $T$, which multiplies it by
# a factor that swings above and below 1:
#
# $$T(y) = y\,\exp\!\big(\tau\,(\sin(a \ln|y|) + \sin(b \ln|y|))\big), \qquad T(0) = 0$$
#
# The number $\tau$ sets the size of the ripples, and $\tau = 0$ turns them off. Four numbers $\eta$ set their
# frequencies. We take $(a, b) = (\eta_1, \eta_2)$ for $y > 0$ and $(\eta_3, \eta_4)$ for $y < 0$, so the two sides of a
# peak differ. Every peak $k$ has its own parameters, and as before the highest counts:
#
# $$f(z) = \max_k \; h_k - \sqrt{\textstyle\sum_j \big(w_{kj}\,T(y_j)\big)^2}, \qquad y = R_k\,(z - c_k)$$

# %%
def ripple(y, tau, eta):
    log = np.log(np.abs(y), where=y != 0, out=np.zeros_like(y))
    a, b = np.where(y > 0, eta[0], eta[2]), np.where(y > 0, eta[1], eta[3])
    return y * np.exp(tau * (np.sin(a * log) + np.sin(b * log)))


def formula(z, centers, heights, widths, rotations, tau, eta):
    peaks = zip(centers, heights, widths, rotations, tau, eta)
    cones = [h - np.linalg.norm(w * ripple((z - c) @ R.T, t, e), axis=1) for c, h, w, R, t, e in peaks]
    return np.max(cones, axis=0)


# %% [markdown]
# Here is the rotated cone again, with ripples.

# %%
eta = [9, 4, -7, 13]
rugged = partial(formula, centers=[0], heights=[50], widths=[[1, 4]], rotations=[turn], tau=[0.3], eta=[eta])
draw.ripples(rugged, partial(ripple, eta=eta), tau=0.3)


# %% [markdown]
# The figure shows the rippled cone from above, beside a cut through a peak of width 1 along one of its own axes. The
# top is where it was, but the slopes are covered with local optima. The ripples depend on $\ln|y|$, so they get finer
# as $y$ gets smaller, and go on all the way to the top.
#
# That completes the definition of a peak. The package computes the same values with faster code, and we will check it
# against `formula` below.
#
# If you compare with another library, note that our $w$ is inside the square. Some libraries put it outside. The paper
# does not give the formula, and we kept this form because only it gives errors of the size that the paper reports. It
# is one of our [calibrated choices](../docs/reproduction.md#departures-assumptions-and-calibrated-choices).
#
# ## Correlated movement (Equations 5 and 6)
#
# The paper's network tries to predict where a peak goes next. That is hopeless if every move is random, so one
# experiment gives the peaks momentum. Equation 4 is replaced by
#
# $$c_k(t) = c_k(t-1) + S_k(t) \tag{5}$$
#
# The move $S_k(t)$ is a mixture of a random vector $\varepsilon$ and the last move, rescaled to the length $S$. The
# *correlation* $\lambda$, between 0 and 1, is the share of the last move:
#
# $$S_k(t) = S\,\frac{(1-\lambda)\,\varepsilon + \lambda\,S_k(t-1)}{\lVert(1-\lambda)\,\varepsilon + \lambda\,S_k(t-1)\rVert} \tag{6}$$
#
# We give $\varepsilon$ the length $S$ before mixing, so that $\lambda = 0.5$ weighs both alike. In one dimension the
# two can then cancel, and in that case the centre takes the random step. The code works with the *heading*
# $S_k(t) / S$, which has length 1.

# %%
# Exported to neuropso.method.gmpb
def next_heading(heading: Floats, correlation: float, rng: Generator) -> Floats:
    """Equation 6, divided by the shift severity."""
    fresh = directions(heading.shape, rng)
    mixed = (1 - correlation) * fresh + correlation * heading
    length = np.linalg.norm(mixed, axis=1, keepdims=True)
    return np.divide(mixed, length, out=fresh, where=length > 1e-12)  # opposite vectors can cancel


# %%
paths = {}
for correlation in (0, 0.5, 1):
    headings = [directions((4, 2), rng)]
    for _ in range(19):
        headings.append(next_heading(headings[-1], correlation, rng))
    assert np.allclose(np.linalg.norm(headings, axis=2), 1), "A heading should have length 1."
    paths[f"λ = {correlation}"] = 2 * np.cumsum([np.zeros((4, 2)), *headings], axis=0)
draw.trails(paths, "a centre after 20 moves of length 2 from the origin")

# %% [markdown]
# The panels show the paths of four centres for three values of the correlation. With $\lambda = 0$ the centres stagger
# about near their start. With $\lambda = 0.5$ they meander, and with $\lambda = 1$ they go straight, so that the last
# move gives away the next. The paper's default is $\lambda = 0$. Keep that in mind when we come to the network.
#
# A *movement* is a function that gives the centres in one environment after another. It pauses at `yield` until the
# next environment is asked for. `wander` is the paper's movement, with one addition of ours: a heading turns round when
# its centre is reflected at a bound. From its `setting` it reads $\lambda$ (`correlation`) and the bounds (`center`).

# %%
# Exported to neuropso.method.gmpb
Movement = Callable[..., Iterator[Floats]]


def wander(centers: Floats, shift: Floats, setting: "Setting", rng: Generator) -> Iterator[Floats]:
    """Equation 5. `shift` is a column, with each peak's S."""
    heading = directions(centers.shape, rng)
    while True:
        yield centers
        heading = next_heading(heading, setting.correlation, rng)
        centers, bounced = reflect(centers + shift * heading, setting.center)
        heading = np.where(bounced, -heading, heading)


# %% [markdown]
# ### Two movements that can be predicted
#
# [Notebook 10](10_prediction.ipynb) tests the network on two movements that the paper does not have. A `line` is
# Equation 6 with $\lambda = 1$. A `circle` lies in a random plane, spanned by perpendicular unit vectors $u$ and $v$.
# Each change turns the centre by an angle $\alpha$ about the middle $m$, and the radius $r$ makes that move $S$ long:
#
# $$c(t) = m + r\,(u \cos t\alpha + v \sin t\alpha), \qquad r = \frac{S}{2 \sin(\alpha / 2)}$$
#
# One lap takes 20 changes, or fewer if so large a circle would not fit within the bounds.

# %%
# Exported to neuropso.method.gmpb
def line(centers: Floats, shift: Floats, setting: "Setting", rng: Generator) -> Iterator[Floats]:
    return wander(centers, shift, replace(setting, correlation=1), rng)


def circle(centers: Floats, shift: Floats, setting: "Setting", rng: Generator) -> Iterator[Floats]:
    k, d = centers.shape
    low, high = setting.center
    lap = 20 if d > 1 else 2  # changes; one variable can only go to and fro
    least = 2 * np.arcsin(shift / np.maximum(shift, high - low))  # a smaller α would not fit in the bounds
    alpha = np.maximum(2 * np.pi / lap, least)
    r = shift / (2 * np.sin(alpha / 2))
    m = centers.clip(low + r, high - r)
    frames = random_frames(k, d, rng)
    u, v = frames[:, 0], frames[:, -1]
    for t in count():
        yield m + r * (u * np.cos(t * alpha) + v * np.sin(t * alpha))


MOVEMENTS: dict[str, Movement] = {"wander": wander, "line": line, "circle": circle}

# %% [markdown]
# ## Ingredient 3: modularity
#
# A large real problem is often made of parts that have little to do with each other, like the factories of one firm.
# GMPB imitates that. Its $D$ variables are dealt at random into *groups*. Group $i$ has $d_i$ variables and its own
# peaks, which make the *sub-function* $f_i$. The whole function is the sum of the sub-functions. Each counts by its
# share of the variables, $d_i / D$, times a random weight $\omega_i$:
#
# $$F(x) = \sum_i \frac{\omega_i\,d_i}{D}\; f_i\big(x[\text{variables}_i]\big)$$
#
# Each term can be maximized by itself, so the optimum is $\sum_i (\omega_i d_i / D) \max_k h_{ik}$. The smallest
# example has two groups of one variable. We give one three peaks and the other two, use the round peaks of Equation 1,
# and set both $\omega_i$ to 1.

# %%
f_1 = partial(moving_peaks, centers=np.array([[-30], [0], [30]]), heights=np.array([45, 65, 55]), widths=0.02)
f_2 = partial(moving_peaks, centers=np.array([[-20], [25]]), heights=np.array([60, 40]), widths=0.02)
draw.modular(f_1, f_2, lambda x: f_1(x[:, :1]) / 2 + f_2(x[:, 1:]) / 2, "$F = f_1/2 + f_2/2$")

# %% [markdown]
# The figure shows that sub-functions with three peaks and with two make a function with six, since every combination is
# a peak of $F$. The counts *multiply*. Whoever knows the groups has only $3 + 2$ peaks to track, and that is the reason
# for [notebook 02](02_dg2.ipynb).
#
# The paper's Table 1 gives the group sizes of its 15 functions. A *separable* variable is a group of one. As printed,
# the sizes of f3 and f8 fall short of their dimension, and we add groups of five to fill them.

# %%
# Exported to neuropso.method.gmpb
FUNCTIONS = {
    "f1": [2, 3, 5, 6, 6, 8, 10] + [1] * 10,
    "f2": [2, 3, 5, 5] + [1] * 35,
    "f3": [2, 2, 3, 5, 5, 5, 5, 5, 8, 10],
    "f4": [1] * 50,
    "f5": [50],
    "f6": [2, 2, 3, 5, 5, 6, 6, 8, 8, 10, 10, 15] + [1] * 20,
    "f7": [2, 2, 3, 3, 5, 5, 10] + [1] * 70,
    "f8": [2, 2, 2, 2, 3, 3, 5, 5, 5, 5, 5, 5, 8, 8, 10, 10, 20],
    "f9": [1] * 100,
    "f10": [100],
    "f11": [2, 2, 3, 5, 5, 6, 6, 8, 8, 10, 10, 15, 20, 20, 30] + [1] * 50,
    "f12": [2, 3, 5, 10, 20, 30] + [1] * 130,
    "f13": [2, 2, 2, 3, 5, 5, 5, 5, 5, 8, 8, 10, 10, 10, 20, 20, 30, 50],
    "f14": [1] * 200,
    "f15": [200],
}

# %%
pd.set_option("display.max_colwidth", None)
pd.DataFrame(
    [(sum(sizes), ", ".join(str(d) for d in sizes if d > 1), sizes.count(1)) for sizes in FUNCTIONS.values()],
    index=list(FUNCTIONS),
    columns=["D", "nonseparable groups", "separable variables"],
)


# %% [markdown]
# There are five functions for each of $D$ = 50, 100 and 200. In each five, the fourth is fully separable, the fifth is
# one single group, and the first three lie between.
#
# ## The settings
#
# Every quantity above needs a range and a severity. The class `Setting` collects them, and most of its fields are
# ranges to draw from. For example, `height` says that a height starts anywhere between 30 and 70, and stays in that
# range. `height_severity` says that $S_h$ is drawn between 5 and 9, once for each sub-function. The range of the
# centres, `center`, also gives the bounds of every variable.
#
# The paper states few of these numbers, so each field's type says where its value comes from:
#
# | Type | Source of the value |
# |---|---|
# | `Paper` | The paper states it |
# | `Code` | We read it in the public code of the benchmark's authors |
# | `Assumed` | No source gives it. The ranges of $\tau$ and $\eta$ were kept because they give errors like the paper's |
#
# The class has three parts. Its docstring, which `help(Setting)` prints, says what each field means. The fields then
# give the default values, and those after `KW_ONLY` must be passed by name. Last, `__post_init__` refuses impossible
# values, with the checks that it inherits from `Settings`. [The parameter table](../docs/parameters.md) has the same
# values.

# %%
# Exported to neuropso.method.gmpb
@dataclass(frozen=True)
class Setting(Settings):
    """How `GMPB` draws and changes its peaks. The defaults are the paper's default setting.

    Each (low, high) pair is a range to draw from. A severity is the standard deviation of a change, and is drawn
    once per sub-function.

    Parameters
    ----------
    evaluations_per_variable : int
        The change frequency (the evaluations of one environment), divided by the number of variables.
    correlation : float
        λ, from 0 to 1: the share of a peak's last move in its next.
    peaks : (int, int)
        Peaks per sub-function.
    weight : (float, float)
        ω, the weight of a sub-function.
    center : (float, float)
        The bounds of every variable, within which the centres stay.
    shift : (float, float)
        The shift severity: the length of a centre's move.
    height, height_severity, width, width_severity : (float, float)
        A peak's height, and its width along each of its axes.
    angle, angle_severity : (float, float)
        θ, by which a peak is rotated.
    tau, tau_severity, eta, eta_severity : (float, float)
        The size τ and the frequencies η of a peak's ripples.
    movement : str or callable
        "wander" (the paper's, and the default), "line" or "circle". Only the first heeds `correlation`. Or
        ``function(centers, shift, setting, rng)``, which yields the centres of each environment, a row per peak.

    Examples
    --------
    >>> from neuropso import GMPB, Setting
    >>> def rightwards(centers, shift, setting, rng):
    ...     while True:
    ...         yield centers
    ...         centers = centers + shift * [1, 0]
    >>> setting = Setting(peaks=(1, 1), shift=(2, 2), movement=rightwards)
    >>> first, second = GMPB([2], setting, environments=2)
    >>> (second.optimum_x - first.optimum_x).round(6)
    array([2., 0.])
    """

    evaluations_per_variable: Paper[int] = 500  # change frequency, divided by D
    correlation: Paper[float] = 0.0  # λ in equation 6
    peaks: Assumed[tuple[int, int]] = (5, 15)  # peaks per sub-function
    weight: Code[Range] = (0.5, 3.0)  # ω, the weight of a sub-function
    center: Code[Range] = (-50.0, 50.0)  # bounds of the variables and of the centres
    shift: Code[Range] = (1.0, 3.0)  # shift severity, the length of a centre's move
    height: Code[Range] = (30.0, 70.0)  # range of h
    height_severity: Code[Range] = (5.0, 9.0)  # deviation of a change in h
    width: Code[Range] = (1.0, 12.0)  # range of w
    width_severity: Code[Range] = (0.5, 1.5)  # deviation of a change in w
    angle: Code[Range] = (-np.pi, np.pi)  # range of θ
    angle_severity: Code[Range] = (np.pi / 12, np.pi / 6)  # deviation of a change in θ
    tau: Assumed[Range] = (-0.5, 0.5)  # range of τ
    tau_severity: Assumed[Range] = (0.05, 0.15)  # deviation of a change in τ
    eta: Assumed[Range] = (-20.0, 20.0)  # range of η₁ to η₄
    eta_severity: Code[Range] = (1.0, 3.0)  # deviation of a change in η
    _: KW_ONLY
    movement: Paper[str | Movement] = wander  # wander, our line or circle, or a function

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("movement", MOVEMENTS)
        self.require("correlation", 0, 1)
        self.require("tau", -10, 10)
        for name in ("weight", "shift", "width"):
            self.require(name, 0)


# %% [markdown]
# The paper's experiments use six settings. Each differs from the default in one field.

# %%
# Exported to neuropso.method.gmpb
SETTINGS = {
    "default": Setting(),  # the paper's Tables 2–4
    "peaks-1-5": Setting(peaks=(1, 5)),  # Tables 5 and 6
    "peaks-1-10": Setting(peaks=(1, 10)),  # Tables 5 and 6
    "fast-change": Setting(evaluations_per_variable=200),  # Tables 7 and 8
    "strong-shift": Setting(shift=(3.0, 5.0)),  # Tables 9 and 10
    "correlated": Setting(correlation=0.5),  # Tables 11 and 12
}

# %% [markdown]
# ## From one environment to the next
#
# We now have every rule of the benchmark. What remains is to draw the peaks once, and then to change them again and
# again. The function that does this, `evolve`, is the densest in the notebook, so we first do its work by hand, for the
# heights alone.
#
# ### A worked example
#
# The function f14 has 200 sub-functions, and a Python loop over them would be slow. So all sub-functions with the same
# number of variables are handled together, as one *family*. Their peaks are stacked in one array, with **one row per
# peak**.
#
# Take a family of two sub-functions. The first has two peaks and $S_h = 5$, and the second has three peaks and
# $S_h = 9$. A severity belongs to a sub-function, so `np.repeat` copies it to the row of each of that sub-function's
# peaks. One call of `drift` then changes all five heights by Equation 2.

# %%
counts = np.array([2, 3])  # peaks in each sub-function
severity = np.repeat([5.0, 9.0], counts)  # one per peak
by_hand = pd.DataFrame({"sub-function": np.repeat([0, 1], counts), "height severity": severity})

example_rng = np.random.default_rng(0)
heights = example_rng.uniform(30, 70, counts.sum())
for t in range(3):
    by_hand[f"height in environment {t}"] = heights.round(1)
    heights = drift(heights, severity, (30, 70), example_rng)
by_hand.rename_axis("peak")


# %% [markdown]
# The first two columns are fixed for the whole run. Each further column is one environment, made from the column before
# it.
#
# ### The same for every quantity
#
# Four more quantities change by the same rule as the heights. They differ only in their ranges, and in how many numbers
# a peak has. For a family with $k$ peaks in all, and $d$ variables in each sub-function, the arrays have these shapes:
#
# | Name | Each peak has | Shape of the array |
# |---|---|---|
# | `height` | one height $h$ | $k$ |
# | `width` | a width $w$ along each of its axes | $k \times d$ |
# | `angle` | one angle $\theta$ | $k$ |
# | `tau` | one size of the ripples, $\tau$ | $k$ |
# | `eta` | four frequencies $\eta$ | $k \times 4$ |
#
# `evolve` does not write our example out five times. It keeps dictionaries with these five names as their keys:
# `severity` for the severities, `limits` for the ranges, and `now` for the current values. So `now["height"]` is our
# `heights`, and `severity["height"]` is our `severity`. Only the centres follow another rule, which is the movement.
#
# `evolve` has four steps, which are numbered in its comments.
#
# 1. Draw what belongs to each sub-function: its weight, its number of peaks and its severities.
# 2. Draw what belongs to each peak: the five quantities, its centre and its frame.
# 3. Take the centres from the movement, and hand out one environment as a `Family`, which is a named tuple of the
#    arrays.
# 4. Let the five quantities `drift`, and go back to step 3.
#
# A user may supply the movement. So `checked_path` passes its centres on unchanged, but raises a clear error if they
# have the wrong shape or are not finite.

# %%
# Exported to neuropso.method.gmpb
def evolve(variables: Ints, dimension: int, setting: Setting, rng: Generator) -> Iterator[Family]:
    """Yield a family of sub-functions in one environment after another.

    `variables` has a row for each sub-function, which lists its variables. `dimension` is D.
    """
    # 1. What belongs to each sub-function.
    members, d = variables.shape
    weights = rng.uniform(*setting.weight, members) * d / dimension
    counts = np.asarray(rng.integers(setting.peaks[0], setting.peaks[1] + 1, members))
    k = int(counts.sum())
    shapes = {"height": (k,), "width": (k, d), "angle": (k,), "tau": (k,), "eta": (k, 4)}

    def per_peak(name: str) -> Floats:
        """Draw a number for each sub-function from the range of this name, and copy it to each of its peaks."""
        low, high = getattr(setting, name)
        return np.repeat(rng.uniform(low, high, members), counts)

    shift = per_peak("shift")
    severity = {name: per_peak(f"{name}_severity") for name in shapes}

    # 2. What belongs to each peak.
    limits: dict[str, Range] = {name: getattr(setting, name) for name in shapes}
    now: dict[str, Floats] = {name: rng.uniform(*limits[name], shapes[name]) for name in shapes}
    start: Floats = rng.uniform(*setting.center, (k, d))
    frames = random_frames(k, d, rng)

    movement = MOVEMENTS[setting.movement] if isinstance(setting.movement, str) else setting.movement
    for centers in checked_path(movement(start, shift[:, None], setting, rng), start):
        # 3. One environment. If a user's movement has left the bounds, those coordinates are reflected.
        folded, _ = reflect(centers, setting.center)
        centers = np.where(centers == centers.clip(*setting.center), centers, folded)
        turned = rotations(frames, now["angle"], rng)
        yield Family(
            variables, weights, counts, centers, now["height"], now["width"], turned, now["tau"], now["eta"]
        )

        # 4. The change.
        now = {name: drift(now[name], severity[name], limits[name], rng) for name in shapes}


# %% [markdown]
# Let us follow a family with just one sub-function, which has the variables 0 and 1 and three peaks. Each call of
# `next` gives one environment.

# %%
life = evolve(np.array([[0, 1]]), 2, Setting(peaks=(3, 3)), np.random.default_rng(0))
families = [next(life) for _ in range(30)]
heights = np.array([family.heights for family in families])  # [environment, peak]
assert heights.min() >= 30 and heights.max() <= 70, "A height has left the range from 30 to 70."
assert np.count_nonzero(np.diff(heights.argmax(axis=1))) >= 5, "The optimum now seldom changes peak."
draw.heights_in_time(heights)


# %% [markdown]
# The lines show the heights of three peaks over 30 environments. They stay between 30 and 70, and the optimum passes
# from one peak to another again and again.
#
# ## The whole benchmark
#
# A user either names a function of Table 1, or gives a list of group sizes to make their own. `group_sizes` turns both
# into a list of sizes. It relies on two imported checks: `choose` looks a name up whatever its case, and
# `checked_sizes` refuses sizes that are not positive whole numbers or are too large.
#
# `function_name` also prevents a mix-up. The package has a second benchmark, from the CEC competition on dynamic
# optimization, whose problems are called F1 to F12 in the literature and `cec1` to `cec12` here.

# %%
# Exported to neuropso.method.gmpb
def function_name(function: str | int) -> str:
    """`f1` for "f1", "1" or 1. "F1" gets a warning, since the CEC competition has another problem of that name."""
    if str(function).lower().startswith("cec"):
        raise ValueError(f"{function} is no function of the paper's; use Competition, or the profile `competition`")
    name = choose(f"f{function}" if str(function).isdigit() else function, FUNCTIONS, "function")
    if function == name.upper() and int(name[1:]) <= 12:
        advice = f"Write {name} for that, or cec{name[1:]} for the competition's instance"
        warnings.warn(f"{function} is taken for the paper's function. {advice}", stacklevel=2)
    return name


def group_sizes(function: str | int | Sequence[int]) -> list[int]:
    return FUNCTIONS[function_name(str(function))] if np.ndim(function) == 0 else checked_sizes(function)


# %% [markdown]
# The class `GMPB` joins everything together. When it is made, it deals the variables into groups. When you loop over
# it, it starts one `evolve` for each group size, and wraps their families in one `Landscape` per environment. A
# `Landscape` is the function $F$, ready to call.
#
# The random numbers depend only on the function and the `seed`. So every algorithm meets the same landscapes, and so
# does a second loop.

# %%
# Exported to neuropso.method.gmpb
class GMPB:
    """The Generalized Moving Peaks Benchmark. Iterating yields one landscape per environment.

    A landscape is to be maximized. It takes a point or rows of points, and has `optimum`, `optimum_x` and
    `sub_functions`. Notebook 01 explains it.

    Parameters
    ----------
    function : str, int or list of int
        "f1" to "f15" of the paper's Table 1, or the sizes of the groups, each at most 1,000.
    setting : str or Setting
        "default", "peaks-1-5", "peaks-1-10", "fast-change", "strong-shift", "correlated", or your own.
    seed : int
        The same function, setting and seed give the same landscapes.
    environments : int
        How many landscapes there are.

    Attributes
    ----------
    bounds : ndarray
        A (low, high) row per variable.
    budget : int
        The change frequency: the evaluations of one environment.
    dimension : int
        The number of variables.
    groups : list of ndarray
        The true groups of variables.

    Examples
    --------
    >>> from neuropso import GMPB
    >>> benchmark = GMPB([2, 3, 1], seed=0, environments=2)
    >>> benchmark
    GMPB(6 variables in 3 groups, 2 environments of 3000 evaluations, seed 0)
    >>> [bool(abs(landscape(landscape.optimum_x) - landscape.optimum) < 1e-9) for landscape in benchmark]
    [True, True]
    """

    def __init__(
        self,
        function: str | int | Sequence[int],
        setting: str | Setting = "default",
        seed: int = 0,
        environments: int = 30,
    ) -> None:
        sizes = group_sizes(function)
        if not isinstance(setting, Setting):
            setting = SETTINGS[choose(setting, SETTINGS, "setting")]
        self.setting = setting
        self.seed = whole_number(seed, "seed", least=0)
        self.environments = whole_number(environments, "environments")
        self.dimension = sum(sizes)
        self.bounds = np.tile(self.setting.center, (self.dimension, 1))
        self.budget = self.setting.evaluations_per_variable * self.dimension
        dealt = np.random.default_rng([self.seed, *sizes, 1]).permutation(self.dimension)
        self.groups = [np.sort(group) for group in np.split(dealt, np.cumsum(sizes)[:-1])]

    def __iter__(self) -> Iterator[Landscape]:
        sizes = [len(group) for group in self.groups]
        rng = np.random.default_rng([self.seed, *sizes, 2])
        families = []
        for d in sorted(set(sizes)):
            variables = np.array([group for group in self.groups if len(group) == d])
            families.append(evolve(variables, self.dimension, self.setting, rng))
        for _ in range(self.environments):
            yield Landscape([next(family) for family in families], groups=self.groups)

    def __len__(self) -> int:
        return self.environments

    def __repr__(self) -> str:
        shape = f"{self.dimension} variables in {len(self.groups)} groups"
        length = f"{self.environments} environments of {self.budget} evaluations"
        return f"GMPB({shape}, {length}, seed {self.seed})"


# %% [markdown]
# Let us check f1 against this notebook's formulas. Its value must be the weighted sum of its sub-functions, and its
# optimum must be reached at `optimum_x`. For each group, `landscape.sub_functions` gives its `variables`, its `weight`
# and its `peaks`, which hold the arrays `centers`, `heights` and so on.

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
points = rng.uniform(-50, 50, (1000, 50))
by_parts = sum(
    weight * formula(points[:, variables], p.centers, p.heights, p.widths, p.rotations, p.tau, p.eta)
    for variables, weight, p in landscape.sub_functions
)
assert np.allclose(landscape(points), by_parts), "The package's values differ from this notebook's formula."
assert by_parts.max() < landscape.optimum, "A random point has beaten the optimum."
assert np.isclose(landscape(landscape.optimum_x), landscape.optimum), "The optimum is not reached at optimum_x."

counts = [len(peaks.heights) for _, _, peaks in landscape.sub_functions]
print(benchmark)
print(f"{sum(counts)} peaks in the sub-functions, and {np.prod(counts, dtype=float):.0e} combinations of them")
print(f"optimum {landscape.optimum:.0f}, best of {len(points)} random points {by_parts.max():.0f}")

# %% [markdown]
# No algorithm could visit all those combinations, and guessing gets nowhere near the optimum. The attributes `optimum`,
# `optimum_x` and `sub_functions` are for us, who score and explain. An algorithm only ever calls the landscape.
#
# Here is a benchmark with all the ingredients, small enough to draw.

# %%
small = list(GMPB([2], Setting(peaks=(5, 5), tau=(-0.2, 0.2), weight=(1, 1)), seed=3, environments=8))
draw.film(small)

# %% [markdown]
# The animation shows one sub-function of two variables, rotated and rippled, through eight environments. The peaks stay
# in their neighbourhoods while their shapes turn and stretch. The star is the optimum.
#
# ## Two measures of error
#
# At any moment, the *current error* is the optimum minus the best value evaluated since the last change. It can only
# fall until the next change. There are two usual ways to make one number of it.
#
# - The **best error before change** is the current error at the *end* of each environment, averaged over the
#   environments. It suits a user who acts once the search is over. This is the paper's measure, and it is what we mean
#   when we say only *error*.
# - The **offline error** averages the current error over *every* evaluation. It also rewards recovering quickly, and
#   suits a user who always acts on the best solution so far.
#
# The simplest algorithm shows both. *Random search* evaluates random points and keeps the best.

# %%
searched = GMPB([2], seed=0, environments=5)
values = [landscape(rng.uniform(-50, 50, (searched.budget, 2))) for landscape in searched]
optima = np.array([landscape.optimum for landscape in searched])
current = optima[:, None] - np.maximum.accumulate(values, axis=1)  # [environment, evaluation]
error = current[:, -1].mean()
offline_error = current.mean()
draw.two_errors(current, error, offline_error)
assert 0 < error < offline_error, "The offline error should be the larger of the two."

# %% [markdown]
# The curve shows the current error of random search, which each change throws back up and the search wears down again.
# The best error before change is the mean of the five dots. The offline error is the mean of the whole curve, so it is
# never the smaller of the two.
#
# ## What to take along
#
# - Peaks move little, but the optimum jumps between them. So track several peaks.
# - Within a group the variables interact, and the slopes are rugged. So search a group's variables together, and do not
#   trust the nearest top.
# - Between groups the function is a plain sum. So find the groups first.
#
# ## Exercises
#
# 1. Over the 30 environments of `GMPB([2])`, how often does the optimum jump to another peak? Use
#    `landscape.sub_functions[0].peaks.heights`, and several seeds. How much would you lose by tracking the first
#    tallest peak perfectly, and no other?
# 2. Draw `ripple` on $[-0.1, 0.1]$ and on $[-10, 10]$. Find four $\eta$, none of them 0, for which the two pictures are
#    exactly alike but for the numbers on their axes.
# 3. Score random search on the first environment of f1. Then cheat: from the same points, take the best values for each
#    group separately, and put them together. Why does that help so much?
#
# [Solutions](solutions/01_solutions.ipynb)
#
# Next: [02 · Which variables belong together?](02_dg2.ipynb)
