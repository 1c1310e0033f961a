"""Generated from the notebooks by `make sync`: the statistics, and what the notebooks measure with them."""
