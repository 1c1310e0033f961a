# %% [markdown]
# # Practice 2 · Your own idea
#
# **I have an idea for improving Neuro-PSO. How do I find out whether it is any good?**
#
# We take one idea the whole way: write it, test it, see that it does what we meant, and compare it with the original. Then three more ideas go the same way, faster, and we tour the other places where an idea can plug in.
# No file of the package is edited. The algorithms and the benchmarks are reached only through names in [docs/api.md](../../docs/api.md), so the same code runs in a script of your own. (`plotting` only draws.)

# %%
from dataclasses import dataclass
from itertools import count
from types import SimpleNamespace

import numpy as np

import neuropso
from neuropso import plotting

plotting.style()

# %% [markdown]
# ## 1. The idea
#
# In [notebook 03](../03_swarms.ipynb) each particle is pulled towards its own *memory*, the best point it has visited, and towards a *leader*. The paper does not say how leaders are chosen. We follow the field's public code,
# where all particles have the same one: the best memory in the swarm. So one lucky find draws everyone at once, and the swarm may close in before it has seen anything better.
#
# Who may lead whom is called the swarm's *neighbourhood*, or *topology*. In a *ring*, which exercise 5 of notebook 03 tried on single swarms, the particles stand in a circle by their numbers, wherever they are in space. Each follows the best memory
# among itself and the two beside it. With $n$ particles, memories $p_j$ and the objective $f$, the leader of particle $i$ is
#
# $$g_i = \text{the } p_j \text{ with the highest } f(p_j), \quad j \in \{i - 1,\ i,\ i + 1\} \pmod n .$$
#
# Here are both neighbourhoods for ten particles. A line joins two particles that may lead each other.

# %%
circle = np.exp(2j * np.pi * np.arange(10) / 10)
for axes, (title, reach) in zip(plotting.panels(2, (3.2, 3.2)), [("our default: everyone", 5), ("a ring", 1)]):
    for apart in range(1, reach + 1):
        ends = np.array([circle, np.roll(circle, apart)])
        axes.plot(ends.real, ends.imag, color="#999999", linewidth=0.8)
    plotting.dots(axes, np.column_stack([circle.real, circle.imag]), size=330)
    for number, place in enumerate(circle):
        axes.text(place.real, place.imag, number, ha="center", va="center")
    axes.set(title=title, aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    axes.set_axis_off()


# %% [markdown]
# On the left, a find of particle 0 pulls on particle 5 at the next step. In the ring, the news has to pass through four others, and each passes it on only once it has a good memory of its own.
# Before running anything, we write down what we expect:
#
# - **The mechanism.** A ring closes in more slowly, so explorers take longer to become exploiters.
# - **The claim.** In a large, rugged group of variables that patience pays, and the error falls.
#
# The claim could well be false. A slower swarm also finds fewer peaks, and has less time to climb them before the next change.
#
# ## 2. The edit
#
# `NeuroPSO` takes the neighbourhood as a function. It gets a swarm, with a memory per particle in `best_x` and their values in `best_value`. It returns a leader per particle.

# %%
def ring(swarm):
    """Each particle follows the best memory among itself and its two neighbours."""
    n = len(swarm.best_value)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n  # [particle, 3]
    choice = swarm.best_value[neighbours].argmax(axis=1)
    leaders = neighbours[np.arange(n), choice]
    return swarm.best_x[leaders]


RING = neuropso.NeuroPSO(neighbourhood=ring)

# %% [markdown]
# That is the whole edit. A wrong ring would still run and still give numbers, so we test it on a case small enough to do by hand.
#
# Five particles have the values 3, 9, 1, 2 and 5. Particles 0, 1 and 2 can see the 9 of particle 1. Particles 3 and 4 cannot, and their best is the 5 of particle 4. If each memory is just its
# particle's number, the result names the leaders.

# %%
five = SimpleNamespace(best_value=np.array([3, 9, 1, 2, 5]), best_x=np.arange(5)[:, None])
print("leaders:", ring(five).ravel())
assert ring(five).ravel().tolist() == [1, 1, 1, 4, 4]


# %% [markdown]
# The swarm has two leaders, as we worked out.
#
# ## 3. Does it do what we meant?
#
# A *run* takes one algorithm through the environments of one benchmark. Its *error* is the optimum minus the best value found, averaged over environments. The seed fixes both the landscapes and the algorithm's
# random numbers.
#
# Our claim is about large groups, so the benchmark is one group of 20 variables. We use three environments where the paper has thirty, so that this page runs in seconds.

# %%
def one_large_group(seed):
    return neuropso.GMPB([20], seed=seed, environments=3)


# %% [markdown]
# Look at the mechanism before the score. Each explorer that converges on a new peak adds a swarm, so with a ring the number of swarms should grow more slowly.
# While we are still looking around and free to change our minds, we use seeds from 1000 up. Seeds 0–14 are kept for the verdict.
#
# A `Tracker` keeps a history that counts the swarms. With `walls="stop"` and `safeguards=False`, it searches exactly as in our reproduction of the paper.

# %%
def history_of(algorithm, seed):
    benchmark = one_large_group(seed)
    tracker = neuropso.Tracker(benchmark.bounds, algorithm, maximize=True, seed=seed, walls="stop", safeguards=False)
    for landscape in benchmark:
        tracker.solve(landscape, benchmark.budget, vectorized=True)
    return tracker.history


ENTRANTS = {"neuro-pso": neuropso.NeuroPSO(), "ring": RING}
LINES = {"neuro-pso": {"color": plotting.ALGORITHM_COLORS["neuro-pso"]}, "ring": {"color": "black", "linestyle": "--"}}

swarms = {name: [] for name in ENTRANTS}
for axes, seed in zip(plotting.panels(3, (3.4, 3.2), sharey=True), [1000, 1001, 1002]):
    for name, algorithm in ENTRANTS.items():
        history = history_of(algorithm, seed)
        swarms[name].append(history.swarms.mean())
        axes.plot(history.evaluations / 1000, history.swarms, label=name, **LINES[name])
    plotting.label(axes, "evaluations, thousands", "swarms", f"seed {seed}")
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert np.mean(swarms["ring"]) < 0.8 * np.mean(swarms["neuro-pso"])

# %% [markdown]
# With the ring there are fewer swarms. So the edit has taken effect, and in the way that we expected. Whether that is good is another question.
#
# ## 4. The paired comparison
#
# Some landscapes are much harder than others, and that can drown the difference between two algorithms. So we *pair* the runs: both algorithms get the same seed, and so the same landscapes,
# and we compare them seed by seed.
#
# We fix the plan before looking: this benchmark, seeds 0–14, and the error at the end of each environment. Then we run it once. `compare` takes the algorithms, of which the first is
# the *reference* and the others are *candidates*. It takes the benchmarks, by name or as functions of the seed. The runs are spread over all cores. (We turn off the progress bar, which would be saved with this page.)

# %% tags=["nbval-ignore-output"]
study = neuropso.compare({"neuro-pso": "neuro-pso", "ring": RING}, {"one large group": one_large_group}, seeds=range(15), progress=False)
study

# %% [markdown]
# The sentence in bold is the verdict. Three numbers lie behind it, which [Practice 3](03_statistics.ipynb) explains at more length.
#
# - The **ratio** of the mean errors, the candidate's over the reference's, is the size of the effect. Below 1, the idea is ahead.
# - Its **95% interval** says how well 15 seeds pin it down. We draw 15 pairs from ours, with replacement, take the ratio, and repeat that many times. The interval holds the middle 95% of those ratios. This is the *bootstrap*.
# - The **p-value** of Wilcoxon's signed-rank test is the chance of differences at least this one-sided, if neither algorithm were better. By custom we ask for less than 0.05.
#
# The last column is a second opinion. The *offline error* averages the gap to the optimum over every evaluation, and so rewards being good early. Where the two errors give
# different verdicts, `compare` says so. If speed is your claim, plan on `measure="offline_error"` from the start.
#
# The numbers are in the data frame `study.table`, and the runs in `study.runs`. Always look at the runs, too.

# %%
errors = study.runs.pivot(index="seed", columns="algorithm", values="error")
original, with_ring = errors["neuro-pso"], errors["ring"]
assert np.isclose(study.table.ratio.item(), with_ring.mean() / original.mean())

(axes,) = plotting.panels(1, (7.5, 3.5))
axes.vlines(errors.index, original, with_ring, color="#bbbbbb")
axes.plot(original, "o", color=plotting.ALGORITHM_COLORS["neuro-pso"], label="neuro-pso")
axes.plot(with_ring, "x", color="black", label="ring")
plotting.label(axes, "seed", "error (lower is better)", xticks=range(15), ylim=(0, None))
legend = axes.figure.legend(loc="outside right center")
assert 0 < (with_ring < original).sum() < 15 and original.max() > 3 * original.min()


# %% [markdown]
# Each grey line is one pair. The errors differ severalfold between seeds, and each algorithm wins some pairs. One run could have told us either story.
#
# A mechanism that works is one thing, and a lower error is another. Report all three numbers, whichever way they fall. "Cannot be told from" does not mean equal: the interval says how large a gain or a loss is still possible.
# If the interval and the test disagree, the evidence is borderline.
#
# Do not add seeds, or try variants on these seeds, until p drops below 0.05. Given enough tries, it will do so for a useless idea too. Go back to the seeds from 1000 up, and plan a new experiment.
#
# ## 5. A second idea: differential evolution as the step
#
# The ring changed whom a particle follows. We can also replace the move itself, and keep all that surrounds it: explorers, exploiters, sleep, and the network.
#
# *Differential evolution* has no velocities and no leader. For particle $i$ it draws three other memories $p_a$, $p_b$ and $p_c$, and forms the *mutant*
#
# $$m_i = p_a + F \, (p_b - p_c).$$
#
# The difference $p_b - p_c$ is long while the swarm is spread out, and shrinks as it gathers. The particle takes each coordinate from the mutant with probability $CR$, and at least one. The others come from its
# own memory. The method's last rule, to keep the better of the old point and the new, is what a memory does anyway.
#
# `NeuroPSO` takes the move as `flight`: a function that returns the particles' next positions.

# %%
def differential_evolution(swarm, settings, rng, F=0.7, CR=0.9):
    n, d = swarm.best_x.shape
    lots = rng.random((n, n)) + np.eye(n)  # a particle's own lot is the highest, so it never draws itself
    a, b, c = lots.argsort(axis=1)[:, :3].T
    mutants = swarm.best_x[a] + F * (swarm.best_x[b] - swarm.best_x[c])
    crossed = rng.random((n, d)) < CR
    crossed[np.arange(n), rng.integers(d, size=n)] = True
    return np.where(crossed, mutants, swarm.best_x)


# %% [markdown]
# Again a case to do by hand. Four memories on a line lie at 0, 10, 20 and 40, and $F = 0.5$. Particle 0 must build on the other three: $10 \pm 10$, $20 \pm 15$ or $40 \pm 5$.

# %%
rng = np.random.default_rng(1000)
four = SimpleNamespace(best_x=np.array([[0.0], [10.0], [20.0], [40.0]]))
reached = {differential_evolution(four, None, rng, F=0.5)[0].item() for _ in range(100)}
print("particle 0 goes to", sorted(reached))
assert reached == {0, 20, 5, 35, 45}


# %% [markdown]
# It reaches those points and no others. We have no claim yet, and $F$ and $CR$ are guesses, so the next step is a *pilot*: a small comparison on seeds from 1000 up, which we may repeat as often as we like.
# Its benchmark has groups of 2, 3 and 10 variables.

# %% tags=["nbval-ignore-output"]
def three_groups(seed):
    return neuropso.GMPB([2, 3, 10], seed=seed, environments=3)


PILOT = {"benchmarks": {"three groups": three_groups}, "seeds": range(1000, 1008), "progress": False}
evolution = neuropso.compare({"neuro-pso": "neuro-pso", "evolution": neuropso.NeuroPSO(flight=differential_evolution)}, **PILOT)
assert evolution.table.seeds.item() == 8 and evolution.table.ties.item() == 0
evolution


# %% [markdown]
# The `assert` checks that all runs finished, and that none tied with the reference. Identical errors would mean that our function had no effect, and the verdict would point that out.
#
# **A pilot is not a result**, whichever way it falls. It shows whether the idea runs and is in the right range, and its interval hints at how many seeds a real experiment needs.
#
# ## 6. A third idea: another allocation
#
# In each cycle, every swarm that is awake takes a step. Then come extra steps ([notebook 04](../04_cbcc.ipynb)): one for the component that has just gained most, and one for each component's best exploiter.
# Our idea is that large components are harder, and should get the extra steps whatever they have just gained. We draw two by lot, with chances in proportion to their sizes.
#
# An allocation yields a list of swarms for each extra step. A component's `awake` are its exploiters that are not asleep.

# %%
def by_size(components, progress, rng):
    sizes = np.array([component.explorer.x.shape[1] for component in components])
    for c in rng.choice(len(components), size=2, p=sizes / sizes.sum()):
        yield components[c].awake


# %% [markdown]
# Of two components with 1 and 9 variables, the larger should get nine steps in ten. In this test a name stands in for the swarms.

# %%
two = [SimpleNamespace(explorer=SimpleNamespace(x=np.zeros((10, d))), awake=name) for name, d in [("small", 1), ("large", 9)]]
steps = [swarms for _ in range(1000) for swarms in by_size(two, None, rng)]
print(f"the large component gets {steps.count('large') / len(steps):.1f} of the extra steps")
assert abs(steps.count("large") / len(steps) - 0.9) < 0.03

# %% [markdown]
# It does. This pilot has a second candidate, as a control: `allocation=False`, which gives no extra steps at all. An allocation that cannot beat that is not worth having.

# %% tags=["nbval-ignore-output"]
candidates = {"by size": neuropso.NeuroPSO(allocation=by_size), "no extra steps": neuropso.NeuroPSO(allocation=False)}
allocations = neuropso.compare({"neuro-pso": "neuro-pso"} | candidates, **PILOT)
assert (allocations.table.seeds == 8).all() and (allocations.table.ties == 0).all()
allocations

# %% [markdown]
# With several candidates or benchmarks, a picture is quicker to read.

# %%
figure = allocations.plot()


# %% [markdown]
# Each marker is a ratio, and each line its interval. The horizontal line at 1 is the reference. The intervals are wide: eight short runs can show only a large effect.
#
# ## 7. A fourth idea: a Kalman filter for each peak
#
# The network of [notebook 05](../05_predictor.ipynb) learns from all moves at once, and is not told which belong to one peak. A *Kalman filter* instead follows one peak, and keeps an estimate of
# its position $x$ and velocity $v$. We write these as the two rows of a state $s$, whose uncertainty is a $2 \times 2$ covariance matrix $P$.
#
# At each change, the filter first *corrects* its estimate with the exploiter's best point $z$, which it takes for the position plus noise of variance $r$:
#
# $$k = \frac{P_{:,0}}{P_{0,0} + r}, \qquad s \leftarrow s + k \, (z - x), \qquad P \leftarrow P - k \, P_{0,:}$$
#
# Then it *predicts* that the peak goes straight on, and allows for a change of velocity with variance $q$:
#
# $$s \leftarrow A s, \qquad P \leftarrow A P A^\top + \begin{pmatrix} 0 & 0 \\ 0 & q \end{pmatrix}, \qquad A = \begin{pmatrix} 1 & 1 \\ 0 & 1 \end{pmatrix}$$
#
# A *predictor* gets the exploiters' best points as the rows of `moves.current`, and returns a guess for each. **The rows come in another order at each change**, so a filter per row would mix the peaks up.
# `moves.ids` says which exploiter each row belongs to. We keep each filter under that id in `moves.memory`, a dict that belongs to this component in this run.
# A global variable, or an attribute of the predictor, would carry one run's filters over into the next.

# %%
def kalman(moves, rng, q=1.0, r=1.0):
    A = np.array([[1.0, 1.0], [0.0, 1.0]])
    guesses = []
    for exploiter, z in zip(moves.ids, moves.current):
        if exploiter in moves.memory:
            s, P = moves.memory[exploiter]
            k = P[:, 0] / (P[0, 0] + r)
            s = s + np.outer(k, z - s[0])
            P = P - np.outer(k, P[0])
        else:  # we know where a new peak is, but not how fast it moves
            s = np.array([z, np.zeros_like(z)])
            P = np.diag([r, 1000 * r])
        s = A @ s
        P = A @ P @ A.T + np.diag([0, q])
        moves.memory[exploiter] = s, P
        guesses.append(s[0])
    return np.array(guesses)


# %% [markdown]
# By hand: exploiter 1 is seen at 0, 0.1 and 0.2, so its next point should be 0.3. Exploiter 2 stays at −0.5. They swap their rows in between.

# %%
memory = {}
for ids, current in [([1, 2], [0.0, -0.5]), ([2, 1], [-0.5, 0.1]), ([1, 2], [0.2, -0.5])]:
    guesses = kalman(SimpleNamespace(ids=ids, current=np.array(current)[:, None], memory=memory), rng)
print("guesses:", guesses.ravel().round(2))
assert np.allclose(guesses.ravel(), [0.3, -0.5], atol=0.001)


# %% [markdown]
# Does it also predict in a real run? `neuropso.trace` measures each guess against the true peak ([Practice 4](04_inside_a_run.ipynb) has more on it). We let the peaks move in straight lines, since moves at random cannot be predicted.
# The yardstick is *persistence*, the guess that a peak stays where it was found. We also try the mistake that we warned of, a filter per row.

# %%
def in_straight_lines(seed):
    return neuropso.GMPB([2, 3], neuropso.Setting(movement="line", evaluations_per_variable=1000), seed, environments=12)


def kalman_by_row(moves, rng):
    return kalman(SimpleNamespace(ids=range(len(moves.ids)), current=moves.current, memory=moves.memory), rng)


by_id, by_row = (
    neuropso.trace(neuropso.NeuroPSO(predictor=predictor), in_straight_lines, seed=1000).predictions
    for predictor in (kalman, kalman_by_row)
)
medians = {
    "a filter per row": by_row.error.median(),
    "persistence": by_id.persistence_error.median(),
    "a filter per exploiter": by_id.error.median(),
}
(axes,) = plotting.panels(1, (6.5, 2))
axes.plot(list(medians.values()), list(medians), "ko")
plotting.label(axes, "median distance from the guess to the peak", "", xscale="log", ylim=(-0.5, 2.5))
assert 5 * medians["a filter per exploiter"] < medians["persistence"] < medians["a filter per row"]


# %% [markdown]
# With the ids, the filter is many times closer than persistence. By row, it is worse than no prediction at all, and nothing but this measurement would have told us.
#
# Whether good guesses lower the error is again a question for `compare`. Give it `walls="mirror"` when you compare predictors, for the reason that [notebook 10](../11_why_it_helps.ipynb) finds.
#
# ## 8. The other places for an idea
#
# The way is always the same, and only the edit differs. [docs/api.md](../../docs/api.md) says exactly what each function gets.
#
# | To change | Write | And pass it as |
# |---|---|---|
# | a number | nothing: see [docs/parameters.md](../../docs/parameters.md) | `NeuroPSO(explorer_particles=20)`, or `NeuroPSO(predictor=Network(hidden_units=5))` |
# | where an exploiter's particles go after a change | `f(swarm, shift, rng)` | `NeuroPSO(reaction=f)` |
# | the guess at where its peak has gone | `f(moves, rng)` | `NeuroPSO(predictor=f)` |
# | how the variables are grouped | `f(objective)` | `NeuroPSO(decomposition=f)` |
# | the whole search | a subclass of `Algorithm` | itself |
# | how GMPB's peaks move | `f(centers, shift, setting, rng)` | `Setting(movement=f)` |
# | the whole benchmark | `f(seed)` | `{"its name": f}` |
#
# **A reaction** places an exploiter's particles after a change. `shift` is how far the peaks have moved on average. This one makes a Gaussian cloud of about that radius.
#
# **A predictor** needs no memory if two points are enough for it. It gets each exploiter's best point in the last two environments, as rows of `moves.previous` and `moves.current`. This one
# guesses that a peak repeats its last move. A predictor is first called at the *second* change, once a move has been seen, so give it more than three environments.
#
# **A decomposition** returns the groups. It may evaluate the objective, at the usual price. This one spends nothing, and cuts the variables into halves blindly.

# %%
def cloud(swarm, shift, rng):
    return rng.normal(swarm.best, shift / np.sqrt(len(swarm.best)), swarm.x.shape)


def straight_on(moves, rng):
    return moves.current + (moves.current - moves.previous)


def halves(objective):
    return np.array_split(np.arange(objective.dimension), 2)


# %% [markdown]
# **A whole algorithm** is a subclass of `Algorithm` with a method `cycle`, which is called until the budget ends. Grouping, bounds, the budget and saving come with it. It always maximizes, in the cube $[-50, 50]^D$.
#
# As in [notebook 04](../04_cbcc.ipynb), the *context* is the best whole solution so far, and a *piece* is the part of a solution that belongs to one component. `search.score` tries pieces in the context, and keeps those that improve it. Our example has no
# swarms at all. It shakes each piece of the context a few times, by amounts from tiny to huge.

# %%
@dataclass(frozen=True)
class Jitter(neuropso.Algorithm):
    tries: int = 5

    def cycle(self, state, search):
        context, rng = search.context, search.rng
        pieces = []
        for piece in np.split(context.x, context.edges[1:-1]):
            scales = 50 * 0.001 ** rng.random((self.tries, 1))  # from 0.05 to 50
            pieces.append(np.clip(piece + scales * rng.normal(size=(self.tries, len(piece))), -50, 50))
        search.score(range(len(pieces)), pieces)


# %% [markdown]
# The problem can change too. **A movement** yields the peaks' centres in each environment. `"line"` and `"circle"` are built in. These peaks all drift the same way, as in a current.

# %%
def current(centers, shift, setting, rng):
    heading = rng.normal(size=centers.shape[1])
    heading /= np.linalg.norm(heading)
    for t in count():
        yield centers + t * shift * heading


def in_a_current(seed):
    return neuropso.GMPB([2, 3], neuropso.Setting(movement=current), seed, environments=5)


# %% [markdown]
# **A benchmark of your own** has `bounds` and a `budget` per environment, and yields a landscape for each. A landscape takes rows of points, and knows its `optimum`, which the algorithms never see.
# This one is a bowl whose bottom wanders. It is minimized, and must say so.

# %%
@dataclass
class Bowl:
    bottom: np.ndarray
    optimum = 0.0

    def __call__(self, rows):
        return ((rows - self.bottom) ** 2).sum(axis=1)


@dataclass
class WanderingBowl:
    seed: int
    bounds = [(-10, 10)] * 4
    budget = 500
    maximize = False

    def __iter__(self):
        moves = np.random.default_rng(self.seed).uniform(-1, 1, (5, 4))
        return (Bowl(bottom) for bottom in moves.cumsum(axis=0))


# %% [markdown]
# One call tries them all, on two seeds, only to see that they run.

# %% tags=["nbval-ignore-output"]
algorithms = {
    "neuro-pso": "neuro-pso",
    "cloud": neuropso.NeuroPSO(reaction=cloud),
    "straight on": neuropso.NeuroPSO(predictor=straight_on),
    "halves": neuropso.NeuroPSO(decomposition=halves),
    "jitter": Jitter(),
}
tour = neuropso.compare(algorithms, {"current": in_a_current, "bowl": WanderingBowl}, seeds=[1000, 1001], progress=False)
assert not tour.failures and (tour.table.ties < 2).all() and (tour.table.verdict == "too few seeds").all()
tour


# %% [markdown]
# Every edit runs and has an effect. Some ratios look dramatic, but `compare` gives no verdict: of two equal algorithms, one wins both of two seeds half the time.
#
# ## 9. The full experiment
#
# Even section 4 was about one small benchmark. A claim about the method needs the paper's functions at their full length, which is the same call with names:
#
# ```python
# study = neuropso.compare({"neuro-pso": "neuro-pso", "ring": RING}, ["f1", "f5", "f10"], seeds=range(15), store="ring.jsonl")
# ```
#
# That takes minutes, so it has a `store`: a file that keeps each run as it ends. If you interrupt the call or add a function, only the missing runs are made. If you edit `ring`, its runs are made again, and the
# reference's are kept. Several functions give luck several chances, so p is corrected for their number.
#
# For the terminal, put the cell of section 2 into a file `ideas.py`, under `import numpy as np` and `import neuropso`. Then, in the same folder:
#
# ```sh
# neuropso run f1 --algorithm ideas:RING --environments 3      # one short run, in one process: for debugging
# neuropso compare f1 f5 f10 --algorithms neuro-pso,ideas:RING --store ring.jsonl
# neuropso reproduce --algorithms neuro-pso,ctr,ideas:RING --settings default --functions f1,f5,f10 --seeds 0-14
# ```
#
# The second command prints the verdict. The third also gives your idea its own column in the paper's tables. [docs/experiments.md](../../docs/experiments.md) has the options.
#
# ## 10. From an idea to the pages of a paper
#
# We end with a whole study, small enough to run here. The idea is the predictor that guesses that a peak repeats its last move. We expect it to help where peaks travel along lines, and not where they wander, so we *sweep* over both movements.
# Two more arguments keep the test fair:
#
# - `walls="mirror"` reflects particles at the bounds. Under the default, clamping, they stick there, and any predictor helps just by pulling them off ([notebook 10](../11_why_it_helps.ipynb)).
# - `skip=2` leaves out the first two environments, in which no predictor has yet been called.

# %% tags=["nbval-ignore-output"]
def repeat_the_last_move(moves, rng):
    return 2 * moves.current - moves.previous


paper = neuropso.compare(
    {"no predictor": "ctr", "last move": neuropso.NeuroPSO(predictor=repeat_the_last_move)},
    ["f2"],
    seeds=range(8),
    environments=8,
    settings={"wandering": {"movement": "wander"}, "on lines": {"movement": "line"}},
    walls="mirror",
    skip=2,
    measure="offline_error",
)
folder = paper.save("neuropso-output/last-move")
paper

# %% [markdown]
# Each setting has a verdict of its own. Read the intervals too: eight short runs can show only a large effect, so a real study would use more functions, seeds and environments.
#
# The folder now holds the table that papers in this field print, four figures, every run, and the settings and versions behind them.

# %%
print(*sorted(path.name for path in folder.iterdir()))
assert not paper.failures and paper.table.setting.tolist() == ["wandering", "on lines"]

# %% [markdown]
# `table.tex` goes into a LaTeX document as it is. Here is its Markdown twin, and then one of the figures. Bold marks the lowest mean, however small its lead; only the sign beside it says whether the lead is significant.

# %% tags=["nbval-ignore-output"]
from IPython.display import Markdown

Markdown((folder / "table.md").read_text("utf-8"))

# %%
figure = paper.plot("convergence")

# %% [markdown]
# The *current error* is the gap between the optimum and the best value found since the last change. It jumps at each change, and falls as the swarms catch up. A good predictor makes it fall sooner, which is why we chose
# the offline error. The other figures are `"ratios"`, `"ranks"` and `"boxes"`.
#
# A real paper also needs rivals from outside. [Beyond 7](../beyond/07_field_baselines.ipynb) makes a baseline of SciPy's differential evolution, and one of CMA-ES, in a few lines each.
#
# ## Exercises
#
# 1. Our claim for the ring was about a large group. Repeat section 4 on small groups of 2, 3 and 5 variables. Does the ring help there?
# 2. Compare Neuro-PSO with *itself*, on the same landscapes but with other random numbers: write a subclass whose `start` first throws some away. How large a "gain" can luck produce with three seeds?
# 3. Give `Jitter` a state in `start(self, edges, rng)`, as in [notebook 06](../06_neuro_pso.ipynb): one step size per component, which grows on success and shrinks on failure. Does it beat the random scales on the wandering bowl? And on GMPB?
#
# [Solutions](../solutions/practice/02_solutions.ipynb)
#
# Next: [Practice 3 · Is it really better?](03_statistics.ipynb)
