"""Names that a release had in another module of `neuropso.method`. They can still be imported from there."""

from neuropso.core import groups, parts
from neuropso.method import (
    cbcc,
    decompositions,
    dg2,
    failures,
    fast_step,
    gmpb,
    neuro_pso,
    predictor,
    probing,
    rotations,
    search,
)

MOVES = [  # the old home, the new one, and the names
    (cbcc, search, ["Search", "ration"]),
    (cbcc, failures, ["Clash", "ground"]),
    (dg2, probing, ["rounding_floor"]),
    (gmpb, rotations, ["turn_rows"]),
    (gmpb, parts, ["LARGEST_GROUP"]),
    (neuro_pso, decompositions, ["Decomposition", "require_budget"]),
    (neuro_pso, groups, ["users_groups"]),
    (predictor, fast_step, ["identity", "solve"]),
]

for old, new, names in MOVES:
    for name in names:
        setattr(old, name, getattr(new, name))
