"""How near our median errors are to the published ones."""

import numpy as np
import pandas as pd
from scipy.stats import gmean

from doc_blocks.records import MEASURES
from neuropso import GMPB
from neuropso.analysis.paper_results import SEPARABLE, beside_published, gain_with_few_peaks
from neuropso.analysis.statistics import by_algorithm, summarize
from neuropso.checkout import in_repository
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.sentences import NAMES
from neuropso.report.tables import markdown
from neuropso.study.plan import PAIR, plan
from neuropso.study.results import published, select


def error_of_a_random_point(function: str) -> float:
    """The median over the reported seeds, in the first environment."""
    rng = np.random.default_rng(0)
    errors = []
    for seed in range(15):
        benchmark = GMPB(function, seed=seed)
        landscape = next(iter(benchmark))
        low, high = benchmark.bounds.T
        points = rng.uniform(low, high, (200, benchmark.dimension))
        errors.append(landscape.optimum - landscape(points).mean())
    return float(np.median(errors))


def for_the_readme(runs: pd.DataFrame) -> pd.DataFrame:
    shown = pd.Index(["f1", "f4", "f5", "f8", "f13", "f15"], name="Function")
    ours, theirs = (by_algorithm(cells, "default", "median") for cells in (summarize(runs), published()))
    columns = {
        "Largest group": {name: max(FUNCTIONS[name]) for name in shown},
        "Neuro-PSO, published": theirs["neuro-pso"],
        "Neuro-PSO, ours": ours["neuro-pso"],
        "CTR, published": theirs["ctr"],
        "CTR, ours": ours["ctr"],
        "A random point": {name: error_of_a_random_point(name) for name in shown},
    }
    return pd.DataFrame(columns, shown)


def tally(ratios: pd.DataFrame, by: str) -> pd.DataFrame:
    groups = ratios.groupby(by, sort=False).ratio
    columns = {
        "Medians": groups.count(),
        "Within a factor of 1.25": groups.agg(lambda ratio: ratio.between(0.8, 1.25).sum()).astype(int),
        "Within a factor of 2": groups.agg(lambda ratio: ratio.between(0.5, 2).sum()).astype(int),
        "Typical ratio": groups.agg(gmean),
    }
    return pd.DataFrame(columns).rename(index=NAMES).rename_axis(by.capitalize())


def with_component_estimate() -> pd.DataFrame:
    """Neuro-PSO and CTR in the default setting with shift_estimate="component", which the store also holds."""
    settings = dict.fromkeys(PAIR, {"shift_estimate": "component"})
    wanted = plan("paper", "default", algorithms=PAIR, algorithm_settings=settings)
    return select(wanted, in_repository("runs/paper.jsonl"), allow_older=True)


def on_one_estimate(runs: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO and CTR in all settings, all with the same shift estimate, so that settings can be compared."""
    return pd.concat([with_component_estimate(), runs[runs.setting != "default"]])


def effect_of_the_estimate(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean error with the paper's estimate divided by that with the component's, typically."""
    rows = {}
    for name, measure in MEASURES.items():
        new, old = (
            side.pivot_table(measure, "function", "algorithm")[PAIR].drop(SEPARABLE)
            for side in (runs[runs.setting == "default"], with_component_estimate())
        )
        rows[name] = (new / old).apply(gmean)
    return pd.DataFrame(rows).rename(index=NAMES).rename_axis("Algorithm")


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    ratios = beside_published(runs)
    grouped = ratios[~ratios.separable]
    gains = gain_with_few_peaks(summarize(runs), published())[["published", "ours"]]
    gains = gains.rename_axis(columns="Runs").stack().unstack("function")[SEPARABLE]
    gains = gains.rename(index=NAMES).rename_axis(["Setting", "Runs"])
    return {
        "readme-errors": markdown(for_the_readme(runs)),
        "by-algorithm": markdown(tally(grouped[grouped.setting == "default"], "algorithm")),
        "by-setting": markdown(tally(grouped[grouped.algorithm.isin(PAIR)], "setting")),
        "shift-estimate": markdown(effect_of_the_estimate(runs)),
        "few-peaks": markdown(gains),
    }
