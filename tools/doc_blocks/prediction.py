"""What the network gains where movement can be predicted, and at which step towards GMPB that goes."""

from neuropso.experiments.prediction import gain_goes, over_ctr
from neuropso.study.results import committed


def blocks() -> dict[str, str]:
    tests = over_ctr(committed("prediction"), "neuro-pso", "offline_errors")
    removed = 1 - tests.ratio
    return {
        "prediction": (
            f"The network can predict. On a single cone, from the eleventh environment on, it removes "
            f"{removed['line']:.0%} of CTR's offline error if the cone moves along a line, "
            f"{removed['circle']:.0%} round a circle, and {removed['random']:.0%} at random "
            f"({tests.seeds.min()} paired seeds). On the way from the line to GMPB, the gain goes at the step "
            f"to {gain_goes(tests)}.\n"
        )
    }
