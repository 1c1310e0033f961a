"""What has moved since a release. Programs, pickles and stored runs may still use the old addresses."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# From a released address to today's, both without "neuropso.". A row moves a whole module, or one name out of it.
MOVED = {
    "method.checked_grouping": "method.details.checked_grouping",
    "method.decompositions": "method.details.decompositions",
    "method.failures": "method.details.failures",
    "method.fast_step": "method.details.fast_step",
    "method.geometry": "method.details.geometry",
    "method.probing": "method.details.probing",
    "method.recursive_grouping": "method.details.recursive_grouping",
    "method.rotations": "method.details.rotations",
    "method.safeguards": "method.details.safeguards",
    "method.search": "method.details.search",
    "method.steering": "method.details.steering",
    "method.climber": "method.beyond.climber",
    "method.competition": "method.beyond.competition",
    "method.constraints": "method.beyond.constraint_handling",
    "method.exchange": "method.beyond.exchange",
    "method.field_baselines": "method.beyond.field_baselines",
    "method.forecast": "method.beyond.forecast",
    "method.prices": "method.beyond.prices",
    "method.racing_es": "method.beyond.racing_es",
    "method.ablation": "analysis.ablated_predictors",
    "method.competition_results": "analysis.competition_results",
    "method.racing_results": "analysis.racing_results",
    "method.results": "analysis.paper_results",
    "method.statistics": "analysis.statistics",
    "method.walls": "analysis.boundary_handling",
    "study.findings": "analysis.findings",
    "core.constraints": "tracking.scipy_constraints",
    "comparison.words": "report.sentences",
    "study.sentences": "report.sentences",
    "study.tables": "report.tables",
    "study.webpage": "report.webpage",
    "diagrams": "report.diagrams",
    "pictures.comparisons": "report.comparisons",
    "pictures.diagrams": "report.diagrams",
    "pictures.plotting": "plotting",
    "pictures.report": "report.paper_figures",
    "pictures.verdict": "report.verdict_figure",
    "pictures.ablation": "drawings.ablation_plots",
    "pictures.benchmark": "drawings.benchmark",
    "pictures.climbers": "drawings.climbers",
    "pictures.constraints": "drawings.feasible_regions",
    "pictures.context": "drawings.context",
    "pictures.cycles": "drawings.cycles",
    "pictures.forecasts": "drawings.predicted_moves",
    "pictures.grouping": "drawings.grouping",
    "pictures.particles": "drawings.particles",
    "pictures.prediction": "drawings.prediction_plots",
    "pictures.records": "drawings.beyond_plots",
    "pictures.tracking": "drawings.tracking",
    "pictures.trails": "drawings.trails",
    "pictures.walls": "drawings.wall_plots",
    "method.cbcc:Clash": "method.details.failures:Clash",
    "method.cbcc:Search": "method.details.search:Search",
    "method.cbcc:ground": "method.details.failures:ground",
    "method.cbcc:ration": "method.details.search:ration",
    "method.dg2:rounding_floor": "method.details.probing:rounding_floor",
    "method.gmpb:LARGEST_GROUP": "core.parts:LARGEST_GROUP",
    "method.gmpb:turn_rows": "method.details.rotations:turn_rows",
    "method.neuro_pso:Decomposition": "method.details.decompositions:Decomposition",
    "method.neuro_pso:require_budget": "method.details.decompositions:require_budget",
    "method.neuro_pso:users_groups": "core.groups:users_groups",
    "method.predictor:identity": "method.details.fast_step:identity",
    "method.predictor:solve": "method.details.fast_step:solve",
}
ALIASES = {f"neuropso.{old}": f"neuropso.{new}" for old, new in MOVED.items()}
DISSOLVED = "neuropso.pictures"  # a package whose modules have all moved


def current_address(address: str) -> str:
    """Today's address for a released `module:name`, or for a module alone. Any other text is returned unchanged."""
    module, colon, name = address.partition(":")
    return ALIASES.get(address, ALIASES.get(module, module) + colon + name)


class OldModules:
    """A finder and loader for Python's import system. It answers an old module's name with today's module."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in ALIASES or name == DISSOLVED:
            return ModuleSpec(name, self, is_package=name == DISSOLVED)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in ALIASES:  # an import returns whatever it then finds in sys.modules
            sys.modules[module.__name__] = importlib.import_module(ALIASES[module.__name__])


def install() -> None:
    """Make the old addresses importable. A module that has moved is loaded only when it is asked for."""
    sys.meta_path.append(OldModules())
    for old, new in ALIASES.items():
        if ":" in old:
            old_home, name = old.split(":")
            new_home = new.partition(":")[0]
            setattr(sys.modules[old_home], name, getattr(importlib.import_module(new_home), name))
