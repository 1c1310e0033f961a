"""Generated from the notebooks by `make sync`. Edit those, not these modules."""
