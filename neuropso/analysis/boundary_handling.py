# Generated from notebooks/11_why_it_helps.py by `make sync`. Do not edit.

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.analysis.ablated_predictors import PREDICTORS
from neuropso.method.gmpb import GMPB
from neuropso.method.neuro_pso import NeuroPSO, new_memory, run_environment
from neuropso.analysis.statistics import ALPHA, by_algorithm, holm, summarize


WALL_FUNCTIONS = ["f1", "f2", "f3", "f5", "f8", "f10"]


def on_a_wall(benchmark: GMPB, algorithm: NeuroPSO) -> list[float]:
    """After each environment: the share of coordinates, in the exploiters' best points, that are on a bound."""
    memory = new_memory(benchmark.bounds, benchmark.seed)
    box = make_box(memory.low, memory.high)
    shares = []
    for landscape in benchmark:
        run_environment(algorithm, memory, Objective(landscape, box, benchmark.budget))
        bests = [swarm.best for component in memory.state for swarm in component.exploiters]
        shares.append(float(np.mean(np.abs(np.concatenate(bests)) == EDGE)) if bests else np.nan)
    return shares


STOPPING = {label: PREDICTORS[label] for label in ("ctr", "centroid", "neuro-pso")}
MIRRORING = {f"{label}, mirror": replace(algorithm, walls="mirror") for label, algorithm in STOPPING.items()}
ARMS = STOPPING | MIRRORING


def pooled(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per seed and a column per arm. `runs` are those of one setting."""
    chosen = runs[runs.function.isin(WALL_FUNCTIONS) & runs.algorithm.isin(ARMS)]
    return chosen.pivot_table("error", "seed", "algorithm", stats.gmean)


def questions(error: pd.DataFrame) -> pd.DataFrame:
    """From pooled errors: a row per seed, and a ratio per question."""
    network_stop = error["neuro-pso"] / error["ctr"]
    network_mirror = error["neuro-pso, mirror"] / error["ctr, mirror"]
    centroid_stop = error["centroid"] / error["ctr"]
    centroid_mirror = error["centroid, mirror"] / error["ctr, mirror"]
    ratios = {
        "reflection helps CTR": error["ctr, mirror"] / error["ctr"],
        "the network helps, with clamping": network_stop,
        "the network helps, with reflection": network_mirror,
        "the centroid helps, with clamping": centroid_stop,
        "the centroid helps, with reflection": centroid_mirror,
        "the network beats the centroid, with clamping": network_stop / centroid_stop,
        "the network beats the centroid, with reflection": network_mirror / centroid_mirror,
        "reflection shrinks the network's benefit": network_stop / network_mirror,
        "reflection shrinks the centroid's benefit": centroid_stop / centroid_mirror,
    }
    return pd.DataFrame(ratios)


def answers(ratios: pd.DataFrame) -> pd.DataFrame:
    """A row per question."""
    logs = np.log(ratios.to_numpy())
    interval = stats.bootstrap([logs], np.mean, method="percentile", rng=0).confidence_interval
    ratio = np.exp(logs.mean(axis=0))
    p = holm(stats.wilcoxon(logs).pvalue)
    direction = np.where(ratio < 1, "yes", "the opposite")
    columns = {"ratio": ratio, "low": np.exp(interval.low), "high": np.exp(interval.high), "holm_p": p}
    return pd.DataFrame(columns, ratios.columns).assign(answer=np.where(p < ALPHA, direction, "cannot tell"))


def medians(runs: pd.DataFrame, published: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Under each rule, and in the paper: a row per function, and a column each for Neuro-PSO and CTR."""
    pair = ["neuro-pso", "ctr"]
    ours = by_algorithm(summarize(runs), "default", "median").loc[WALL_FUNCTIONS]
    theirs = by_algorithm(published, "default", "median").loc[WALL_FUNCTIONS]
    mirrored = ours[["neuro-pso, mirror", "ctr, mirror"]].set_axis(pair, axis=1)
    return {"stop": ours[pair], "mirror": mirrored, "published": theirs[pair]}
