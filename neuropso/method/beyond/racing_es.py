# Generated from notebooks/beyond/03_racing_es.py by `make sync`. Do not edit.

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.core.retired import RetiredSettings
from neuropso.core.settings import Ours
from neuropso.method.details.search import Search
from neuropso.method.beyond.climber import Climber, ClimberSettings, learn, new_climber, propose, trust
from neuropso.method.beyond.forecast import extended
from neuropso.method.neuro_pso import Algorithm
from neuropso.method.swarms import distance


@dataclass(eq=False)
class Team:
    """The evolution strategies of one component."""

    owner: int  # its component
    d: int  # the number of variables in that component
    pairs: int  # k, the mirrored pairs of a generation
    shift: float  # the estimated shift severity (part 3)
    rise: float = 0.0  # the estimated height loss at a change (part 3)
    racers: list[Climber] = field(default_factory=list)  # the exploiters, one per known peak
    scout: Climber | None = None  # the explorer (part 2)
    boldness: float = 1.0  # scales the next explorer's step size (part 2)
    scouting: int = 0  # evaluations spent on exploration in this environment (part 5)
    follow: float = 0.0  # keeps beaten exploiters running while forecasts come true (part 4)

    @property
    def leader(self) -> Climber:
        return max(self.racers, key=height)


def height(climber: Climber) -> float:
    return climber.best_value


class Entry(NamedTuple):
    """An evolution strategy that may run a generation, and its priority."""

    team: Team
    climber: Climber
    worth: float = 0.0


def optimistic_height(racer: Climber, optimism: float) -> float:
    return racer.best_value + optimism * racer.promise if racer.promise < np.inf else np.inf


def hopefuls(teams: list[Team], levels: Floats, optimism: float) -> list[Entry]:
    """The exploiters that may still beat their component's best score. A new one has infinite priority."""
    entries = []
    for team in teams:
        level = float(levels[team.owner])
        for racer in team.racers:
            gain = optimistic_height(racer, optimism) - level
            if team.follow:  # part 4
                gain = max(gain, team.follow * racer.promise)
            if gain > 0:
                entries.append(Entry(team, racer, gain / (team.d + team.pairs)))
    return entries


def worthy(entries: list[Entry], share: float) -> list[Entry]:
    """The entries with at least this share of the highest priority, the highest first."""
    ranked = sorted(entries, key=lambda entry: entry.worth, reverse=True)
    return [entry for entry in ranked if not share or entry.worth >= share * ranked[0].worth]


def front_runners(entries: list[Entry], share: float) -> list[Entry]:
    """The exploiters that run next: in each team, at most the best one and one challenger."""
    leaders = {team: team.leader for team in {entry.team for entry in entries}}
    challengers: dict[Team, Entry] = {}
    for entry in worthy(entries, share):
        if entry.climber is not leaders[entry.team]:
            challengers.setdefault(entry.team, entry)
    leading = [entry for entry in entries if entry.climber is leaders[entry.team]]
    teams = dict.fromkeys([*challengers, *(entry.team for entry in worthy(leading, share))])
    return [Entry(team, leaders[team]) for team in teams] + list(challengers.values())


def meet(team: Team, racer: Climber) -> None:
    """Exclusion: of two exploiters on one peak, the worse is removed."""
    for other in team.racers.copy():
        if other is racer or other.best_value == -np.inf:
            continue
        worse = racer if racer.best_value < other.best_value else other
        if distance(racer.best_x, other.best_x) < worse.first_radius:
            team.racers.remove(worse)
            if worse is racer:
                return


def enlist(team: Team, racer: Climber, most: int) -> None:
    while len(team.racers) >= most:
        team.racers.remove(min(team.racers, key=height))
    team.racers.append(racer)


def new_scout(team: Team, scout_radius: float, point: Floats) -> Climber:
    spacing = EDGE * math.sqrt(team.d) / (1 + len(team.racers)) ** (1 / team.d)
    return new_climber(point, team.boldness * scout_radius * spacing)


def starting_point(team: Team, search: Search) -> Floats:
    if team.racers:
        return search.rng.uniform(-EDGE, EDGE, team.d)
    first = search.context.edges[team.owner]
    return search.context.x[first : first + team.d] / 2


def has_arrived(scout: Climber, team: Team, arrival: float) -> bool:
    """An explorer that has taken very long counts as arrived too, so that the next one can start."""
    is_overdue = scout.generations > 100 * (1 + team.d / team.pairs)
    return scout.radius < arrival * scout.first_radius or is_overdue


def is_heading_for(scout: Climber, racer: Climber, share: float) -> bool:
    """Is the exploiter higher, and has the explorer less than this share of its first distance left to go?"""
    if racer.best_value <= scout.best_value:
        return False
    return distance(scout.mean, racer.best_x) < share * distance(scout.origin, racer.best_x)


def learn_from_leader(team: Team) -> None:
    """Update the shift severity and the height loss from the best exploiter's climb in the last environment."""
    leader = team.leader
    if leader.best_value > -np.inf:
        ratio = max(distance(leader.best_x, leader.origin) / team.shift, 1e-3)
        weight = 0.5 if ratio < 1 else 0.1  # a long move may be a first climb rather than a shift
        team.shift = max(team.shift * ratio**weight, 1e-6)
    if leader.first_value > -np.inf:
        rise = min(leader.best_value - leader.first_value, 1e100)
        team.rise = 0.7 * team.rise + 0.3 * rise if team.rise else rise


def faded(shape: Floats, kept: float) -> Floats:
    """The square root of a mixture: this share of the old covariance, and the identity for the rest."""
    spread = kept * shape.T @ shape + (1 - kept) * np.eye(len(shape))
    return np.linalg.cholesky(spread).T.copy()


def own_promise(racer: Climber, radius: float) -> float:
    return racer.promise * radius / racer.radius if racer.radius else 0.0


def restarted(racer: Climber, team: Team, carry: float, shape_memory: float) -> Climber:
    """The exploiter as it begins a new environment."""
    reach = max(team.shift, carry * distance(racer.best_x, racer.origin))
    fresh = new_climber(racer.best_x, math.hypot(racer.radius, reach))
    fresh.promise = math.hypot(racer.promise, team.rise) if team.rise else np.inf
    fresh.promise = max(fresh.promise, own_promise(racer, fresh.radius))
    fresh.trail = extended(racer.trail, racer.best_x)  # part 4
    fresh.smoothness = racer.smoothness
    fresh.shape = racer.shape
    if racer.shape is not None and racer.generations:
        fresh.shape = faded(racer.shape, shape_memory * trust(racer))
    return fresh


def call_the_roll(teams: list[Team], search: Search) -> int:
    """Re-evaluate each exploiter's best point. Return how many points were proposed."""
    most = search.objective.remaining // (4 * len(teams))  # leaves most of a short budget for climbing
    places = [np.array([racer.best_x for racer in team.racers])[:most] for team in teams]
    all_values = search.score([team.owner for team in teams], places)
    for team, values in zip(teams, all_values):
        for racer, value in zip(team.racers, values.tolist()):
            racer.first_value = value
            racer.best_value = value
            if value == -np.inf:  # it stands where evaluations fail, and must look around
                racer.promise = np.inf
    return sum(map(len, places))


def favourites(team: Team) -> list[Climber]:
    """The best exploiter, and the best before the change, which is listed first. Both are sure to run."""
    return [team.leader, team.racers[0]]


def believed(racer: Climber, most_doubt: float) -> Floats | None:
    """The exploiter's forecast, unless its recent forecasts were too far off."""
    return racer.trail.forecast if racer.trail and racer.trail.doubt < most_doubt else None


def leap(racer: Climber, forecast: Floats, value: float) -> None:
    assert racer.trail is not None
    racer.mean = forecast.copy()
    racer.best_x = forecast.copy()
    racer.best_value = value
    racer.radius *= max(racer.trail.doubt, 0.1)


def try_forecasts(teams: list[Team], most_doubt: float, search: Search) -> int:
    """Evaluate the believed forecasts of the exploiters that were re-evaluated. Return how many."""
    tried = [
        (team.owner, racer, forecast)
        for team in teams
        for racer in team.racers
        if (forecast := believed(racer, most_doubt)) is not None and racer.first_value > -np.inf
    ]
    if tried:
        all_values = search.score([owner for owner, _, _ in tried], [forecast[None] for _, _, forecast in tried])
        for (_, racer, forecast), values in zip(tried, all_values):
            if len(values) and values[0] > racer.best_value:
                leap(racer, forecast, float(values[0]))
    return len(tried)


@dataclass(frozen=True)
class RacingSettings(RetiredSettings, ClimberSettings, Algorithm):
    decomposition: Ours[str] = "rdg"  # how the variables are grouped
    optimism: Ours[float] = 2.2  # expected gains added to an exploiter's best value, to judge if it may win
    field: Ours[float] = 0.1  # an exploiter with less than this share of the highest priority waits
    scouting: Ours[float] = 0.55  # share of the evaluations for exploration, while exploiters have work
    scout_radius: Ours[float] = 0.4  # an explorer's first step size, as a share of the spacing of known peaks
    turn_back: Ours[float] = 0.5  # an explorer turns back with this share of its way to a known peak left
    caution: Ours[float] = 0.85  # factor for the next explorer's step size after one has turned back
    arrival: Ours[float] = 0.1  # share of its first step size at which an explorer becomes an exploiter
    carry: Ours[float] = 0.25  # share of an exploiter's last climb that its step size covers after a change
    scan: Ours[float] = 0.25  # largest share of a one-variable component's budget for a grid scan; 0 is none
    scan_racers: Ours[int] = 4  # how many local maxima of a grid scan become exploiters
    most_racers: Ours[int] = 40  # the largest number of exploiters in a component
    _: KW_ONLY
    shape_memory: Ours[float] = 0.85  # share of the covariance that survives a change, on a smooth peak
    most_doubt: Ours[float] = 0.55  # forecasts are used below this relative prediction error; 0 is never
    follow: Ours[float] = 0.3  # share of its expected gain that a beaten exploiter keeps while forecasts work

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("field", "scouting", "turn_back", "arrival", "scan", "most_doubt", "follow"):
            self.require(name, 0, 1)
        for name in ("optimism", "carry"):
            self.require(name, 0)
        self.require("scout_radius", 1e-9)
        self.require("caution", 0.01, 1)
        self.require("shape_memory", 0, 0.999999)


def debrief(team: Team, scout: Climber, settings: RacingSettings) -> None:
    """An explorer that is heading for a known peak turns back. One that has arrived becomes an exploiter."""
    if any(is_heading_for(scout, racer, settings.turn_back) for racer in team.racers):
        team.scout = None
        team.boldness = team.boldness * settings.caution if team.boldness > 0.1 else 1.0
    elif has_arrived(scout, team, settings.arrival):
        team.scout = None
        team.boldness = 1.0
        enlist(team, scout, settings.most_racers)


def renew(team: Team, settings: RacingSettings) -> None:
    if team.racers:
        learn_from_leader(team)
    highest_first = sorted(team.racers, key=height, reverse=True)
    team.racers = [restarted(racer, team, settings.carry, settings.shape_memory) for racer in highest_first]
    is_regular = any(believed(racer, settings.most_doubt) is not None for racer in team.racers)
    team.follow = settings.follow if is_regular and team.d > 1 else 0.0
    if team.scout is not None:
        team.scout.best_value = -np.inf
    team.scouting = 0


@dataclass
class Race:
    """The state of racing-es."""

    teams: list[Team]
    spent: int = 0  # evaluations in this environment
    counted: tuple[int, int] | None = None  # the counts of strategies, if the last cycle has them ready (part 6)


def least_debt(largest: float, idle: bool) -> float:
    """A team explores if it is owed more evaluations per variable than this."""
    return largest - 2 if idle else 5


def due_to_scout(teams: list[Team], share_per_variable: float, idle: bool) -> list[Team]:
    """The teams that look for peaks in this cycle. One without an exploiter has nothing better to do."""
    owed = [share_per_variable - team.scouting / team.d for team in teams]
    enough = least_debt(max(owed, default=0), idle)
    return [team for team, debt in zip(teams, owed) if debt > enough or not team.racers]


def run_generations(entries: list[Entry], settings: RacingSettings, search: Search) -> int:
    """One generation of each, as one batch. Return how many points were proposed."""
    generations = [propose(climber, team.pairs, search.rng) for team, climber, _ in entries]
    batch = [generation.points for generation in generations]
    all_values = search.score([entry.team.owner for entry in entries], batch)
    for entry, generation, values in zip(entries, generations, all_values):
        if len(values) == len(generation.points):  # else the budget has ended
            learn(entry.climber, generation, values, settings)
    for (team, climber, _), points in zip(entries, batch):
        if climber is team.scout:
            team.scouting += len(points)
            debrief(team, climber, settings)
        elif climber.generations and not climber.misses and climber in team.racers:
            meet(team, climber)
    return sum(map(len, batch))


def summits(heights: Floats) -> Ints:
    """The local maxima, highest first."""
    padded = np.concatenate([[-np.inf], heights, [-np.inf]])
    found = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]) & (heights > -np.inf))
    return found[np.argsort(-heights[found], kind="stable")]


def scan_size(spent: int, share: float, objective: Objective) -> int:
    size = min(4 + 2 * spent / objective.dimension, share * objective.budget / objective.dimension)
    return int(np.clip(size, 3, 1000))


def scan(lines: list[Team], size: int, settings: RacingSettings, search: Search) -> int:
    """Evaluate evenly spaced points along each line, and return how many. The highest become exploiters."""
    shares = (np.arange(size) + search.rng.random((len(lines), 1))) / size
    grids = list(EDGE * (2 * shares[:, :, None] - 1))
    all_heights = search.score([team.owner for team in lines], grids)
    for team, grid, heights in zip(lines, grids, all_heights):
        team.scouting += size
        if len(heights) == size:  # else the budget has ended
            team.racers = sorted(team.racers, key=height, reverse=True)[:1]
            for i in summits(heights)[: settings.scan_racers]:
                racer = new_climber(grid[i], EDGE / size)
                racer.best_value = float(heights[i])
                enlist(team, racer, settings.most_racers)
    return size * len(lines)


MANY_TEAMS = 64  # a smaller race does without standings


def count_climbers(teams: list[Team]) -> tuple[int, int]:
    """How many strategies there are, and how many of them are active: they have run since the change."""
    climbers = [climber for team in teams for climber in (team.scout, *team.racers) if climber]
    return len(climbers), sum(climber.generations > 0 for climber in climbers)


class Standings:
    """A summary of every team in arrays, from which to shortlist the teams that may run."""

    def __init__(self, teams: list[Team], settings: RacingSettings) -> None:
        self.teams = teams
        self.settings = settings
        self.cost = np.array([team.d + team.pairs for team in teams])
        self.hope = np.zeros((2, len(teams)))  # the highest optimistic value
        self.least_gain = np.zeros((2, len(teams)))  # the improvement that following guarantees (part 4)
        self.scouted = np.zeros(len(teams))  # evaluations per variable
        self.is_empty = np.zeros(len(teams), bool)
        self.counts = np.zeros((2, len(teams)), int)  # all strategies, and the active ones
        self.update(teams)

    def update(self, teams: Iterable[Team]) -> None:
        optimism = self.settings.optimism
        for team in teams:
            c = team.owner
            self.scouted[c] = team.scouting / team.d
            self.is_empty[c] = not team.racers
            self.counts[:, c] = count_climbers([team])
            if team.racers:
                hopes = [optimistic_height(racer, optimism) for racer in team.racers]
                self.hope[0, c] = max(hopes)
                self.hope[1, c] = hopes[team.racers.index(team.leader)]
            if team.racers and team.follow:
                self.least_gain[0, c] = team.follow * max(racer.promise for racer in team.racers)
                self.least_gain[1, c] = team.follow * team.leader.promise

    def may_race(self, levels: Floats) -> list[Team]:
        worth = np.maximum(self.hope - levels, self.least_gain) / self.cost
        worth[:, self.is_empty] = 0
        enough = self.settings.field * worth.max(axis=1, keepdims=True) if self.settings.field else 0
        is_worthy = (worth > 0) & (worth >= enough)
        return [self.teams[c] for c in np.flatnonzero(is_worthy.any(axis=0))]

    def may_scout(self, share_per_variable: float, idle: bool) -> list[Team]:
        owed = share_per_variable - self.scouted
        is_due = (owed > least_debt(owed.max(), idle)) | self.is_empty
        return [self.teams[c] for c in np.flatnonzero(is_due)]


def open_the_race(race: Race, settings: RacingSettings, search: Search) -> None:
    racing = [team for team in race.teams if team.racers]
    if racing:
        race.spent += call_the_roll(racing, search)
        race.spent += try_forecasts(racing, settings.most_doubt, search)
        for team in racing:
            for racer in favourites(team):
                racer.promise = np.inf


def run_cycle(race: Race, settings: RacingSettings, search: Search) -> None:
    race.counted = None
    if not race.spent:
        open_the_race(race, settings, search)
        search.cache = None
    if search.cache is None and len(race.teams) >= MANY_TEAMS:
        search.cache = Standings(race.teams, settings)
    standings = search.cache

    levels = search.context.levels
    teams = standings.may_race(levels) if standings else race.teams
    entries = front_runners(hopefuls(teams, levels, settings.optimism), settings.field)
    share_per_variable = settings.scouting * race.spent / search.objective.dimension
    teams = standings.may_scout(share_per_variable, idle=not entries) if standings else race.teams
    scouting = due_to_scout(teams, share_per_variable, idle=not entries)

    lines = [team for team in scouting if team.d == 1 and settings.scan]
    if lines:
        race.spent += scan(lines, scan_size(race.spent, settings.scan, search.objective), settings, search)
    else:
        for team in scouting:
            team.scout = team.scout or new_scout(team, settings.scout_radius, starting_point(team, search))
            entries.append(Entry(team, team.scout))
        race.spent += run_generations(entries, settings, search)
    if standings:
        standings.update(lines or {entry.team for entry in entries})
        race.counted = tuple(standings.counts.sum(axis=1).tolist())


@dataclass(frozen=True)
class RacingES(RacingSettings):
    """Our own extension, not the paper's: one evolution strategy per known peak, run while its peak may win."""

    def start(self, edges: Ints, rng: Generator) -> Race:
        sizes = np.diff(edges).tolist()
        return Race([Team(c, d, self.pairs(d), shift=math.sqrt(d)) for c, d in enumerate(sizes)])

    def cycle(self, state: Race, search: Search) -> None:
        run_cycle(state, self, search)

    def react(self, state: Race, rng: Generator) -> None:
        for team in state.teams:
            renew(team, self)
        state.spent = 0
        state.counted = None

    def census(self, state: Race) -> tuple[int, int]:
        counted = state.counted or count_climbers(state.teams)
        state.counted = None  # the teams may change before the next cycle
        return counted
