"""`trace`: one run, watched from outside the algorithm."""
