"""Generated from `notebooks/details/` by `make sync`: how the method is made fast, and safe on real objectives."""
