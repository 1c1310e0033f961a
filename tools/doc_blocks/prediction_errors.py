"""What the network gains where movement can be predicted, and at which step towards GMPB that goes."""

from neuropso.experiments.prediction import gain_goes, over_ctr
from neuropso.study.results import committed


def blocks() -> dict[str, str]:
    runs = committed("prediction")
    tests, final = (over_ctr(runs, "neuro-pso", measure) for measure in ("offline_errors", "errors"))
    line, circle, random = (
        f"{1 - tests.ratio[name]:.0%} ({1 - final.ratio[name]:.0%})" for name in ("line", "circle", "random")
    )
    return {
        "prediction": (
            "The network can predict. On a single cone, from the eleventh environment on, it removes this much "
            f"of CTR's offline (and final) error: {line} if the cone moves along a line, {circle} round a circle, "
            f"and {random} at random, over {tests.seeds.min()} paired seeds. As the cone on a line is made like GMPB, "
            f"one change at a time, the gain goes with this change: {gain_goes(tests)}.\n"
        )
    }
