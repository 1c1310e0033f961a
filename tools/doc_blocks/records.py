"""The tables of docs/algorithms.md. tests/test_algorithms_page.py holds its sentences against them."""

import numpy as np
import pandas as pd
from scipy.stats import gmean

from neuropso.analysis.boundary_handling import WALL_FUNCTIONS
from neuropso.analysis.competition_results import lead
from neuropso.analysis.paper_results import SEPARABLE
from neuropso.analysis.statistics import by_algorithm, paired_table, summarize, wilcoxon
from neuropso.experiments.drifting import BBOB, FLOOR, floored
from neuropso.experiments.field_on_gmpb import neuro_pso_over_them
from neuropso.experiments.forecasts import FIVE, ONE, RANDOM
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.tables import markdown
from neuropso.study.results import committed, published

FINAL, OFFLINE = "Final error", "Offline error"
LATE = "Final error without the first two environments"
MEASURES = {FINAL: "error", OFFLINE: "offline_error"}
PAPERS = {"neuro-pso": "Neuro-PSO", "ctr": "CTR", "tmmo": "TMMO", "gcm-pso": "GCM-PSO"}
FIELDS = {"mqso": "mQSO", "spso-ap-ad": "SPSO_AP_AD"}
NOT_SEPARABLE = [name for name in FUNCTIONS if name not in SEPARABLE]
CLEAN = [number for number in range(1, 25, 2) if number not in (1, 3, 7, 11)]  # Beyond 4 says why
RIVALS = {
    "Clamping, twelve functions": ("neuro-pso", NOT_SEPARABLE),
    "Clamping, six functions": ("neuro-pso", WALL_FUNCTIONS),
    "Reflection, six functions": ("neuro-pso, mirror", WALL_FUNCTIONS),
}
MOVEMENTS = {
    "One peak on a line or a circle": list(ONE),
    "Five peaks on lines or circles": list(FIVE),
    "Peaks that move at random": list(RANDOM),
    "One peak on a line, which turns round once": ["turns round"],
    "One peak on a line, which stops": ["stops"],
    "One peak on a line, which jumps once": ["jumps"],
}


def medians(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the paper's functions."""
    names = PAPERS | {"racing-es": "racing-es"}
    ours = by_algorithm(summarize(runs), "default", "median")[list(names)].rename(columns=names)
    theirs = by_algorithm(published(), "default", "median")["neuro-pso"].rename("Neuro-PSO, published")
    sizes = pd.DataFrame(
        [(sum(groups), max(groups)) for groups in FUNCTIONS.values()],
        list(FUNCTIONS),
        ["Variables", "Largest group"],
    )
    return pd.concat([sizes, theirs, ours], axis=1).rename_axis("Function")


def against_the_field(runs: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's error divided by each rival's, with the decision of the paired test."""
    tests = neuro_pso_over_them(runs, committed("field_on_gmpb"))
    cells = tests.ratio.map("{:.2f} ".format) + tests.decision
    table = cells.unstack("function").swaplevel().sort_index()
    return table.rename(FIELDS | {"final": FINAL, "offline": OFFLINE}).rename_axis(["Rival", "Measure"])


def leads_over_neuro_pso(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each of `RIVALS`: its means divided by those of racing-es, with a row per function."""
    both = pd.concat([runs[runs.setting == "default"], committed("walls")])
    columns = MEASURES | {"CPU time": "seconds"}
    means = both.groupby(["algorithm", "function"])[list(columns.values())].mean()
    means.columns = list(columns)
    return {
        name: (means.loc[rival] / means.loc["racing-es"]).loc[functions]
        for name, (rival, functions) in RIVALS.items()
    }


def mean_and_range(ratios: pd.Series) -> str:
    return f"{gmean(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})"


def leads_in_the_competition() -> pd.DataFrame:
    runs = committed("competition")
    pattern = "{lead:.1f} ({low:.1f} to {high:.1f})"
    cells = {
        name: {FIELDS[rival]: pattern.format(**lead(runs, "racing-es", rival, column)) for rival in FIELDS}
        for name, column in MEASURES.items()
    }
    return pd.DataFrame(cells).rename_axis("Rival")


def forecast_tests(column: str) -> pd.DataFrame:
    """The error with forecasts against that without, from the eleventh environment on."""
    runs = committed("forecasts")
    late = runs.assign(error=[np.mean(errors[10:]) for errors in runs[column]])
    return paired_table(late, "racing-es", ["no forecast"]).droplevel(["setting", "rival"])


def forecast_ratios() -> pd.DataFrame:
    ratios = pd.DataFrame({name: forecast_tests(f"{column}s").ratio for name, column in MEASURES.items()})
    rows = {movement: ratios.loc[problems].apply(gmean) for movement, problems in MOVEMENTS.items()}
    return pd.DataFrame(rows).T.rename_axis("Movement")


def ratios_to_cma() -> pd.DataFrame:
    """The errors of racing-es divided by those of CMA-ES, with a row per BBOB function."""
    runs = committed("other_problems")
    scores = {
        FINAL: runs.errors.map(lambda errors: np.maximum(errors, FLOOR).mean()),
        LATE: runs.errors.map(floored),
        OFFLINE: runs.offline_error,
    }
    on_bbob = runs.assign(**scores)[runs.function.isin(BBOB)]
    means = on_bbob.groupby(["algorithm", "function"])[list(scores)].agg(gmean)
    ratios = (means.loc["racing-es"] / means.loc["pycma"]).loc[list(BBOB)]
    return ratios.set_axis(pd.RangeIndex(1, 25, name="BBOB function"))


def cma_summary(ratios: pd.DataFrame) -> pd.DataFrame:
    subsets = {"all 24": ratios, "8 held out": ratios.loc[CLEAN]}
    rows = {
        (measure, name): {
            "Geometric mean": gmean(subset[measure]),
            "Median": subset[measure].median(),
            "p-value, not corrected": wilcoxon(np.log(subset[measure]), 0)["p"],
        }
        for measure in ratios
        for name, subset in subsets.items()
    }
    return pd.DataFrame(rows).T.rename_axis(["Measure", "Functions"])


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    leads = {name: ratios.apply(mean_and_range) for name, ratios in leads_over_neuro_pso(runs).items()}
    to_cma = ratios_to_cma()
    tables = {
        "headline": medians(runs).loc[["f1", "f5", "f8", "f13", "f15"]],
        "field": against_the_field(runs),
        "racing-gmpb": pd.DataFrame(leads).T.rename_axis("Neuro-PSO with"),
        "racing-competition": leads_in_the_competition(),
        "racing-bbob": cma_summary(to_cma).map("{:.2f}".format),
        "racing-bbob-losses": to_cma[to_cma.max(axis=1) > 2].map("{:.1f}".format),
        "racing-forecasts": forecast_ratios(),
    }
    return {name: markdown(table) for name, table in tables.items()}
