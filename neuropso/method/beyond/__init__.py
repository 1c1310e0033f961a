"""Generated from `notebooks/beyond/` by `make sync`: algorithms and benchmarks that the paper does not have."""
